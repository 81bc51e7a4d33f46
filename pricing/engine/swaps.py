"""A swap's legs, each paid once at maturity: accrued by its contract, and at market."""

from __future__ import annotations

from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from mam.core.messages import msg
from mam.core.rounding import round_half_up
from pricing.engine.arithmetic import HUNDRED, ONE, ZERO, compound, exact, power
from pricing.engine.daily import DailySeries
from pricing.engine.fixings import (
    between_releases,
    fixing,
    growth,
    last_number,
    month_before,
    newest_number,
    pro_rata,
)
from pricing.engine.indices import CURRENCIES, DAILY, DI_CURVE, FIXED, MONTHLY
from pricing.engine.market import Market
from pricing.engine.results import Figure, Input, MissingInput

SELIC_CURVE = "SLP"
# B3 quotes this coupon on the eve's PTAX, and not on the spot dollar.
_DIRTY_COUPONS = {"USD": "DOL"}


class Leg(NamedTuple):
    follows: str
    percent: Decimal = HUNDRED
    rate: Decimal = ZERO
    # The index number or exchange rate at the start, where the contract states it.
    base: Decimal | None = None


class Swap(NamedTuple):
    notional: Decimal
    start: date
    maturity: date
    # Whether an inflation leg adds the running month's projection.
    projects: bool = False
    # Otherwise, which numbers it takes: "last", "month_before" or "releases".
    inflation: str = "last"


class LegValue(NamedTuple):
    accrued: Decimal
    market: Decimal
    inputs: list[Input]


@exact
def value_leg(swap: Swap, leg: Leg, market: Market, spot: Figure | None = None) -> LegValue:
    """With the day's `spot`, a currency leg is discounted on the clean coupon (cupom limpo).

    Without it the leg stands at the eve's PTAX, as it does at maturity, and takes `ptax_coupon`.
    """
    if swap.start > market.day:
        raise MissingInput(msg("The swap starts only on %(day)s.", day=swap.start), "terms")
    calendar = market.calendar
    elapsed, left = (
        calendar.count(swap.start, market.day),
        calendar.count(market.day, swap.maturity),
    )
    if leg.follows in CURRENCIES:
        unit = _currency(swap, leg, market, spot, left)
    else:
        so_far, ahead = _indexed(swap, leg, market, left)
        unit = LegValue(
            so_far.value * compound(leg.rate, elapsed),
            so_far.value * compound(leg.rate, elapsed + left) * ahead.value,
            so_far.inputs + ahead.inputs,
        )
    accrued, at_market = (round_half_up(swap.notional * factor, 6) for factor in unit[:2])
    return LegValue(accrued, at_market, unit.inputs)


def ptax_coupon(currency: str) -> str:
    """The curve that discounts a leg which stands at the eve's PTAX."""
    return _DIRTY_COUPONS.get(currency, CURRENCIES[currency].curve)


def _indexed(swap: Swap, leg: Leg, market: Market, left: int) -> tuple[Figure, Figure]:
    """The index's factor so far, and today's value of its growth from here to maturity."""
    discount = growth(market, MONTHLY[leg.follows].curve if leg.follows in MONTHLY else "PRE", left)
    ahead = Figure(1 / discount.value, discount.inputs)
    if leg.follows == FIXED:
        return Figure(ONE, []), ahead
    if leg.follows in DAILY:
        projected = _projected(leg, market, left)
        inputs = projected.inputs + ahead.inputs
        return _accrued(swap, leg, market), Figure(projected.value * ahead.value, inputs)
    now = _number(swap, leg.follows, market, market.day)
    base = _stated(leg) or _number(swap, leg.follows, market, swap.start)
    if swap.inflation == "releases" and left:
        running = between_releases(market, leg.follows)
        ahead = Figure(ahead.value * running.value / now.value, running.inputs + ahead.inputs)
    return Figure(now.value / base.value, base.inputs + now.inputs), ahead


def _number(swap: Swap, index: str, market: Market, day: date) -> Figure:
    """The index number that the contract applies on a day."""
    if swap.projects:
        return pro_rata(market.as_of(day), index)
    if swap.inflation == "month_before":
        return month_before(market, index, day)
    if swap.inflation == "releases":
        return newest_number(market.as_of(day - timedelta(1)), index)
    return last_number(market.as_of(day), index)


def _accrued(swap: Swap, leg: Leg, market: Market) -> Figure:
    series, start = market.derived(DailySeries, leg.follows), market.calendar.rank(swap.start)
    factor = series.factor(start, market.rank, leg.percent)
    inputs = [Input(msg("%(index)s factor accrued", index=leg.follows), factor)]
    return Figure(factor, [*inputs, series.last_used(market.rank)] if start < market.rank else [])


def _projected(leg: Leg, market: Market, left: int) -> Figure:
    has_own = leg.follows == "SELIC" and SELIC_CURVE in market.curves
    whole = growth(market, SELIC_CURVE if has_own else DI_CURVE, left)
    daily = power(whole.value, ONE / max(left, 1)) - 1
    return Figure((1 + daily * leg.percent / 100) ** left, whole.inputs)


def _currency(swap: Swap, leg: Leg, market: Market, spot: Figure | None, left: int) -> LegValue:
    currency, shift = CURRENCIES[leg.follows], market.calendar.shift
    base = _stated(leg) or fixing(market, currency.series, shift(swap.start, -1))
    last = fixing(market, currency.series, shift(market.day, -1))
    coupon = growth(market, currency.curve if spot else ptax_coupon(leg.follows), left)
    spot = spot if spot and left else last
    so_far, whole = (
        1 + leg.rate * (day - swap.start).days / 36_000
        for day in (min(market.day, swap.maturity), swap.maturity)
    )
    return LegValue(
        last.value / base.value * so_far,
        spot.value / base.value * whole / coupon.value,
        base.inputs + last.inputs + spot.inputs + coupon.inputs,
    )


def _stated(leg: Leg) -> Figure | None:
    label = msg("Opening %(index)s, by the contract", index=leg.follows)
    return Figure(leg.base, [Input(label, leg.base)]) if leg.base else None
