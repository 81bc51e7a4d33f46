"""Each index and clause, against a derivation by hand."""

from datetime import date
from decimal import Decimal as D

import pytest

from pricing.engine import (
    Book,
    Conventions,
    Event,
    IndexValue,
    Market,
    MissingInput,
    Terms,
    explain,
    instalments,
    outline,
    payments,
)
from tests.pricing.engine.made_up import CALENDAR, SERIES, TODAY, bond, daily, market

du = CALENDAR.count
# The period from 2025-01-15 to Monday 2025-02-17 has 23 du, of which 19 have gone.
GONE = 19 / 23


def near(value):
    """Factors are cut at 8 decimals, a few times over, on a face of 1,000."""
    return pytest.approx(D(value), abs=D("5e-5"))


def numbers(*values):
    """Monthly from September 2024."""
    days = [date(2024 + month // 12, month % 12 + 1, 1) for month in range(8, 14)]
    return [IndexValue(day, D(value)) for day, value in zip(days, values, strict=False)]


def recent(index, **changes):
    return bond(**{"index": index, "issue": date(2024, 11, 15), "first_coupon": None} | changes)


def worked(terms, day):
    """The explanation, which the book must equal."""
    working, book = explain(terms, day, D(9)), Book([terms], day)
    assert (book.pu_from_rate([D(9)]), book.pu_par()) == ([working.pu], [working.pu_par])
    return working


def test_selic_paper():
    day, days = market(SELIC=daily("13.65")), du(date(2024, 11, 15), TODAY)
    share = recent("SELIC", rate=None, index_percent=D(110))
    assert worked(share, day).pu_par == near(1000 * (1 + 1.1 * 0.00050788) ** days)
    plus = recent("SELIC", rate=D(2))
    assert worked(plus, day).pu_par == near(1000 * 1.00050788**days * 1.02 ** (days / 252))


@pytest.mark.parametrize("index", ["IPCA", "IGPM", "IGPDI", "INPC", "INCC", "IPC"])
def test_price_indices(index):
    projection = [IndexValue(date(2025, 1, 1), D("0.5"))]
    day = market(**{index: numbers(99, 100, 101, 103), f"{index}_PROJECAO": projection})
    assert worked(recent(index), day).vna == near(1030 * 1.005**GONE)
    lagged = recent(index, index_lag_months=2)
    assert worked(lagged, day).vna == near(1000 * 101 / 99 * (103 / 101) ** GONE)


def test_the_last_published_index_is_for_private_paper_only():
    series = {"IPCA": numbers(99, 100, 101, 103), "IPCA_PROJECAO": SERIES["IPCA_PROJECAO"]}
    last = Conventions(projects_inflation=False)
    day = Market(TODAY, CALENDAR, series, {}, last)
    assert worked(recent("IPCA"), day).vna == near(1030 * (103 / 101) ** GONE)
    series["IPCA"] = [IndexValue(date(2000, 6, 1), D(50)), *series["IPCA"]]
    ntnb = Terms("NTN-B", "NTN-B", date(2035, 5, 15))
    assert explain(ntnb, day, D(7)).vna == near(2060 * 1.0041**GONE)


def test_tr_takes_the_rate_of_each_anniversary():
    rates = {date(2024, 11, 15): "0.1", date(2024, 12, 15): "0", date(2025, 1, 15): "0.17"}
    series = [IndexValue(day, D(rate)) for day, rate in rates.items()]
    assert worked(recent("TR"), market(TR=series)).vna == near(1001 * 1.0017**GONE)
    with pytest.raises(MissingInput, match="TR rate"):
        explain(recent("TR"), market(TR=series[1:]), D(9))


@pytest.mark.parametrize(("index", "series"), [("USD", "PTAX"), ("EUR", "PTAX_EUR")])
def test_a_currency_takes_the_day_before_and_linear_interest(index, series):
    rates = {date(2025, 1, 10): 5, date(2025, 1, 13): 9, date(2025, 2, 10): 6, TODAY: 9}
    values = [IndexValue(day, D(rate)) for day, rate in rates.items()]
    terms = recent(index, issue=date(2025, 1, 13), maturity=date(2026, 1, 8), rate=D("7.2"))
    working = worked(terms, market(**{series: values}))
    # 29 days have gone, of 360.
    assert (working.vna, working.pu_par) == (1200, D("1206.96"))
    assert [flow.amount for flow in working.flows] == [D("1286.4")]
    with pytest.raises(MissingInput, match=series):
        explain(terms, market(**{series: values[:2]}), D(9))


def test_a_di_lag_takes_earlier_rates():
    step = date(2025, 2, 5)
    day = market(CDI=daily("13.65", last=date(2025, 2, 4)) + daily("15", first=step))
    terms = recent("CDI", rate=None, issue=step, maturity=date(2025, 2, 13), di_lag=2)
    working = worked(terms, day)
    assert working.pu_par == near(1000 * 1.00050788**2 * 1.00055476**2)
    # Two days from maturity, every rate is already known.
    assert working.flows[0].amount == near(1000 * 1.00050788**2 * 1.00055476**4)


def test_a_daily_substitute_takes_over_on_its_date():
    since = date(2025, 2, 5)
    day = market(CDI=daily("13.65", last=date(2025, 2, 4)), SELIC=daily("15"))
    terms = recent(
        "CDI", rate=None, issue=date(2025, 2, 3), substitute_index="SELIC", substitute_from=since
    )
    assert worked(terms, day).pu_par == near(1000 * 1.00050788**2 * 1.00055476**4)


def test_a_monthly_substitute_is_chained():
    day = market(INPC=numbers(99, 100, 101), IGPM=numbers(1, 1, 200, 204, 210))
    terms = recent("INPC", substitute_index="IGPM", substitute_from=date(2024, 12, 1))
    assert worked(terms, day).vna == near(1010 * 1.02 * (210 / 204) ** GONE)


def test_a_yearly_update_holds_the_vna_until_its_month():
    day = market(IGPM=numbers(99, 100, 101, 103, 105))
    terms = recent("IGPM", update_month=12, first_coupon=date(2025, 7, 15))
    working = worked(terms, day)
    assert working.vna == 1010
    assert working.flows[0].interest == near(
        1010 * (1.12 ** (du(terms.issue, date(2025, 7, 15)) / 252) - 1)
    )
    assert working.flows[-1].amortisation == near(1030 * (105 / 103) ** GONE)


@pytest.mark.parametrize("of_balance", [False, True])
def test_instalments_are_equal(of_balance):
    events = tuple(instalments(date(2025, 7, 15), 6, date(2027, 1, 15), of_balance))
    flows = worked(bond(events=events, amortises_balance=of_balance), market()).flows
    assert [flow.amortisation for flow in flows] == pytest.approx([D(250)] * 4, abs=D("1e-6"))


def test_an_outline_needs_no_market_data():
    terms = bond(
        index="CDI", events=tuple(instalments(date(2026, 1, 15), 12, date(2027, 1, 15), False))
    )
    stages, missing = outline(terms, Market(TODAY, CALENDAR, {}, {}))
    assert [stage.amortised for stage in stages] == [0, 0, 0, 50, 0, 50]
    assert [stage.payment for stage in stages] == [None] * 6
    assert all("CDI rate" in str(cause) for cause in missing) and missing


def test_a_currency_may_compound():
    values = [IndexValue(day, D(5)) for day in (date(2025, 1, 10), date(2025, 2, 10))]
    terms = recent("USD", issue=date(2025, 1, 13), compounding="EXPONENCIAL")
    assert worked(terms, market(PTAX=values)).pu_par == near(1000 * 1.12 ** (29 / 360))


def test_calendar_days_count_between_the_contracts_own_dates():
    day = market(IPCA=numbers(99, 100, 101, 103, 105))
    terms = recent("IPCA", issue=date(2024, 11, 25), pro_rata="DC", first_coupon=date(2024, 12, 15))
    first = 1.01 ** (20 / 30)
    # The anniversary of Sunday 2024-12-15 is not moved, though that day's coupon is.
    [paid] = payments(terms, day, terms.issue)
    assert paid.interest == near(1000 * first * (1.12 ** (du(terms.issue, paid.day) / 252) - 1))
    day = market(IPCA=numbers(99, 100, 101, 103), IPCA_PROJECAO=SERIES["IPCA_PROJECAO"])
    assert worked(terms, day).vna == near(1000 * first * 103 / 101 * 1.0041 ** (27 / 31))
    assert worked(terms._replace(update_month=12), day).vna == near(1000 * first)


def test_a_fixed_dut_applies_to_the_first_period_only():
    day = market(IPCA=numbers(99, 100, 101, 103), IPCA_PROJECAO=SERIES["IPCA_PROJECAO"])
    young = recent("IPCA", issue=date(2025, 2, 3), first_dut=21)
    assert worked(young, day).vna == near(1000 * 1.0041 ** (6 / 21))
    older = young._replace(issue=date(2025, 1, 6))
    assert worked(older, day).vna == near(1000 * (103 / 101) ** (7 / 21) * 1.0041**GONE)


@pytest.mark.parametrize(
    ("events", "repaid"),
    [
        ([(0, "amortizacao_saldo", 50), (1, "amortizacao_saldo", 50)], [500, 250, 0, 250]),
        (
            [(0, "amortizacao", 20), (1, "amortizacao_saldo", 25), (2, "amortizacao", 20)],
            [200, 200, 200, 400],
        ),
        # 750 is left of the 950 that was planned, so half of that plan is 375.
        (
            [
                (0, "amortizacao", 5),
                (0, "amortizacao_extraordinaria", 20),
                (1, "amortizacao", "47.5"),
            ],
            [250, 375, 0, 375],
        ),
        (
            [(0, "amortizacao", 10), (0, "amortizacao_extraordinaria", 20), (1, "amortizacao", 90)],
            [300, 700],
        ),
        ([(1, "amortizacao_extraordinaria", 100)], [0, 1000]),
    ],
)
def test_amortisations_of_each_kind_mix(events, repaid):
    days = date(2025, 7, 15), date(2026, 1, 15), date(2026, 7, 15)
    terms = bond(events=tuple(Event(days[n], kind, D(share)) for n, kind, share in events))
    flows = worked(terms, market()).flows
    assert [flow.amortisation for flow in flows] == pytest.approx(repaid, abs=D("1e-6"))
