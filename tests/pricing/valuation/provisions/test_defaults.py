from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.utils import timezone

from committee.models import Proposal
from mam.core.batches import batch_void
from mam.core.errors import NotAllowed, Refused
from mam.core.models import Batch
from mam.inbox import items_for
from pricing.analysis.exposure import current_cases, days_to_reprice, exposures, prompts
from pricing.market.defaults.services import event_undo
from pricing.publishing.replay import differences
from pricing.runs.freshness import is_outdated
from tests.committee.conftest import called_meeting, committee, rules  # noqa: F401
from tests.made_up import DAY, DEBENTURE_HEADER, debenture_file, load, price_day, publish
from tests.pages import submit, url
from tests.pricing.valuation.provisions.conftest import DUE, record, valued

pytestmark = pytest.mark.usefixtures("book")

NEXT, LATER = date(2025, 2, 13), date(2025, 2, 14)


def test_a_missed_coupon_is_a_provisioned_claim_on_the_same_day():
    paid = valued()
    event = record("COUP11", "missed")
    value = valued()
    # 128 du at 10% a year.
    assert float(event.amount) == pytest.approx(1000 * (1.1 ** (128 / 252) - 1), abs=1e-5)
    assert (value.income_value, value.overdue_value) == (0, paid.income_value)
    claim_provision = Decimal(int(value.overdue_value / 2)) / 100
    assert value.provision_value == 450 + claim_provision
    assert value.net_assets == paid.net_assets - value.provision_value
    assert value.run.prices.get(asset__code="COUP11").pu == 900
    assert value.run.fund_values.get(fund__name="Vendido").provision_value == 0
    assert not list(differences(paid.run))


def test_the_claim_outlives_newer_positions_and_climbs_the_ladder():
    record("COUP11", "missed", amount=40)
    load("fundo;data;codigo;quantidade\nCupom;13/02/2025;COUP11;100")
    for days, provision in ((14, 470), (15, 940)):
        value = valued(DUE + timedelta(days))
        assert (value.overdue_value, value.provision_value) == (4000, provision)
        assert value.net_assets == 94_000 - provision


def test_recovered_cash_is_receivable_until_a_newer_position_and_reverses_the_provision():
    record("COUP11", "missed", amount=40)
    load("fundo;data;codigo;quantidade\nCupom;12/02/2025;COUP11;100")
    record("COUP11", "recovery", NEXT, 30)
    part = valued(NEXT)
    assert (part.income_value, part.overdue_value, part.provision_value) == (3000, 1000, 455)
    load("fundo;data;codigo;quantidade\nCupom;13/02/2025;COUP11;100")
    last = record("COUP11", "recovery", LATER, 10)
    record("COUP11", "closing", LATER)
    whole = valued(LATER)
    assert (whole.income_value, whole.overdue_value, whole.provision_value) == (1000, 0, 0)
    batch_void(actor=last.batch.actor, batch=last.batch, reason="It bounced.")
    assert valued(LATER).provision_value == 455
    assert current_cases()[last.asset_id].is_open
    assert not list(differences(whole.run))


def test_a_coupon_that_falls_due_during_arrears_is_not_good_cash():
    record("COUP11", "missed")
    value = valued(date(2025, 8, 12))
    assert value.overdue_value > 9000
    assert (value.income_value, value.net_assets) == (0, 0)


@pytest.mark.parametrize(
    ("newer", "gross"),
    [(None, 10_000), ("BULL11;10", 10_000), ("COUP11;0", 10_000), ("BULL11;0", 0)],
)
def test_an_unpaid_redemption_stays_in_the_book_until_a_quantity_of_zero(newer, gross):
    record("BULL11", "missed", amount=1000)
    if newer:
        load(f"fundo;data;codigo;quantidade\nResgate;13/02/2025;{newer}")
    value = valued(DUE + timedelta(33), "Resgate")
    assert value.holdings_value + value.overdue_value == gross
    assert value.provision_value == gross * 3 // 100
    assert value.net_assets == 1_000_000 + gross * 97 // 100 + value.income_value
    # Only the interest, which was paid.
    assert (value.income_value == 0) if newer else (900 < value.income_value < 1100)


def test_an_overdue_price_raises_no_exception_for_standing_still():
    publish(DAY, {"COUP11": ("12", "949"), "BULL11": ("10", "N/D")})
    price_day(DAY)
    record("BULL11", "missed")
    for day in (DUE, NEXT):
        run = valued(day).run
        assert run.prices.get(asset__code="BULL11").source == "overdue"
        assert not run.findings.filter(asset__code="BULL11")


def test_a_write_off_leaves_nothing_but_what_is_recovered():
    record("COUP11", "missed")
    record("COUP11", "write_off", NEXT)
    assert valued(NEXT).net_assets == 0
    record("COUP11", "recovery", LATER, 7)
    assert valued(date(2025, 8, 13)).net_assets == 700


def test_a_renegotiation_needs_new_terms_and_ends_the_arrears():
    record("BULL11", "missed")
    with pytest.raises(Refused, match="new terms"):
        record("BULL11", "renegotiation", NEXT)
    record("COUP11", "missed")
    record("COUP11", "renegotiation", NEXT)
    assert valued(NEXT).net_assets == 90_000


@pytest.mark.parametrize(
    ("kind", "day", "amount", "cause"),
    [
        ("missed", DUE, None, "already recorded"),
        ("missed", LATER, None, "nothing fell due"),
        ("accelerated", DAY, None, "Void it first"),
        ("recovery", DAY, 1, "no open case"),
        ("recovery", NEXT, None, "Give the amount"),
        ("recovery", NEXT, 4000, "per unit"),
        ("recovery", NEXT, -1, "above zero"),
        ("closing", NEXT, None, "still unpaid"),
        ("guarantee", NEXT, 5, "no amount"),
        ("collection", timezone.localdate() + timedelta(2), None, "already come"),
    ],
)
def test_an_event_that_cannot_be_is_refused_and_stores_nothing(kind, day, amount, cause):
    record("COUP11", "missed")
    batches = Batch.objects.count()
    with pytest.raises(Refused, match=cause):
        record("COUP11", kind, day, amount)
    assert Batch.objects.count() == batches


def test_only_an_analyst_records(person):
    with pytest.raises(NotAllowed):
        record("COUP11", "missed", actor=person("member"))


def test_a_case_reaches_the_agenda_once_and_the_inbox(called_meeting, analyst):  # noqa: F811
    record("COUP11", "covenant", DAY)
    assert valued().provision_value == 0
    record("COUP11", "missed")
    assert called_meeting.items.get(proposal=Proposal.objects.get()).title.endswith("COUP11")
    assert ("Overdue", "Default case of COUP11") in [i[:2] for i in items_for(analyst, DUE)]


def test_only_a_material_holding_recommends_closing_the_fund(analyst_client):
    valued()
    large, small = record("COUP11", "missed"), record("BULL11", "missed")
    assert days_to_reprice(current_cases()[large.asset_id]) == [DUE]
    run = valued().run
    assert days_to_reprice(current_cases()[large.asset_id]) == []
    assert exposures(run, large.asset_id)[0].share == 100
    pages = [analyst_client.get(event.get_absolute_url()).text for event in (large, small)]
    assert ["is recommended" in page for page in pages] == [True, False]
    price = run.prices.get(asset=small.asset)
    assert "Still unpaid" in analyst_client.get(price.get_absolute_url()).text


def test_anbimas_listing_waits_for_an_answer(analyst_client):
    listed = debenture_file(DAY, dict.fromkeys(["COUP11", "BULL11", "NADA11"], ("12", "1")))
    load(
        listed.replace(f"\n{DEBENTURE_HEADER}", f"Vencidos antecipadamente\n{DEBENTURE_HEADER}"),
        "db250211.txt",
    )
    assert [prompt.asset.code for prompt in prompts()] == ["BULL11", "COUP11"]
    assert "Dismiss" in analyst_client.get(url("defaults:cases")).text
    for code, kind in (("bull11", "dismissal"), ("coup11", "accelerated")):
        form = {"asset": code, "kind": kind, "day": "11/02/2025", "note": "Asked the trustee."}
        assert submit(analyst_client, url("defaults:record"), **form).status_code == 302
    assert prompts() == []
    value = valued(NEXT)
    # The PU par after 127 du is owed, ANBIMA's PU is the mark, and no coupon comes the day after.
    (case,) = current_cases().values()
    assert float(case.unpaid) == pytest.approx(1000 * 1.1 ** (127 / 252), abs=2e-4)
    assert value.holdings_value == 90_000
    assert (value.income_value, len(current_cases())) == (0, 1)


def test_undoing_the_breach_that_a_write_off_rests_on_outdates_the_run():
    breach = record("COUP11", "covenant", DAY)
    record("COUP11", "write_off", DAY)
    written_off = valued()
    record("BULL11", "covenant", DAY)
    assert not is_outdated(written_off.run)

    event_undo(actor=breach.batch.actor, event=breach, reason="Wrong asset", with_dependents=True)

    assert is_outdated(written_off.run)
    assert (written_off.holdings_value, valued().holdings_value) == (0, 90_000)


@pytest.mark.parametrize(
    ("before", "now", "effect"),
    [(0, 4000, 4000), (500, 4480, 4000), (9000, 4000, 4000), (0, 900, 0), (5000, 5000, 0)],
)
def test_receivables_that_may_hold_a_claim_raise_an_exception(before, now, effect):
    record("COUP11", "missed", amount=40)
    load(f"fundo;data;a_receber\nCupom;11/02/2025;{before}\nCupom;12/02/2025;{now}")
    found = valued().run.findings.filter(kind="claim_twice")
    assert sum(finding.effect for finding in found) == effect


def test_the_register_shows_the_rating_in_force_and_the_case(analyst_client):
    load("data;agencia;rating;emissor\n03/02/2025;Fitch;AA+(bra);Fictícia S.A.")
    event = record("COUP11", "worsening")
    record("COUP11", "write_off")

    def listed(status):
        asked = {"status": status, "export": "json"}
        rows = analyst_client.get(url("instruments:assets"), asked).json()
        return [(row["code"], row["rating"], row["status"]) for row in rows]

    assert (listed("written_off"), listed("live")) == ([("COUP11", "AA+", "Written off")], [])
    page = analyst_client.get(event.asset.get_absolute_url()).text
    assert "Written off" in page and event.get_absolute_url() in page
