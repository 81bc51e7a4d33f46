"""What an undoing would change, said before it is done."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from typing import Any, NamedTuple

from mam.core.messages import Message

LINKS_SHOWN = 12


class Consequence(NamedTuple):
    text: Message
    # What it is about: each a label, with a record or an address.
    links: Sequence[tuple[Any, Any]] = ()

    @property
    def shown(self) -> Sequence[tuple[Any, Any]]:
        return self.links[:LINKS_SHOWN]

    @property
    def left_out(self) -> int:
        return len(self.links[LINKS_SHOWN:])


DaysReader = Callable[[Any, date], Iterable[Consequence]]
_days_readers: list[DaysReader] = []


def days_reader(read: DaysReader) -> DaysReader:
    """Only pricing knows its runs, so it plugs in here for the packages below it."""
    _days_readers.append(read)
    return read


def days_resting_on(row: Any, since: date) -> Iterable[Consequence]:
    """The days from `since` on that were priced with an observation."""
    return _days_readers[-1](row, since)
