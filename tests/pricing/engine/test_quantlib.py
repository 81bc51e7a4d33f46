"""Where conventions are the same. Each payment and present value of ours is cut at 1e-6."""

from datetime import date
from decimal import Decimal as D
from itertools import pairwise

import pytest
import QuantLib as ql

from pricing.engine import Curve, explain, explain_spread
from tests.pricing.engine.made_up import CALENDAR, CURVE, TODAY, bond, daily, market

BRAZIL = ql.Brazil(ql.Brazil.Settlement)
DU = ql.Business252(BRAZIL)
NOW = ql.Date.from_date(TODAY)
CUTS = 2e-5


def periods(terms, convention=ql.Following):
    start, end = ql.Date.from_date(terms.issue), ql.Date.from_date(terms.maturity)
    rule = ql.DateGeneration.Backward
    return ql.Schedule(start, end, ql.Period("6M"), BRAZIL, convention, convention, rule, False)


def fixed_flows(terms, counter=DU, convention=ql.Following):
    rate = ql.InterestRate(float(terms.rate) / 100, counter, ql.Compounded, ql.Annual)
    days = list(periods(terms, convention))
    coupons = [
        ql.SimpleCashFlow(1000 * (rate.compoundFactor(start, end) - 1), BRAZIL.adjust(end))
        for start, end in pairwise(days)
    ]
    return [*coupons, ql.SimpleCashFlow(1000, BRAZIL.adjust(days[-1]))]


def discount_curve(curve, spread=0.0):
    days = [NOW, *(BRAZIL.advance(NOW, du, ql.Days) for du in curve.du)]
    points = zip(curve.du, curve.rates, strict=True)
    factors = [((1 + float(rate) / 100) * (1 + spread)) ** (-du / 252) for du, rate in points]
    return ql.YieldTermStructureHandle(ql.DiscountCurve(days, [1, *factors], DU))


@pytest.mark.parametrize(
    ("day_count", "counter"),
    [
        ("DU/252", DU),
        ("ACT/360", ql.Actual360()),
        ("ACT/365", ql.Actual365Fixed()),
        ("ACT/ACT", ql.ActualActual(ql.ActualActual.ISDA)),
        ("30/360", ql.Thirty360(ql.Thirty360.BondBasis)),
    ],
)
@pytest.mark.parametrize(("issue", "first"), [((1, 15), (7, 15)), ((2, 29), (8, 31))])
def test_fixed_paper_at_a_yield(day_count, counter, issue, first):
    terms = bond(
        issue=date(2024, *issue),
        first_coupon=date(2024, *first),
        maturity=date(2028, *first),
        day_count=day_count,
    )
    flows = fixed_flows(terms, counter, ql.Unadjusted)
    rate = ql.InterestRate(0.1475, DU, ql.Compounded, ql.Annual)
    expected = ql.CashFlows.npv(flows, rate, False, NOW, NOW)
    assert float(explain(terms, market(), D("14.75")).pu) == pytest.approx(expected, abs=CUTS)


def test_fixed_paper_at_a_spread_over_a_flat_forward_curve():
    expected = ql.CashFlows.npv(fixed_flows(bond()), discount_curve(CURVE, 0.018), False, NOW, NOW)
    assert float(explain_spread(bond(), market(), D("1.8")).pu) == pytest.approx(expected, abs=CUTS)


@pytest.mark.parametrize("spread", ["0", "1.5"])
def test_floating_paper_against_compounded_overnight_coupons(spread):
    terms = bond(index="CDI", rate=None, index_percent=D(100))
    days = list(periods(terms))
    # Vertices on the payment days, at two decimals, leave nothing for B3's cut to take.
    du = [CALENDAR.count(TODAY, day.to_date()) for day in days if day > NOW]
    curve = Curve(du, [D("14.1"), D("14.85"), D("14.9"), D("14.62")])
    index = ql.OvernightIndex(f"DI{spread}", 0, ql.BRLCurrency(), BRAZIL, DU, discount_curve(curve))
    # 13.65% a year is 0.00050788 a day in B3's calculator.
    for day in CALENDAR.business_days(terms.issue, date(2025, 2, 10)):
        index.addFixing(ql.Date.from_date(day), 0.00050788 * 252)
    ql.Settings.instance().evaluationDate = NOW
    flows = [*ql.OvernightLeg([1000], periods(terms), index), ql.SimpleCashFlow(1000, days[-1])]
    expected = ql.CashFlows.npv(flows, discount_curve(curve, float(spread) / 100), False, NOW, NOW)
    ours = explain_spread(terms, market(curve=curve, CDI=daily("13.65")), D(spread))
    assert float(ours.pu) == pytest.approx(expected, abs=CUTS)
