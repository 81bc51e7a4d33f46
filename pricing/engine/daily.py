"""Accrual at a daily rate: CDI and Selic. Days are ranks in the calendar."""

from __future__ import annotations

from datetime import date
from decimal import ROUND_DOWN, Decimal
from functools import cached_property, lru_cache

import numpy as np

from mam.core.calendars import FIRST_DAY, Ints
from mam.core.messages import msg
from mam.core.rounding import Flags, Floats, from_units, round_floats, round_half_up, to_units
from pricing.engine.arithmetic import FLOAT_ERROR, ONE, compound, exact
from pricing.engine.market import Market
from pricing.engine.results import Input, MissingInput

_SIXTEEN_PLACES = Decimal("1e-16")
_SERIES_TERMS = 6


@lru_cache(maxsize=8192)
@exact
def daily_rate(percent: Decimal) -> Decimal:
    """TDI: one day's interest at `percent` a year."""
    return round_half_up(compound(round_half_up(percent, 2), 1) - 1, 8)


class DailySeries:
    """The rates of the business days before the market's day. Get it by `market.derived`."""

    def __init__(
        self, market: Market, name: str, substitute: str = "", since: date | None = None
    ) -> None:
        self.calendar = calendar = market.calendar
        self._names, self._since = (name, substitute), since or date.max
        today = market.day
        switch = min(max(self._since, FIRST_DAY), today)
        known = [
            value
            for series, first, end in ((name, FIRST_DAY, switch), (substitute, switch, today))
            if series
            for value in market.values(series)
            if first <= value.day < end and (value.released or today) <= today
        ]
        known.sort(key=lambda value: value.released or value.day)
        by_day = {day.toordinal(): value for day, value, _ in known if -100 < value < 10_000}
        # The calendar starts decades before most series.
        self._first = calendar.rank(date.fromordinal(min(by_day, default=today.toordinal())))
        days = calendar.ordinals_at(np.arange(self._first, market.rank)).tolist()
        self._percents: list[Decimal | None] = [None] * self._first
        self._percents += map(by_day.get, days)

    def _name_on(self, day: date) -> str:
        return self._names[day >= self._since]

    def rates(self, start: int, end: int) -> list[Decimal]:
        """TDI of each day from `start`, counted, to `end`, left out."""
        rates = []
        for rank, percent in enumerate(self._percents[start:end], start):
            if percent is None:
                day = self.calendar.day_at(rank)
                text = msg(
                    "Supply the %(index)s rate of %(day)s.", index=self._name_on(day), day=day
                )
                raise MissingInput(text, "index")
            rates.append(daily_rate(percent))
        return rates

    def factor(self, start: int, end: int, share: Decimal) -> Decimal:
        """FatorDI for `share` % of the rate."""
        product, fraction = ONE, share / 100
        for rate in self.rates(start, end):
            term = (1 + rate * fraction).quantize(_SIXTEEN_PLACES, ROUND_DOWN)
            product = (product * term).quantize(_SIXTEEN_PLACES, ROUND_DOWN)
            if product > 10**12:
                raise MissingInput(
                    msg("Correct the terms: the accrued value is too large."), "terms"
                )
        return round_half_up(product, 8)

    def last_used(self, end: int) -> Input:
        day = self.calendar.day_at(end - 1)
        name = self._name_on(day)
        label = msg("Last %(index)s rate used, yearly (%%)", index=name)
        return Input(label, self._percents[end - 1] or from_units(0, 2), name, day)

    def factors(self, starts: Ints, shares: Floats) -> tuple[Floats, Flags]:
        """`factor` up to the market's day in units of 1e-8, and which must be redone exactly.

        The logarithm of the product is a power series in the share, whose coefficients are
        running sums over the days. So the cost does not grow with the length of the accrual.
        """
        holes, sums, largest = self._running_sums
        days = len(self._percents) - starts
        fractions = shares / 100
        logs = np.zeros(len(starts))
        for order in range(_SERIES_TERMS, 0, -1):
            total = (sums[order - 1][-1] - sums[order - 1][starts]) / 1e8**order
            logs = fractions * (total / order - logs)
        units = np.exp(logs) * 1e8
        # Each day adds error: two truncations at 16 decimals, and the terms that the series omits.
        drift = days * (3e-16 + (fractions * largest) ** (_SERIES_TERMS + 1))
        whole, doubtful = round_floats(units, units * (drift + FLOAT_ERROR * (1 + np.abs(logs))))
        return whole, doubtful | (holes[-1] > holes[starts])

    @cached_property
    def _running_sums(self) -> tuple[Ints, list[Floats], float]:
        percents = self._percents[self._first :]
        units = {p: to_units(daily_rate(p), 8) for p in set(percents) if p is not None}
        rates = np.r_[np.zeros(1 + self._first), [0 if p is None else units[p] for p in percents]]
        missing = np.array([p is None for p in percents], dtype=bool)
        holes = np.cumsum(np.r_[False, np.ones(self._first, dtype=bool), missing])
        sums = [np.cumsum(rates**order) for order in range(1, _SERIES_TERMS + 1)]
        return holes, sums, float(np.abs(rates).max()) / 1e8
