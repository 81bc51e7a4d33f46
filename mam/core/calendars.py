"""The national business-day calendar, by rule, for single dates and for arrays of them.

Arrays hold dates as ordinals (`date.toordinal()`), so that a count is two table look-ups.
"""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date, timedelta
from functools import lru_cache

import dateutil.easter
import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]

FIRST_DAY = date(1990, 1, 1)
LAST_DAY = date(2199, 12, 31)

# Law 14,759 made 20 November a holiday from 2024. Prices dated before the market adopted it
# count every future 20 November as a business day.
NOVEMBER_20_ADOPTED = date(2023, 12, 26)
NOVEMBER_20_FIRST_YEAR = 2024
# B3 has opened on the holidays of São Paulo since 2022.
SAO_PAULO_LAST_YEAR = 2021
# B3 shut outside its rules when the World Cup opened in São Paulo.
WORLD_CUP_OPENING = date(2014, 6, 12)

_FIXED = ((1, 1), (4, 21), (5, 1), (9, 7), (10, 12), (11, 2), (11, 15), (12, 25))
_FROM_EASTER = (-48, -47, -2, 60)  # Carnival Monday and Tuesday, Good Friday, Corpus Christi
_ORIGIN = FIRST_DAY.toordinal()


class OutsideCalendar(ValueError):
    """A date before `FIRST_DAY` or after `LAST_DAY`."""

    def __init__(self) -> None:
        super().__init__(f"The calendar covers {FIRST_DAY} to {LAST_DAY}.")


class Calendar:
    """Business days under one version of the holiday list. Get one from `national`."""

    def __init__(
        self, november_20: bool, decreed: frozenset[date], shut: frozenset[date] = frozenset()
    ) -> None:
        self.november_20 = november_20
        self.decreed = decreed
        # The business days that people recorded as having no session at B3.
        self.shut = shut
        ordinals = np.arange(_ORIGIN, LAST_DAY.toordinal() + 1)
        self._open = (ordinals - 1) % 7 < 5
        years = range(FIRST_DAY.year, LAST_DAY.year + 1)
        self._open[[d.toordinal() - _ORIGIN for year in years for d in self.holidays(year)]] = False
        self._rank: Ints = np.cumsum(self._open) - self._open
        self._days = ordinals[self._open]

    @classmethod
    def national(
        cls, as_of: date, decreed: Iterable[date] = (), shut: Iterable[date] = ()
    ) -> Calendar:
        """The calendar as known on the valuation date `as_of`, plus any decreed holidays."""
        return _national(as_of >= NOVEMBER_20_ADOPTED, frozenset(decreed), frozenset(shut))

    def holidays(self, year: int) -> list[date]:
        """The year's holidays in order, those on weekends included."""
        sunday = easter(year)
        days = {date(year, month, day) for month, day in _FIXED}
        days.update(sunday + timedelta(offset) for offset in _FROM_EASTER)
        days.update(day for day in self.decreed if day.year == year)
        if self.november_20 and year >= NOVEMBER_20_FIRST_YEAR:
            days.add(date(year, 11, 20))
        return sorted(days)

    def is_business_day(self, day: date) -> bool:
        return bool(self._open[_offset(day)])

    def is_trading_day(self, day: date) -> bool:
        """Whether B3 holds a session. It shuts on some days that still accrue interest."""
        if not self.is_business_day(day) or (day.month, day.day) == (12, 24):
            return False
        if day in self.shut or day in (WORLD_CUP_OPENING, self.preceding(date(day.year, 12, 31))):
            return False
        return not (day.year <= SAO_PAULO_LAST_YEAR and _is_sao_paulo_holiday(day))

    def last_session(self, day: date) -> date:
        """The day itself if B3 opens, else the last day that it did."""
        while not self.is_trading_day(day):
            day = self.shift(day, -1)
        return day

    def following(self, day: date) -> date:
        """The day itself if it is a business day, else the next one."""
        return self.day_at(self.rank(day))

    def preceding(self, day: date) -> date:
        """The day itself if it is a business day, else the one before."""
        return day if self.is_business_day(day) else self.day_at(self.rank(day) - 1)

    def shift(self, day: date, n: int) -> date:
        """The n-th business day after `day`, or before it if n < 0. Zero is `following`."""
        if n > 0 and not self.is_business_day(day):
            n -= 1
        return self.day_at(self.rank(day) + n)

    def count(self, start: date, end: date) -> int:
        """The du: business days from `start`, counted, to `end`, left out. Negative backwards."""
        return self.rank(end) - self.rank(start)

    def business_days(self, start: date, end: date) -> list[date]:
        """Business days from `start` to `end`, both included."""
        stop = self.rank(end) + self.is_business_day(end)
        return [date.fromordinal(day) for day in self._days[self.rank(start) : stop].tolist()]

    def rank(self, day: date) -> int:
        """How many business days come before `day`. A holiday shares the next one's rank."""
        return self._rank.item(_offset(day))

    def day_at(self, rank: int) -> date:
        """The business day of that rank."""
        if not 0 <= rank < len(self._days):
            raise OutsideCalendar
        return date.fromordinal(self._days.item(rank))

    def ranks(self, ordinals: Ints) -> Ints:
        """`rank` for an array of ordinals."""
        offsets = ordinals - _ORIGIN
        if offsets.size and (offsets.min() < 0 or offsets.max() >= len(self._rank)):
            raise OutsideCalendar
        return self._rank[offsets]

    def ordinals_at(self, ranks: Ints) -> Ints:
        """`day_at` for an array of ranks, as ordinals."""
        if ranks.size and (ranks.min() < 0 or ranks.max() >= len(self._days)):
            raise OutsideCalendar
        return self._days[ranks]


def easter(year: int) -> date:
    """Easter Sunday in the Gregorian calendar."""
    return dateutil.easter.easter(year)


@lru_cache(maxsize=16)
def _national(november_20: bool, decreed: frozenset[date], shut: frozenset[date]) -> Calendar:
    return Calendar(november_20, decreed, shut)


def _is_sao_paulo_holiday(day: date) -> bool:
    # In 2020 the last two were brought forward by decree, and B3 opened on their usual dates.
    since = {(1, 25): FIRST_DAY.year, (7, 9): 1997, (11, 20): 2007}.get((day.month, day.day))
    return since is not None and day.year >= since and (day.year != 2020 or day.month == 1)


def _offset(day: date) -> int:
    if not FIRST_DAY <= day <= LAST_DAY:
        raise OutsideCalendar
    return day.toordinal() - _ORIGIN
