"""The market as it was known on one day."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar

from mam.core.calendars import Calendar
from mam.core.messages import msg
from pricing.engine.curves import Curve
from pricing.engine.results import MissingInput

T = TypeVar("T")


class IndexValue(NamedTuple):
    day: date
    value: Decimal
    released: date | None = None


class Conventions(NamedTuple):
    """The choices that a methodology makes."""

    linear_curves: bool = False
    # Past a curve's end the last rate holds, not the last forward.
    holds_last_rate: bool = False
    # For private paper. Otherwise an unpublished month repeats the last known change.
    projects_inflation: bool = True
    # Private paper in a currency is valued at the day's own rate, not at the eve's.
    days_exchange_rate: bool = False
    # It starts from the rate of its first day, not from that of the day before.
    first_days_exchange_rate: bool = False
    # B3's dollar stands in for a PTAX that did not come.
    replaces_ptax: bool = False


USUAL = Conventions()


class Market:
    """One day's index series and curves, and a cache of what is worked out from them.

    A series may be loaded on first use, and may have values later than `day`.
    """

    def __init__(
        self,
        day: date,
        calendar: Calendar,
        series: Mapping[str, Sequence[IndexValue]],
        curves: Mapping[str, Curve],
        conventions: Conventions = USUAL,
    ) -> None:
        self.conventions = conventions
        self.day = day
        self.calendar = calendar
        self.series = series
        self.curves = curves
        self.rank = calendar.rank(day)
        # Payments up to this rank have been made: `rank`, or one less if `day` is no business day.
        self.paid_rank = calendar.rank(calendar.preceding(day))
        self._derived: dict[Hashable, Any] = {}

    def values(self, name: str) -> Sequence[IndexValue]:
        return self.series.get(name) or ()

    def curve(self, name: str) -> Curve:
        """Interpolated and extended as the conventions say."""
        return self.derived(_shaped, name)

    def derived(self, build: Callable[..., T], *key: Hashable) -> T:
        """`build(self, *key)`, worked out once."""
        if (build, key) not in self._derived:
            self._derived[build, key] = build(self, *key)
        return self._derived[build, key]

    def as_of(self, day: date) -> Market:
        """The indices as they were known on an earlier day."""
        return self if day == self.day else self.derived(_earlier, day)

    def moved_to(
        self, day: date, curves: Mapping[str, Curve], conventions: Conventions | None = None
    ) -> Market:
        """The same series and calendar on another day and curves. Conventions stay unless given."""
        return Market(day, self.calendar, self.series, curves, conventions or self.conventions)


def _shaped(market: Market, name: str) -> Curve:
    curve = market.curves.get(name)
    if curve is None:
        text = msg("Supply the %(curve)s curve of %(day)s.", curve=name, day=market.day)
        raise MissingInput(text, "curve")
    linear, holds_last_rate, *_ = market.conventions
    if linear or holds_last_rate:
        return Curve(curve.du, curve.rates, linear, holds_last_rate)
    return curve


def _earlier(market: Market, day: date) -> Market:
    return market.moved_to(day, {})
