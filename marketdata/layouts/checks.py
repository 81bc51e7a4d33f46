"""Doubts that several market data layouts share."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from mam.core.batches import CURRENT
from mam.core.calendars import FIRST_DAY, LAST_DAY, OutsideCalendar
from mam.core.messages import msg
from mam.core.reading import Table


def warn_of_closed_days(table: Table, indexes: Iterable[int]) -> None:
    """Once for each date in these rows on which the market was closed."""
    first: dict[date, int] = {}
    for index in indexes:
        first.setdefault(table["data"][index], index)
    if not first:
        return
    calendar = CURRENT.calendar(max(first))
    for day, index in first.items():
        with suppress(OutsideCalendar):
            if not calendar.is_business_day(day):
                table.warn(index, "data", msg("%(day)s is not a business day.", day=day))


def check_days(table: Table, column: str = "data") -> None:
    """Refuse the dates on which no business day can be counted."""
    outside = {
        day for day in table[column] if day and not FIRST_DAY.year < day.year < LAST_DAY.year
    }
    for index in table.where(column, outside):
        cause = msg("%(day)s is outside the calendar.", day=table[column][index])
        table.refuse(index, column, cause)
