"""Months as whole numbers, counted from year zero."""

from __future__ import annotations

from calendar import monthrange
from datetime import date

import numpy as np

from mam.core.calendars import FIRST_DAY, LAST_DAY, Ints


def month_of(day: date) -> int:
    return day.year * 12 + day.month - 1


def day_in(month: int, day: int = 1) -> date:
    """That day of the month, or the month's last if it is shorter."""
    year, index = divmod(month, 12)
    return date(year, index + 1, day if day <= 28 else min(day, monthrange(year, index + 1)[1]))


def month_end(day: date) -> date:
    return day_in(month_of(day), 31)


def months_after(day: date, months: int) -> date:
    return day_in(month_of(day) + months, day.day)


_FIRST = month_of(FIRST_DAY)
_STARTS = np.array([day_in(month).toordinal() for month in range(_FIRST, month_of(LAST_DAY) + 2)])


def ordinals_in(months: Ints, days: Ints) -> Ints:
    """`day_in` for arrays, as ordinals."""
    offsets = months - _FIRST
    return np.minimum(_STARTS[offsets] + days, _STARTS[offsets + 1]) - 1


def split(ordinals: Ints) -> tuple[Ints, Ints]:
    """The month and the day of the month of each ordinal."""
    offsets = np.searchsorted(_STARTS, ordinals, side="right") - 1
    return offsets + _FIRST, ordinals - _STARTS[offsets] + 1
