"""Bank paper accrued by calendar day, as the haircut method asks. See docs/sources.md."""

from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from instruments.products import DAILY_INDEXES
from mam.core.messages import msg
from mam.core.rounding import round_half_up, truncate
from marketdata.models import Curve
from pricing import engine
from pricing.engine.arithmetic import ONE, exact, power, settled
from pricing.engine.indexation import factor_c
from pricing.engine.indices import DI_CURVE
from pricing.engine.reference import accrue
from pricing.engine.schedule import steps_of
from pricing.market.day_curves import REAL_CURVE
from pricing.market.inputs import Inputs
from pricing.market.past_curves import PastCurves
from pricing.policies.settings.credit import OWN_VERTEX

FIXED_YEAR, FLOATING_YEAR = 365, 360


class Accrual(NamedTuple):
    vna: Decimal
    since: date
    days: int
    year: int
    factor: Decimal
    # How many of its days took the curve's rate. The rest took the index's own figure.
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
    at_maturity = inputs.methodology.accrual_rate == OWN_VERTEX
    if at_maturity and contract.index_on(inputs.day) == "IPCA":
        factor, curve_days = _implied_inflation(contract, since, inputs)
    for terms, first, last in _stretches(contract, since, since + timedelta(days)):
        index, year = terms.index_on(inputs.day), FIXED_YEAR
        if index in DAILY_INDEXES:
            year = FLOATING_YEAR
            parts = [inputs.derived(_floating, index, first, last, terms.share, at_maturity)]
            if at_maturity:
                parts.append(_on_curves(terms, first, last, inputs))
            for part, from_curve in parts:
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
    inputs: Inputs, index: str, since: date, until: date, share: Decimal, at_maturity: bool
) -> tuple[Decimal, int]:
    """The days whose rate is the same for any maturity.

    A day without trading repeats the rate of the business day before it.
    """
    left_out = inputs.derived(PastCurves, DI_CURVE).curves if at_maturity else {}
    curves = {} if at_maturity else inputs.derived(_short_ends)
    fixings = inputs.derived(_fixings, index)
    days_at: Counter[Decimal] = Counter()
    curve_days = 0
    for offset in range((until - since).days):
        day = inputs.calendar.preceding(since + timedelta(offset))
        if day in left_out:
            continue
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


def _on_curves(
    terms: engine.Terms, since: date, until: date, inputs: Inputs
) -> tuple[Decimal, int]:
    """The days that have a curve, each at its rate for the paper's maturity."""
    past = inputs.derived(PastCurves, DI_CURVE)
    days = past.days_between(since, until)
    daily = np.expm1(np.log1p(past.rates_to(terms.maturity)) / FLOATING_YEAR)
    growth = days @ np.log1p(float(terms.share) / 100 * daily)
    return Decimal(float(np.exp(growth))), int(days.sum())


def _implied_inflation(contract: engine.Terms, since: date, inputs: Inputs) -> tuple[Decimal, int]:
    """What puts the curves' inflation in place of the VNA's, on the days that have both curves."""
    if contract.rate_changes or contract.update_month:
        return ONE, 0
    nominal, real = (inputs.derived(PastCurves, name) for name in (DI_CURVE, REAL_CURVE))
    ranks, here, there = np.intersect1d(nominal.ranks, real.ranks, return_indices=True)
    days = nominal.days_between(since, inputs.day)[here]
    end = contract.maturity
    implied = np.log1p(nominal.rates_to(end)[here]) - np.log1p(real.rates_to(end)[there])
    factor, served = Decimal(np.exp(days @ implied / FLOATING_YEAR)), set(ranks[days > 0].tolist())
    after = {rank + 1 for rank in served}
    # The index's own growth comes out, from the first to the last of each run of such days.
    for first, last in zip(sorted(served - after), sorted(after - served), strict=True):
        opening, closing = (factor_c(contract, inputs.market, rank).value for rank in (first, last))
        factor *= opening / closing
    return factor, int(days.sum())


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
