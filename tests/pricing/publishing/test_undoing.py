"""Withdrawing funds and publications, discarding runs, and days that have not come."""

from datetime import UTC, date, datetime
from decimal import Decimal
from io import StringIO

import pytest
import time_machine
from django.core.management import call_command

from mam.core import integrity, triggers
from mam.core.batches import batch_void
from mam.core.errors import NotAllowed, Refused
from mam.core.models import Batch
from mam.core.signing.verification import verify_code
from mam.core.tokens import token_create
from pricing.analysis.exports import EXPORTS
from pricing.analysis.month import Month
from pricing.market.inputs import Inputs
from pricing.models import Discard, PublicationWithdrawal, Run
from pricing.models.published import publication_of, published_funds
from pricing.models.selectors import run_of, standing_run, standing_runs, values_for
from pricing.policies.published_days import first_open_day
from pricing.publishing.preview import preview_of
from pricing.publishing.services import day_publish
from pricing.publishing.withdrawing import publication_withdraw
from pricing.runs.discarding import run_discard
from pricing.runs.freshness import is_outdated
from pricing.runs.services import run_open
from pricing.web.parts.days import working_day
from tests.books import shared
from tests.made_up import DAY, load, price_day
from tests.pages import submit, url
from tests.pricing.publishing.book import EVE, LATER, QUIET, hold, justify_all, open_day, quote

WHY = "Engano"
AHEAD = date(2026, 2, 11)


@pytest.fixture
@shared
def run(second):
    return open_day(ALFA11=QUIET, BETA11=QUIET)


def on(day):
    return time_machine.travel(datetime(day.year, day.month, day.day, 20, tzinfo=UTC))


def out(publication):
    return {
        str(row.fund): (row.version, row.fund_value.net_assets)
        for row in published_funds(publication)
    }


def republish(actor, pu):
    quote(ALFA11=pu, BETA11=QUIET)
    return day_publish(actor=actor, run=price_day(), reason=WHY)


def proves():
    list(integrity.verify())
    said = StringIO()
    call_command("replay", stdout=said)
    return said.getvalue()


def test_a_new_version_withdraws_a_fund_that_should_not_exist(second, analyst, client):
    quote(ALFA11="1000", BETA11="1000")
    rows = f"fundo;data;codigo;quantidade\nAlfa Fictício;{DAY};ALFA11;10\n%s;{DAY};BETA11;20"
    load(rows % "Alfa Fictíco")
    wrong = Batch.objects.latest("pk")
    first = day_publish(actor=second, run=price_day())
    batch_void(actor=analyst, batch=wrong, reason=WHY)
    load(rows % "Alfa Fictício")
    run = price_day()
    justify_all(analyst, run)
    client.force_login(second)
    assert "Funds withdrawn" in client.get(url("publishing:publish", run)).text
    with pytest.raises(Refused, match="reason"):
        day_publish(actor=second, run=run)
    later = day_publish(actor=second, run=run, reason=WHY)
    assert out(later) == {"Alfa Fictício": (2, 30_000)}
    assert out(first) == {"Alfa Fictício": (1, 10_000), "Alfa Fictíco": (1, 20_000)}
    assert "Alfa Fictíco" in client.get(later.get_absolute_url()).text
    assert [row[0] for row in EXPORTS["funds"].rows(DAY)] == ["Alfa Fictício"]
    # It comes back held, and so is not out, though version 1 had it.
    load(f"fundo;data;codigo;quantidade\nAlfa Fictíco;{DAY};SEMPRECO11;1")
    load(f"fundo;data;caixa\nGama Fictício;{DAY};5")
    third = day_publish(actor=second, run=price_day())
    seen = values_for(second).filter(run=third.run).values_list("fund__name", "is_out")
    assert dict(seen) == {"Alfa Fictício": True, "Alfa Fictíco": False, "Gama Fictício": True}
    proves()


def test_withdrawing_a_version_brings_back_the_one_before(run, second):
    first = day_publish(actor=second, run=run)
    wrong = republish(second, "1001")
    with pytest.raises(Refused, match="Version 2 came later"):
        publication_withdraw(actor=second, publication=first, reason=WHY)
    publication_withdraw(actor=second, publication=wrong, reason=WHY)
    with pytest.raises(Refused, match="already withdrawn"):
        publication_withdraw(actor=second, publication=wrong, reason=WHY)
    assert (publication_of(DAY), standing_run(DAY)) == (first, run)
    assert Inputs.freeze(LATER).previous_run == run.pk
    third = republish(second, "1002")
    assert (third.version, third.previous, wrong.previous) == (3, first, first)
    assert out(third) == {"Alfa Fictício": (3, 10_020), "Beta Fictício": (1, 20_010)}
    assert out(wrong)["Alfa Fictício"] == (2, 10_010)
    assert third.funds.get().difference == Decimal(15)
    assert "version 2 was withdrawn" in proves()


def test_a_withdrawn_day_is_unpublished_everywhere(run, second, person, client):
    day_publish(actor=second, run=run)
    last = republish(second, "1001")
    reader = person("reader")
    with pytest.raises(NotAllowed):
        publication_withdraw(actor=reader, publication=last, reason=WHY)
    client.force_login(second)
    page = url("publishing:withdraw", last)
    assert "The version before it stands again" in client.get(page).text
    assert submit(client, page, reason="").status_code == 200
    assert submit(client, page, reason=WHY, whole_day="on").status_code == 302
    assert "was withdrawn by" in client.get(page, follow=True).text
    assert (publication_of(), first_open_day(DAY)) == (None, DAY)
    assert next(cell for cell in Month(DAY).cells if cell.day == DAY).status.key == "priced"
    client.force_login(reader)
    assert not values_for(reader).exists()
    assert "Version 2 was withdrawn" in client.get("/", {"day": DAY}).text
    assert client.get(url("pricing:prices"), {"run": run.pk}).status_code == 404
    token = {"Authorization": f"Bearer {token_create(actor=reader, name='T', role='reader')[1]}"}
    assert client.get("/api/v1/funds", {"data": DAY}, headers=token).status_code == 404
    days = client.get("/api/v1/days", headers=token).json()["itens"]
    assert [(one["vigente"], one["motivo_retirada"]) for one in days] == [(False, WHY)] * 2

    again = day_publish(actor=second, run=last.run)
    assert (again.version, again.previous, again.corrects) == (3, None, False)
    assert out(again) == {"Alfa Fictício": (3, 10_010), "Beta Fictício": (2, 20_010)}
    asked = client.get("/api/v1/funds", {"data": DAY, "versao": 1}, headers=token)
    assert (asked.status_code, "withdrawn" in asked.text or "retirada" in asked.text) == (404, True)
    proves()


def test_a_withdrawn_report_verifies_as_withdrawn(run, second, make_report, short_pdfs):
    first, wrong = day_publish(actor=second, run=run), republish(second, "1001")
    for one in (first, wrong):
        make_report(one.pk)
    publication_withdraw(actor=second, publication=wrong, reason=WHY)
    assert verify_code(wrong.report.code).document.withdrawn_at
    standing = verify_code(first.report.code).document
    assert (standing.withdrawn_at, standing.correction) == (None, None)


def test_a_discarded_run_stands_for_nothing(run, second, analyst, analyst_client):
    quote(ALFA11="1001", BETA11=QUIET)
    wrong = price_day()
    hold(LATER)
    follower = price_day(LATER)
    page = url("pricing:run_discard", wrong)
    assert "must be priced again" in analyst_client.get(page).text
    assert "Discarded by" in analyst_client.post(page, {"reason": WHY}, follow=True).text
    assert (run_of(DAY), is_outdated(follower)) == (run, True)
    assert Inputs.freeze(LATER).previous_run == run.pk
    with pytest.raises(Refused):
        day_publish(actor=second, run=wrong)
    day_publish(actor=second, run=(published := price_day()))
    with pytest.raises(Refused, match="Withdraw that version first"):
        run_discard(actor=analyst, run=published, reason=WHY)
    unfinished = run_open(actor=analyst, day=LATER)
    run_discard(actor=analyst, run=unfinished, reason=WHY, whole_day=True)
    assert [one.day for one in standing_runs().order_by("day")] == [EVE, DAY]
    assert run_open(actor=analyst, day=LATER) != unfinished
    proves()


@pytest.mark.parametrize("model", [Discard, PublicationWithdrawal])
def test_verify_audit_finds_an_undoing_that_was_removed(run, second, analyst, model):
    publication_withdraw(actor=second, publication=day_publish(actor=second, run=run), reason=WHY)
    run_discard(actor=analyst, run=run, reason=WHY)
    triggers.remove()
    model.objects.all().delete()
    with pytest.raises(integrity.Altered, match="discarded run"):
        list(integrity.verify())


def test_only_the_command_prices_a_day_that_has_not_come(run, second, analyst_client):
    with on(DAY):
        refused = analyst_client.post(url("pricing:run_start"), {"day": "13/02/2025"}, follow=True)
        assert "beyond the next business day" in refused.text
        assert not Run.objects.filter(day__gt=DAY).exists()
        warned = StringIO()
        call_command("reprice", "--date", str(AHEAD), stdout=StringIO(), stderr=warned)
        assert "nobody can publish it" in warned.getvalue()
        assert (working_day(), run_of(None)) == (DAY, run)
        assert "has not come, and was priced" in analyst_client.get("/").text
        with pytest.raises(Refused, match="beyond the next business day"):
            day_publish(actor=second, run=run_of(AHEAD))
        analyst_client.post(url("pricing:run_start"), {"day": str(LATER)})
        assert run_of(LATER)


def test_an_installation_that_published_such_a_day_recovers(run, second, analyst, analyst_client):
    load(f"fundo;data;caixa\nGama Fictício;{DAY};5")
    ahead = price_day(AHEAD)
    assert preview_of(ahead).new_funds
    publication = day_publish(actor=second, run=ahead)
    with on(DAY):
        assert (working_day(), publication_of(), first_open_day(DAY)) == (DAY, None, DAY)
        assert publication.get_absolute_url() in analyst_client.get("/").text
        submit(analyst_client, url("publishing:withdraw", publication), reason=WHY)
        submit(analyst_client, url("pricing:run_discard", ahead), reason=WHY)
        assert "has not come" not in analyst_client.get("/").text
    assert (publication_of(), run_of(None)) == (None, run)
    proves()


def test_the_first_page_leaves_a_day_that_was_priced_without_its_files(run, analyst_client):
    load(f"fundo;data;caixa\nGama Fictício;{DAY};5")
    price_day(today := date(2025, 3, 12))
    assert working_day() == today
    past = price_day()
    assert working_day() == DAY
    assert analyst_client.get(url("pricing:prices")).context["run"] == past
