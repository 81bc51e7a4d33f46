"""What was understood of a message, and what the analyst may say of it."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from enum import Enum

from mam.core.errors import Refused
from mam.core.messages import Message, msg, noop
from marketdata.broker_messages.checks import Item, LeftOut
from marketdata.broker_messages.grids import GridColumn
from marketdata.broker_messages.names import Habit
from marketdata.broker_messages.parts import Part
from marketdata.models import Quote


class Role(Enum):
    FIGURES = noop("Quotes")
    HEADING = noop("Heading")
    UNKNOWN_HEADING = noop("Not understood")
    HEADER = noop("Column titles")
    TEXT = noop("No quote here")
    OLDER = noop("Not of this message")
    DROPPED = noop("Dropped")


@dataclass(frozen=True)
class Choices:
    """What the analyst says of a message, over what it says itself."""

    broker: str = ""
    day: date | None = None
    # By a habit's kind and text, its meaning.
    taught: Mapping[tuple[str, str], str] = field(default_factory=dict)
    # The keys of lines.
    dropped: Collection[str] = ()


@dataclass
class Line:
    part: Part
    key: str
    number: int
    text: str
    role: Role = Role.TEXT
    items: list[Item] = field(default_factory=list)


@dataclass
class Reading:
    lines: list[Line] = field(default_factory=list)
    columns: list[GridColumn] = field(default_factory=list)
    notices: list[Message] = field(default_factory=list)
    # What to remember if it is stored.
    learnt: dict[Habit, str] = field(default_factory=dict)
    # Whether any figure was found to be some broker's.
    has_broker: bool = False

    def items(self) -> Iterator[tuple[Line, Item]]:
        return ((line, item) for line in self.lines for item in line.items)

    @property
    def quotes(self) -> list[Quote]:
        return [item.quote for _, item in self.items() if item.quote]


def settle_repeats(reading: Reading) -> None:
    """A broker has one quote of a thing on a day. Where it gives two, neither is taken."""
    same = defaultdict(list)
    for line, item in reading.items():
        if quote := item.quote:
            same[quote.day, quote.contributor, quote.code].append((line, item, quote))
    for group in (group for group in same.values() if len(group) > 1):
        agree = len({(q.rate, q.pu, q.unit, q.benchmark) for _, _, q in group}) == 1
        rows = ", ".join(str(line.number) for line, _, _ in group)
        cause = msg(
            "Rows %(rows)s give %(name)s different figures. Keep one of them.",
            rows=rows,
            name=group[0][1].subject,
        )
        repeat = msg("It repeats row %(row)s and was counted once.", row=str(group[0][0].number))
        for _, item, _ in group[1:] if agree else group:
            item.quote, item.cause = None, LeftOut(repeat) if agree else Refused(cause)
