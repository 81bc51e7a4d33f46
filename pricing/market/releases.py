"""Which values of a series stand, when files give one date under different release dates.

The engine takes the latest released by the pricing day. That alone would let a value outlive its
correction, or let a file with no release date bring a number forward.
"""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, timedelta
from decimal import Decimal

from pricing.engine import IndexValue
from pricing.engine.indices import MONTHLY
from pricing.engine.months import month_of

# A daily figure is out by the next business day, even across Carnival.
_DAILY_DELAY = timedelta(days=5)

Releases = dict[date | None, Decimal]


def standing(series: str, arrived: Iterable[IndexValue]) -> list[IndexValue]:
    """The values that stand, by date. `arrived` is in the order of import."""
    days: dict[date, Releases] = defaultdict(dict)
    for value in arrived:
        held = days[value.day]
        # Each projection is a figure of its own, not a copy of the one before.
        if not held or "_PROJECAO" in series:
            held[value.released] = value.value
        elif value.released:
            _add_dated(held, series, value, value.released)
        else:
            _add_undated(held, series, value)
    return [
        IndexValue(day, value, released)
        for day in sorted(days)
        for released, value in days[day].items()
    ]


def _add_dated(held: Releases, series: str, new: IndexValue, released: date) -> None:
    """It corrects its own release and the later copies of it, and dates an undated value."""
    wrong = held.get(released)
    held.update(
        {out: new.value for out, v in held.items() if out and out > released and v == wrong}
    )
    held[released] = new.value
    if series in MONTHLY and (held.get(None) == new.value or released <= _due(series, new.day)):
        held.pop(None, None)


def _add_undated(held: Releases, series: str, new: IndexValue) -> None:
    """It corrects the first release, under that one's date. Later revisions keep their own."""
    if series in MONTHLY and new.value in held.values():
        return
    due = _due(series, new.day)
    wrong = {value for out, value in held.items() if out is None or out <= due}
    held.update({out: new.value for out, v in held.items() if v in wrong} or {None: new.value})


def _due(series: str, day: date) -> date:
    if series in MONTHLY:
        return MONTHLY[series].due_date(month_of(day))
    return day + _DAILY_DELAY
