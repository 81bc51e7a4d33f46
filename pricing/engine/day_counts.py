"""Fractions of a year in calendar days."""

from __future__ import annotations

from calendar import isleap
from collections.abc import Callable
from datetime import date
from decimal import Decimal

BUSINESS = "DU/252"
ACTUAL_360 = "ACT/360"


def _actual_actual(start: date, end: date) -> Decimal:
    """ISDA's: each day weighs by the length of its own year."""
    return end.year - start.year + _into_year(end) - _into_year(start)


def _into_year(day: date) -> Decimal:
    return Decimal((day - date(day.year, 1, 1)).days) / (365 + isleap(day.year))


def _thirty_360(start: date, end: date) -> Decimal:
    """The bond basis: a last day of 31 is 30 only if the first is 30 or 31."""
    first = min(start.day, 30)
    last = min(end.day, 30) if first == 30 else end.day
    return (
        Decimal(360 * (end.year - start.year) + 30 * (end.month - start.month) + last - first) / 360
    )


YEAR_FRACTIONS: dict[str, Callable[[date, date], Decimal]] = {
    ACTUAL_360: lambda start, end: Decimal((end - start).days) / 360,
    "ACT/365": lambda start, end: Decimal((end - start).days) / 365,
    "ACT/ACT": _actual_actual,
    "30/360": _thirty_360,
}
