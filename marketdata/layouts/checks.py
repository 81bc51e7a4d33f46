"""Doubts that several market data layouts share."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from mam.core.batches import CURRENT
from mam.core.calendars import OutsideCalendar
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
