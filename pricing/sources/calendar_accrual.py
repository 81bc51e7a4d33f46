"""Bank paper accrued by calendar day, as the haircut method asks. See docs/sources.md."""

from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from instruments.products import DAILY_INDEXES
from mam.core.messages import msg
from mam.core.rounding import round_half_up, truncate
from marketdata.models import Curve
from pricing import engine
from pricing.engine.arithmetic import ONE, exact, power, settled
from pricing.engine.indices import DI_CURVE
from pricing.engine.reference import accrue
from pricing.engine.schedule import steps_of
from pricing.market.inputs import Inputs

FIXED_YEAR, FLOATING_YEAR = 365, 360


class Accrual(NamedTuple):
    vna: Decimal
    since: date
    days: int
    year: int
    factor: Decimal
    # How many of a floating paper's days took the curve's rate. The rest took the index's fixing.
    curve_days: int
    value: Decimal


@exact
def accrual_of(contract: engine.Terms, inputs: Inputs) -> Accrual:
    """Since the last interest date. Raises `engine.MissingInput`."""
    market = inputs.market
    vna = accrue(contract, market).vna or Decimal(0)
    step = next(s for s in steps_of(contract, market.calendar) if s.end > market.paid_rank)
    since = market.calendar.day_at(step.start)
    days = max((inputs.day - since).days, 0)
    year, factor, curve_days = FIXED_YEAR, ONE, 0
    for terms, first, last in _stretches(contract, since, since + timedelta(days)):
        index, year = terms.index_on(inputs.day), FIXED_YEAR
        if index in DAILY_INDEXES:
            year = FLOATING_YEAR
            part, from_curve = inputs.derived(_floating, index, first, last, terms.share)
            factor, curve_days = factor * part, curve_days + from_curve
        factor *= power(1 + terms.coupon / 100, Decimal((last - first).days) / year)
    factor = round_half_up(settled(factor), 9)
    return Accrual(vna, since, days, year, factor, curve_days, truncate(vna * factor, 6))


def _stretches(
    contract: engine.Terms, first: date, last: date
) -> list[tuple[engine.Terms, date, date]]:
    """The days between the two, cut where the remuneration changed, each with its terms."""
    if not contract.rate_changes:
        return [(contract, first, last)]
    whole = contract.remunerations
    cuts = [first, *(one.since for one in whole if first < one.since <= last), last]
    return [
        (contract.paying([one for one in whole if one.since <= start][-1]), start, end)
        for start, end in pairwise(cuts)
    ]


def _floating(
    inputs: Inputs, index: str, since: date, until: date, share: Decimal
) -> tuple[Decimal, int]:
    """A day without trading repeats the rate of the business day before it."""
    curves, fixings = inputs.derived(_short_ends), inputs.derived(_fixings, index)
    days_at: Counter[Decimal] = Counter()
    curve_days = 0
    for offset in range((until - since).days):
        day = inputs.calendar.preceding(since + timedelta(offset))
        rate = curves.get(day, fixings.get(day))
        if rate is None:
            text = msg("Supply the %(index)s rate of %(day)s.", index=index, day=day)
            raise engine.MissingInput(text, "index")
        days_at[rate] += 1
        curve_days += day in curves
    factor = ONE
    for rate, days in days_at.items():
        factor *= (1 + share / 100 * _one_day(rate)) ** days
    return factor, curve_days


@lru_cache(maxsize=8192)
def _one_day(percent: Decimal) -> Decimal:
    return power(1 + percent / 100, ONE / FLOATING_YEAR) - 1


def _short_ends(inputs: Inputs) -> dict[date, Decimal]:
    """The rate at the first vertex of each earlier day's curve."""
    curves = inputs.snapshot.filter(Curve.objects.filter(name=DI_CURVE, day__lt=inputs.day))
    rows = curves.order_by("batch_id", "pk").values_list("day", "points__0")
    return {day: Decimal(rate) for day, (_, rate) in rows}


def _fixings(inputs: Inputs, index: str) -> dict[date, Decimal]:
    known = (v for v in inputs.market.values(index) if (v.released or v.day) <= inputs.day)
    return {v.day: v.value for v in sorted(known, key=lambda v: v.released or v.day)}
