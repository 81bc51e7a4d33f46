"""The worked examples in the array modules' docstrings."""

from datetime import date
from decimal import Decimal

import numpy as np

from mam.core.calendars import Calendar
from mam.core.rounding import truncate
from pricing.engine.curves import Curve
from pricing.engine.discounting import CREDIT_PRECISION, Discounting
from pricing.engine.flow_table import FlowTable
from pricing.engine.market import Market
from pricing.engine.schedule_arrays import WHOLE, Schedules
from pricing.engine.terms import AMORTISATION, CREDIT, INTEREST, Event, QuoteForm, Terms
from pricing.valuation.fidc.accrual import accrued, provided
from pricing.valuation.lot_arrays import Lots, UnitValues


def test_schedules():
    calendar = Calendar.national(date(2025, 1, 2))
    at = calendar.day_at
    events = (Event(at(226), INTEREST, None), Event(at(352), AMORTISATION, Decimal(40)))
    papers = [
        Terms("A", CREDIT, at(478), issue=at(100), events=events),
        Terms("B", CREDIT, at(402), issue=at(150)),
    ]
    plan = Schedules(papers, Market(at(250), calendar, {}, {}))

    per_paper = [plan.start, plan.last_paid, plan.counts, plan.first]
    assert np.array(per_paper).tolist() == [[100, 150], [226, -1], [2, 1], [0, 2]]
    per_flow = [plan.owner, plan.begin, plan.end]
    assert np.array(per_flow).tolist() == [[0, 0, 1], [226, 352, 150], [352, 478, 402]]
    owed = np.array([plan.owed_before, plan.owed_after]) * 100 // WHOLE
    assert owed.tolist() == [[100, 60, 100], [60, 0, 0]]


def test_flow_table():
    table = FlowTable(
        Discounting(QuoteForm.YIELD, CREDIT_PRECISION),
        members=np.array([0, 1]),
        counts=np.array([2, 1]),
        du=np.array([252, 504, 252]),
        amounts=np.array([100, 1100, 1000]) * 10**6,
    )
    assert table.prices(np.array([10.0, 25.0])).tolist() == [999_999_999, 800_000_000]


def test_discounting():
    over_the_curve = Discounting(QuoteForm.PERCENT, CREDIT_PRECISION, Curve([252], [Decimal(10)]))
    assert truncate(over_the_curve.factor(Decimal(110), 252), 6) == Decimal("1.110532")


def test_lots():
    lots = Lots.parse(ids="1 2 3", assets="7 9 7", quantities="3 5 -1")
    cents, lacking = UnitValues({7: Decimal("10.555")}).cents(lots)
    assert (cents.tolist(), lacking.tolist()) == ([3166, 0, -1055], [False, True, False])


def test_receivables():
    value = accrued(*np.array([[10000], [12100], [10], [20]]))
    assert value.tolist() == [11000]
    assert provided(value, [Decimal("0.5")], np.array([0])).tolist() == [55]
