"""Doubts that several market data layouts share."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from mam.core.batches import CURRENT
from mam.core.calendars import FIRST_DAY, LAST_DAY, OutsideCalendar
from mam.core.messages import Message, msg
from mam.core.reading import Problem, Table

ZERO = msg("Zero stands for a figure that is missing.")
# A curve may lose one vertex, or this share of them. Interpolation bridges no more.
BRIDGED_SHARE = 0.1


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


def refuse_zeros(table: Table, *columns: str) -> None:
    for column in columns:
        for index in table.where(column, [0]):
            table.refuse(index, column, ZERO)


def is_bridged(lost: int, vertices: int) -> bool:
    """Whether a curve still stands without `lost` of its vertices."""
    return lost <= max(1, vertices * BRIDGED_SHARE)


def lacks_vertices(curve: str, lost: int) -> Problem:
    return Problem(
        msg(
            "The curve %(name)s lacks vertices (%(count)s). Rates at those terms are worked out "
            "from the others.",
            name=curve,
            count=lost,
        )
    )


def too_few_vertices(curve: str, lost: int) -> Message:
    return msg(
        "The curve %(name)s lacks too many vertices (%(count)s), so none of it was stored.",
        name=curve,
        count=lost,
    )


def check_vertices(table: Table) -> None:
    """The last check of a publisher's curves, which says what their odd rows do to each."""
    # A rate that is truly zero lies between its neighbours, so little is lost with it.
    refuse_zeros(table, "taxa")
    if len(names := set(table["curva"]) - {None}) == 1:
        # In a file of one curve, a row that does not tell its curve is of that one.
        table.columns["curva"] = [*names] * len(table)
    sizes = Counter(table["curva"])
    for curve, lost in Counter(table["curva"][index] for index in table.odd).items():
        if curve and is_bridged(lost, sizes[curve]):
            table.warnings.append(lacks_vertices(curve, lost))
        elif curve:
            table.refuse_readable(table.where("curva", [curve]), "", too_few_vertices(curve, lost))
