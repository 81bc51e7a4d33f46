"""The engine against QuantLib, on the same coupon bonds at a spread over the same curve.

    python -m benchmarks.engine [--size N]

Exits with 1 if a ratio misses its target or the two disagree on a price. It needs no database.
"""

import argparse
import sys
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from math import log1p
from random import Random
from time import process_time
from typing import Any, NamedTuple, TypeVar

import QuantLib as ql

from mam.core.calendars import Calendar
from pricing import engine
from pricing.engine.months import day_in, month_of

T = TypeVar("T")

DAY = date(2025, 2, 11)
BOOK_SIZE = 100_000
BUILT_TARGET, BUILDING_TARGET = 100, 20
# In reais on a face of 1,000. We cut each payment and present value at six decimals, and round
# each interest factor at nine. QuantLib does neither.
TOLERANCE = 5e-5
_CURVE = {1: "13.15", 63: "14.02", 252: "14.94", 756: "14.81", 1260: "14.72", 3024: "14.51"}
# Both sides take turns on slices of this size, so that a busy spell weighs on both alike.
_SLICE = 10_000


class Timing(NamedTuple):
    """Seconds of CPU time."""

    building: float
    pricing: float

    @property
    def total(self) -> float:
        return self.building + self.pricing


class Comparison(NamedTuple):
    size: int
    ours: Timing
    quantlib: Timing
    # The largest difference between the two PUs of a bond.
    largest_gap: float

    @property
    def built_ratio(self) -> float:
        return self.quantlib.pricing / self.ours.pricing

    @property
    def building_ratio(self) -> float:
        return self.quantlib.total / self.ours.total

    @property
    def quantlib_book_seconds(self) -> float:
        """What QuantLib takes to build and price 100,000 bonds: the daily run's limit."""
        return self.quantlib.total * BOOK_SIZE / self.size


def compare(size: int = BOOK_SIZE) -> Comparison:
    random = Random(1)
    ours, theirs, gap = [], [], 0.0
    for start in range(0, size, _SLICE):
        bonds = [_bond(random, number) for number in range(start, min(start + _SLICE, size))]
        spreads = [Decimal(random.randint(2_000, 40_000)) / 10_000 for _ in bonds]
        our_time, pus = _with_engine(bonds, spreads)
        their_time, values = _with_quantlib(bonds, spreads)
        ours.append(our_time)
        theirs.append(their_time)
        gap = max(gap, *(abs(float(pu) - value) for pu, value in zip(pus, values, strict=True)))
    our_sum, their_sum = (Timing(*map(sum, zip(*side, strict=True))) for side in (ours, theirs))
    return Comparison(size, our_sum, their_sum, gap)


def _bond(random: Random, number: int) -> engine.Terms:
    """Fixed and half-yearly, with 12 to 20 payments left."""
    age, day = random.randint(1, 48), random.randint(1, 28)
    month = month_of(DAY) - age
    return engine.Terms(
        code=f"ZBOND{number}",
        method=engine.CREDIT,
        maturity=day_in(month + 6 * (age // 6 + random.randint(12, 20)), day),
        issue=day_in(month, day),
        face=Decimal(1000),
        index="PRE",
        rate=Decimal(random.randint(900, 1800)) / 100,
        coupon_months=6,
        first_coupon=day_in(month + 6, day),
        over_curve=True,
    )


def _with_engine(bonds: list[engine.Terms], spreads: list[Decimal]) -> tuple[Timing, list[Any]]:
    """Exact decimals in and out, as in a run."""
    curve = engine.Curve(list(_CURVE), [Decimal(rate) for rate in _CURVE.values()])
    market = engine.Market(DAY, Calendar.national(DAY), {}, {"PRE": curve})
    building, book = _timed(lambda: engine.Book(bonds, market))
    projecting, _ = _timed(lambda: book.tables)
    pricing, pus = _timed(lambda: book.pu_from_spread(spreads))
    return Timing(building + projecting, pricing), pus


def _with_quantlib(bonds: list[engine.Terms], spreads: list[Decimal]) -> tuple[Timing, list[float]]:
    calendar, today = ql.Brazil(ql.Brazil.Settlement), ql.Date.from_date(DAY)
    days, half_year = ql.Business252(calendar), ql.Period(6, ql.Months)
    ql.Settings.instance().evaluationDate = today
    # Linear in the logarithm of the discount factor, which is flat-forward.
    curve = ql.DiscountCurve(
        [today, *(calendar.advance(today, du, ql.Days) for du in _CURVE)],
        [1, *((1 + float(rate) / 100) ** (-du / 252) for du, rate in _CURVE.items())],
        days,
    )

    def build(bond: engine.Terms) -> Any:
        ends = ql.Date.from_date(bond.issue), ql.Date.from_date(bond.maturity)
        rolling = ql.Following, ql.Following, ql.DateGeneration.Forward, False
        dates = ql.Schedule(*ends, half_year, calendar, *rolling)
        rates = [float(bond.coupon) / 100]
        coupons = ql.FixedRateLeg(dates, days, [1000], rates, compounding=ql.Compounded)
        return ql.Bond(0, calendar, ends[0], coupons)

    def price(bond: Any, spread: Decimal) -> float:
        # A continuous spread of ln(1 + s) multiplies each year's factor by 1 + s.
        shift = log1p(float(spread) / 100)
        return 10 * ql.BondFunctions.dirtyPrice(bond, curve, shift, days, ql.Continuous, ql.Annual)

    building, built = _timed(lambda: list(map(build, bonds)))
    pricing, values = _timed(lambda: list(map(price, built, spreads)))
    return Timing(building, pricing), values


def _timed(work: Callable[[], T]) -> tuple[float, T]:
    start = process_time()
    result = work()
    return process_time() - start, result


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=BOOK_SIZE)
    found = compare(parser.parse_args().size)
    for name, timing in (("MaM", found.ours), ("QuantLib", found.quantlib)):
        built, building = found.size / timing.pricing, found.size / timing.total
        print(f"{name:10}{built:12,.0f} a second with schedules built{building:10,.0f} without")
    print(f"Ratios: {found.built_ratio:.0f} and {found.building_ratio:.0f}")
    print(f"Largest difference in a PU: {found.largest_gap:.6f}")
    fast = found.built_ratio >= BUILT_TARGET and found.building_ratio >= BUILDING_TARGET
    return not (fast and found.largest_gap <= TOLERANCE)


if __name__ == "__main__":
    sys.exit(main())
