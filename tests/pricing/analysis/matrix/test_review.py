from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone

from committee.duties import duties
from mam.core import wording
from mam.core.models import User
from pricing.analysis.drafting import deal_table
from pricing.analysis.impact.parts import parts_context
from pricing.analysis.impact.preview import impact_of
from pricing.analysis.matrix import money
from pricing.analysis.matrix.rows import CHANGE, KEEP, open_draft
from pricing.analysis.tasks import spread_review_draft
from pricing.engine.months import months_after
from pricing.policies.services import policy_withdraw
from tests.made_up import DAY, approve, daily_rates, load
from tests.pricing.analysis.matrix.sheet import Sheet, drafted, vote_through
from tests.pricing.market.credit.book import bullet, curve, over, priced

pytestmark = pytest.mark.usefixtures("banks")


def spread_duties():
    return [one for one in duties(timezone.localdate()) if "spread" in str(one.what).lower()]


def test_a_paper_in_percent_of_cdi_takes_its_rows_percentage():
    issued = DAY - timedelta(7)
    daily_rates(issued, DAY)
    percent = {"indexador": "CDI", "percentual": 101, "taxa": ""}
    bullet("P1", 378, issued=issued, emissor="Banco Beta", **percent)
    load("emissor;1a;2a\nBanco Beta;103;105", day=DAY)
    assert priced("P1").spread == Decimal("1.1")
    vote_through()
    assert priced("P1").rate == 104


def test_the_rows_are_one_duty_which_keeping_them_fulfils():
    (duty,) = spread_duties()
    assert (duty.due, duty.url) == (date(2020, 2, 2), reverse("credit:matrix"))
    assert str(duty.note) == "Rows due: 2 of 2."
    load("faixa;1a;2a\nAA;1;1,2")
    assert str(spread_duties()[0].note) == "Rows due: 2 of 2. Its draft is ready."
    vote_through()
    assert str(spread_duties()[0].note) == "Rows due: 1 of 2."
    tomorrow = timezone.localdate() + timedelta(1)
    load("emissor;1a;2a\nBanco Alfa;0,8;1", day=tomorrow)
    assert not vote_through().parts.exists()
    assert spread_duties()[0].due == months_after(timezone.localdate(), 1)


def test_a_review_that_falls_due_is_drafted_once():
    approve(curve({63: "1.5", 189: "1.6"}, "BBB"))
    load(f"data;codigo;origem;taxa;volume\n{DAY};A1;secundario;{over('1.1'):.4f};5000000")
    spread_review_draft()
    draft, edits = open_draft(), drafted()
    assert (edits["Banco Alfa"].action, edits["BBB"].action) == (CHANGE, KEEP)
    assert edits["Banco Alfa"].figures.terms == (252, 504)
    assert all(part.content.sampled_on == DAY for part in draft.parts.all())
    policy_withdraw(actor=User.objects.system(), policy=draft, reason="Not yet")
    spread_review_draft()
    assert open_draft() is None


def test_nothing_is_drafted_over_a_persons_draft_or_before_its_time():
    load("faixa;emissor;1a;2a\nAA;;1;1,2\n;Banco Alfa;0,8;1,1")
    before = drafted()
    spread_review_draft()
    assert drafted() == before
    vote_through()
    spread_review_draft()
    assert open_draft() is None


def test_members_and_the_ata_get_the_matrix_before_and_after():
    approve(curve({252: 2}, "A"))
    load("faixa;emissor;1a;2a\nAA;;1;1,7\n;Banco Alfa;0,9;1", day=DAY)
    context = parts_context(open_draft(), impact_of(open_draft(), DAY))

    def text(template):
        with wording.portuguese():
            page = render_to_string(template, context)
        return " ".join(page.replace("<", " <").split("<details")[0].split())

    members = text("credit/review.html")
    assert members.index("1,70") < members.index("0,90")
    assert members.count("→") == 2
    # Two million at 1% over the curve for two years, discounted at 1.7% instead of 1.2%.
    effect = 2e6 * 1.01**2 * (1.017**-2 - 1.012**-2)
    assert float(context["parts"][0].effect) == pytest.approx(effect, abs=0.02)
    ata = text("credit/review_in_ata.html")
    assert (ata.count(">Antes"), ata.count(">Depois"), ata.count(">Não revisada")) == (2, 2, 1)


def test_before_any_run_the_preview_prices_the_last_day_that_has_a_curve():
    load("emissor;1a;2a\nBanco Beta;2;2,2", day=DAY)
    impact = impact_of(open_draft())
    assert (impact.day, len(impact.assets)) == (DAY, 1)


def test_the_hourly_task_reads_the_book_for_the_other_processes(analyst_client, monkeypatch):
    spread_review_draft()
    money._holdings._results.clear()
    deal_table._slow._results.clear()
    monkeypatch.delattr(money, "_read")
    monkeypatch.delattr(deal_table, "_table")
    sheet = Sheet(analyst_client)
    answer = analyst_client.post(reverse("credit:matrix_figures"), sheet.data())
    assert len(answer.json()["rows"]) == len(sheet.names) == 2


def test_the_ata_gives_one_line_to_the_rows_that_move_nothing():
    load("faixa;1a;2a\nAAA;0,5;0,6\nAA;1;1,7\nA;2;2,1", day=DAY)
    context = parts_context(open_draft(), impact_of(open_draft(), DAY))
    with wording.portuguese():
        effects = render_to_string("credit/review_in_ata.html", context).split("Efeito (R$)")[1]
    assert effects.count("<tr>") == 2
    assert 'Demais linhas alteradas (2)</th><td class="num">0,00<' in effects
