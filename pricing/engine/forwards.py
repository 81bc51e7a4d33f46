"""Forward prices, and the value of a contract to buy at a fixed price."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from mam.core.rounding import round_half_up
from pricing.engine.arithmetic import exact
from pricing.engine.fixings import growth
from pricing.engine.market import Market
from pricing.engine.results import Figure

PLACES = 8


class Sides(NamedTuple):
    """Today's value of what the buyer gets and of what the buyer owes."""

    asset: Decimal
    obligation: Decimal

    @property
    def value(self) -> Decimal:
        return self.asset - self.obligation


@exact
def on_spot(spot: Decimal, strike: Decimal, factor: Decimal) -> Sides:
    return Sides(round_half_up(spot, PLACES), round_half_up(strike / factor, PLACES))


@exact
def on_forward(forward: Decimal, strike: Decimal, factor: Decimal) -> Sides:
    return on_spot(forward / factor, strike, factor)


@exact
def linear(points: Sequence[tuple[int, Decimal]], du: int) -> Decimal | None:
    """A price between the points of a forward curve. There is none outside them."""
    if not points or not points[0][0] <= du <= points[-1][0]:
        return None
    place = bisect_left([term for term, _ in points], du)
    far, high = points[place]
    if far == du:
        return high
    near, low = points[place - 1]
    return low + (high - low) * (du - near) / (far - near)


@exact
def carried(spot: Figure, market: Market, du: int, coupon: str = "") -> Figure:
    """The spot grown at the DI, less what holding it earns along the curve `coupon`."""
    cost = growth(market, "PRE", du)
    earned = growth(market, coupon, du) if coupon else Figure(Decimal(1), [])
    return Figure(spot.value * cost.value / earned.value, spot.inputs + cost.inputs + earned.inputs)
