"""One paper through several events, in funds of every kind."""

from datetime import date
from decimal import Decimal

import pytest

from pricing.analysis.exposure import exposures
from pricing.analysis.impact.preview import impact_of
from pricing.analysis.provisions import roll_forwards
from pricing.policies.kinds.overrides import ManualPrice
from pricing.policies.services import policy_draft
from pricing.publishing.preview import preview_of
from pricing.runs.freshness import is_outdated
from tests.made_up import DAY, approve, load, price_day, publish, use_sources
from tests.pricing.valuation.contracts import (
    COUPONS,
    ISSUE,
    asset,
    at_its_own_rate,
    grown,
    hold,
    near,
    terms,
    worth,
)
from tests.pricing.valuation.provisions.conftest import record
from tests.pricing.valuation.test_credit_events import BEFORE, COUPON, EVENT, OWED, TOLD, event

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

EVE, FRIDAY, NEXT = date(2025, 1, 14), date(2025, 2, 7), date(2025, 2, 12)
INTEREST = 1000 * (grown(ISSUE, COUPON) - 1)
WITH_THE_ARREARS = COUPONS | {"incorpora_ate": COUPON, "primeiro_juros": "15/07/2025"}


def gross(day):
    value = price_day(day).fund_values.get()
    return value.net_assets + value.provision_value


def sell_all(day):
    load(f"fundo;data;codigo;quantidade\nAlfa;{day};OUTRO;0")


def exchange(**columns):
    """Each unit becomes two of FICT12, which the committee prices at 500."""
    terms(codigo="FICT12", emissao=TOLD, valor_nominal=500)
    approve(ManualPrice(asset="FICT12", pu=Decimal(500)), EVENT, EVENT)
    event("permuta", novo_codigo="FICT12", proporcao=2, **columns)


def test_a_partial_redemption_does_not_come_once_the_paper_is_all_due():
    at_its_own_rate()
    event("resgate", percentual=40)
    record("FICT11", "accelerated", FRIDAY)
    record("FICT11", "write_off", DAY)
    assert price_day(EVENT).fund_values.get().income_value == 0
    assert worth(DAY) == 0


def test_a_partial_redemption_is_not_trusted_during_arrears():
    at_its_own_rate(**COUPONS)
    event("resgate", percentual=40)
    record("FICT11", "missed", COUPON)
    assert price_day(DAY).fund_values.get().income_value == 0
    assert gross(DAY) == near(100 * (INTEREST + 1000 * grown(COUPON, DAY)), 0.03)


def test_a_recovery_is_on_the_units_held_on_its_day():
    at_its_own_rate(**COUPONS)
    record("FICT11", "missed", COUPON)
    record("FICT11", "recovery", BEFORE, in_full=True)
    event("resgate", percentual=40)
    assert worth(EVENT) == near(100 * (INTEREST + 1000 * grown(COUPON, EVENT)), 0.03)


def test_an_opening_quota_loses_redeemed_units_before_the_days_prices_come():
    use_sources(debenture=["anbima"])
    terms()
    load("fundo;tipo_cota\nAlfa;abertura")
    hold()
    event("resgate", percentual=40)
    publish(FRIDAY, {"FICT11": ("10", "N/D")})
    assert worth(EVENT) == near(100 * OWED, 0.03)


def test_a_claim_that_positions_dropped_is_on_the_units_that_were_left():
    at_its_own_rate()
    event("resgate", percentual=40)
    owed = record("FICT11", "accelerated", DAY).amount
    record("FICT11", "write_off", date(2025, 2, 13))
    sell_all(NEXT)
    assert gross(NEXT) == near(60 * owed, 0.02)


def test_arrears_that_were_paid_do_not_undo_an_exchange():
    at_its_own_rate(**COUPONS)
    record("FICT11", "missed", COUPON)
    record("FICT11", "recovery", BEFORE, in_full=True)
    exchange()
    assert worth(EVENT) == near(100 * (1000 + INTEREST), 0.02)


@pytest.mark.parametrize("default", [("missed", COUPON), ("accelerated", FRIDAY)])
def test_an_exchange_during_a_default_waits_for_the_renegotiation(default):
    at_its_own_rate(**COUPONS)
    hold(date(2025, 1, 16))
    exchange()
    record("FICT11", *default)
    assert worth(EVENT) is None
    record("FICT11", "renegotiation", EVENT)
    assert worth(EVENT) == 100_000


def test_the_paper_received_holds_a_fund_that_lists_only_the_old_one(analyst):
    at_its_own_rate()
    approve(ManualPrice(asset="FICT11", pu=Decimal(1000)), TOLD, date(2025, 3, 1))
    hold(FRIDAY)
    exchange()
    assert worth(EVENT) == 100_000
    approve(ManualPrice(asset="FICT12", pu=Decimal(490)), DAY, DAY)
    run = price_day(DAY)
    assert run.findings.get(kind="move").effect == 2000
    assert [value.fund.name for value, _ in preview_of(run).held] == ["Alfa"]
    content = ManualPrice(asset="FICT12", pu=Decimal(400))
    days = {"effective_from": DAY, "expires_on": DAY}
    draft = policy_draft(actor=analyst, content=content, reason="Test", **days)
    assert [one.change for one in impact_of(draft, DAY).funds] == [-18_000]


@pytest.mark.parametrize("is_dropped", [False, True])
def test_a_default_of_the_paper_received_is_provided_for_and_written_off(is_dropped):
    at_its_own_rate()
    exchange()
    record("FICT12", "accelerated", DAY, 500)
    if is_dropped:
        sell_all(NEXT)
    run = price_day(NEXT)
    assert run.fund_values.get().net_assets == 99_500
    assert [(one.quantity, one.gross) for one in exposures(run, asset("FICT12").pk)] == [
        (200, 100_000)
    ]
    record("FICT12", "write_off", date(2025, 2, 14))
    assert worth(date(2025, 2, 14)) == 0
    assert [one[1:] for one in roll_forwards(date(2025, 2, 1))] == [(0, 100_000, 0, 100_000, 0)]


def test_terms_entered_after_their_renegotiation_apply_from_its_date():
    at_its_own_rate(**COUPONS)
    record("FICT11", "missed", COUPON)
    earlier = price_day(BEFORE)
    record("FICT11", "renegotiation", EVENT)
    assert price_day(DAY).findings.get(kind="no_new_terms").effect == near(100 * INTEREST, 0.01)
    terms(**WITH_THE_ARREARS)
    assert not is_outdated(earlier)
    assert worth(BEFORE) == earlier.fund_values.get().net_assets
    run = price_day(DAY)
    assert run.fund_values.get().net_assets == near(100_000 * grown(ISSUE, DAY), 0.02)
    assert not run.findings.filter(kind="no_new_terms").exists()


def test_an_old_pu_keeps_the_arrears_that_a_renegotiation_took_back():
    use_sources(debenture=["anbima", "previous_pu"])
    terms(**COUPONS)
    hold()
    publish(EVE, {"FICT11": ("N/D", "300")})
    record("FICT11", "missed", COUPON)
    terms(**WITH_THE_ARREARS)
    record("FICT11", "renegotiation", date(2025, 1, 16))
    assert worth(date(2025, 1, 16)) == 30_000


@pytest.mark.parametrize("end", ["recovery", "renegotiation"])
@pytest.mark.parametrize("source", ["manual", "previous_pu"])
def test_an_opening_quota_keeps_its_value_through_arrears(source, end):
    use_sources(debenture=["anbima", "previous_pu"])
    terms(**COUPONS)
    load("fundo;tipo_cota\nAlfa;abertura")
    hold()
    if source == "manual":
        approve(ManualPrice(asset="FICT11", pu=Decimal(900)), EVE, DAY)
    publish(EVE, {"FICT11": ("N/D", "900")})
    record("FICT11", "missed", COUPON)
    if end == "renegotiation":
        terms(**WITH_THE_ARREARS)
    record("FICT11", end, date(2025, 1, 17), in_full=end == "recovery" or None)
    for day in (COUPON, date(2025, 1, 16), date(2025, 1, 17)):
        # It may earn interest. At 900, its coupons of 49 and its principal yield about 23%.
        assert 89_999.98 <= gross(day) <= 90_000 * grown(EVE, day, 24)


def test_a_lot_kept_to_maturity_counts_its_missed_coupon_whatever_the_mark():
    terms(**COUPONS)
    load("fundo;publico;declaracoes\nAlfa;exclusivo;Pasta 12")
    load(f"fundo;data;codigo;quantidade;taxa_compra;categoria\nAlfa;{EVE};FICT11;100;10;vencimento")
    approve(ManualPrice(asset="FICT11", pu=Decimal(800)), EVE, DAY)
    record("FICT11", "missed", COUPON)
    assert gross(COUPON) == near(100 * (1000 + INTEREST), 0.02)


def test_a_new_price_for_the_eve_of_a_default_outdates_the_days_since():
    at_its_own_rate()
    record("FICT11", "accelerated", EVENT)
    run = price_day(DAY)
    approve(ManualPrice(asset="FICT11", pu=Decimal(300)), FRIDAY, FRIDAY)
    assert is_outdated(run)


@pytest.mark.parametrize("then", ["late", "dropped", "unpriced", "exchanged"])
def test_a_lot_at_its_custodians_price_does_not_rise_to_ours(then):
    at_its_own_rate()
    load("fundo;precos\nAlfa;custodiante")
    header = "fundo;data;codigo;quantidade;taxa_compra;pu_custodiante"
    load(f"{header}\nAlfa;{FRIDAY};FICT11;100;10;300")
    if then == "exchanged":
        exchange()
    else:
        record("FICT11", "accelerated", EVENT)
    if then == "dropped":
        sell_all(EVENT)
    elif then == "unpriced":
        hold(EVENT)
    assert worth(EVENT) == (0 if then == "dropped" else None)


def test_accrual_by_calendar_day_takes_an_amended_rate_only_from_its_date():
    use_sources(bank=["accrual"])
    terms(tipo="CDB")
    terms(tipo="CDB", taxa=15, vigencia=TOLD)
    hold()
    years = (TOLD - ISSUE).days / 365, (DAY - TOLD).days / 365
    assert worth(DAY) == near(100_000 * 1.1 ** years[0] * 1.15 ** years[1], 0.02)


def test_an_amended_repo_keeps_the_spread_at_which_it_was_traded():
    days = (f"PRE;{day};{du};10" for day in (ISSUE, DAY) for du in (1, 900))
    load("curva;data;dias_uteis;taxa\n" + "\n".join(days))
    terms(tipo="COMPROMISSADA")
    terms(tipo="COMPROMISSADA", taxa=15, vigencia=TOLD)
    assert price_day(DAY).prices.get().spread == near(0)


def test_a_mere_warning_leaves_a_custodians_estimate():
    at_its_own_rate()
    load("fundo;precos\nAlfa;custodiante")
    header = "fundo;data;codigo;quantidade;taxa_compra;pu_custodiante"
    load(f"{header}\nAlfa;{FRIDAY};FICT11;100;10;300")
    record("FICT11", "covenant", EVENT)
    assert worth(EVENT) == near(100 * (300 + OWED - 1000 * grown(ISSUE, FRIDAY)), 0.02)
