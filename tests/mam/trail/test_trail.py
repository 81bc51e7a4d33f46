import re
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest
from django.utils import translation

from instruments.services import Lot, portfolio_save
from mam.core import audit
from mam.core.batches import batch_void
from mam.core.models import AuditEvent
from mam.demo.marks import STEP_DONE
from pricing.policies.kinds.methodology import house_style
from pricing.policies.kinds.overrides import ManualPrice
from pricing.policies.services import policy_draft
from pricing.publishing.services import day_publish
from tests.made_up import DAY, publish
from tests.pages import listed, url

pytestmark = pytest.mark.usefixtures("officer")


def subjects(client, address=None, **filters):
    return set(listed(client, address or url("trail:events"), "subject", **filters))


def names(*records):
    return {str(record) for record in records}


def last_changes(client):
    page = client.get(url("trail:event", AuditEvent.objects.latest("pk")))
    return [(change.label, change.before, change.after) for change in page.context["changes"]]


def test_an_asset_finds_its_files_policies_and_runs(client, book):
    alfa = names(book.terms["ALFA11"], book.lots["ALFA11"], book.policy, book.run)
    beta = names(book.terms["BETA11"], book.lots["BETA11"], book.published, book.run)
    assert subjects(client, asset="alfa11") == alfa
    assert subjects(client, asset="BETA11") == beta
    assert subjects(client, asset="GAMA11") == names(book.published)
    assert subjects(client, asset="NADA11") == set()


def test_a_fund_finds_its_positions_runs_and_the_policies_on_what_it_holds(client, book):
    alfa = names(book.lots["ALFA11"], book.policy, book.run)
    assert subjects(client, fund=book.fund_alfa.pk) == alfa
    assert subjects(client, fund=book.fund_beta.pk) == names(book.lots["BETA11"], book.run)


def test_a_day_an_asset_and_a_fund_find_who_published(client, book, analyst, monkeypatch):
    monkeypatch.setattr("pricing.publishing.report.make_once", lambda _: None)
    day_publish(actor=analyst, run=book.run)
    for search in ({"day": DAY}, {"asset": "ALFA11"}, {"fund": book.fund_beta.pk}):
        found = listed(client, url("trail:events"), "who", action="pricing.day.published", **search)
        assert found == [str(analyst)], search


def test_a_server_that_has_run_no_task_has_words_for_every_action():
    root = Path(__file__).parents[3]
    script = "import mam.urls; from mam.core import audit; print(*audit.ACTIONS)"
    command = [sys.executable, "manage.py", "shell", "--no-imports", "-c", script]
    known = subprocess.run(command, cwd=root, capture_output=True, text=True, check=True).stdout
    packages = ("committee", "instruments", "mam", "marketdata", "pricing")
    source = "".join(p.read_text("utf-8") for name in packages for p in (root / name).rglob("*.py"))
    written = set(re.findall(r'audit\.Action\(\s*"([\w.]+)"', source))
    assert "committee.ata.rendered" in written
    assert written - set(known.split()) == set()


def test_filters_combine(client, book, analyst):
    batch_void(actor=analyst, batch=book.published, reason="Wrong")
    assert subjects(client, asset="BETA11", actor=analyst.pk) == names(book.published)
    assert subjects(client, asset="ALFA11", kind="pricing.policy") == names(book.policy)
    assert subjects(client, asset="ALFA11", day=DAY) >= names(book.run, book.policy)
    assert subjects(client, day="12/02/2025") == set()


def test_every_record_links_to_its_history(client, book):
    issuer = book.alfa.terms.issuer
    for record, found in (
        (book.alfa, book.policy),
        (book.fund_beta, book.run),
        (issuer, book.terms["ALFA11"]),
        (book.policy, book.policy),
        (book.run, book.run),
        (book.published, book.published),
        (book.published.file, book.published),
    ):
        history = url("trail:history", record._meta.label_lower, record)
        assert history in client.get(record.get_absolute_url()).text
        assert str(found) in subjects(client, history)
    assert client.get(url("trail:history", "sessions.session", 1)).status_code == 404


def test_an_entry_shows_what_it_replaced(client, book, analyst):
    lots = [Lot("ALFA11", Decimal(12), None, None)]
    portfolio_save(actor=analyst, fund=book.fund_alfa, day=DAY, lots=lots, reason="Typo")
    assert last_changes(client) == [("ALFA11 · Quantity", "10", "12")]


def test_a_file_shows_what_it_superseded(client, book):
    publish(DAY, {"BETA11": ("12,5", "991,5")})
    assert "990.5 → 991.5" in client.get(url("trail:event", AuditEvent.objects.latest("pk"))).text


def test_an_edited_draft_shows_its_differences(client, book, analyst):
    draft = None
    for pu in ("900", "950"):
        content = ManualPrice(asset="ALFA11", pu=Decimal(pu))
        dates = {"effective_from": DAY, "expires_on": DAY}
        draft = policy_draft(actor=analyst, content=content, reason="x", draft=draft, **dates)
    assert last_changes(client) == [("PU", "900", "950")]


def test_a_step_of_the_demonstration_is_told_in_words(client, officer):
    event = audit.record(STEP_DONE, actor=officer, step="meeting")
    assert client.get(url("trail:event", event)).context["facts"] == {"Step": "Calling a meeting"}


def test_a_subject_is_named_in_the_installations_language(analyst, settings):
    settings.LANGUAGE_CODE = "pt-br"
    with translation.override("en"):
        policy_draft(actor=analyst, content=house_style("comite"), reason="A", effective_from=DAY)
    assert AuditEvent.objects.latest("pk").subject_label.startswith("Metodologia, a partir")
