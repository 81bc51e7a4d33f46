"""What a period report is made of. Its page, PDF and workbook all show these same objects.

A `Figure` is worked out from a `Selection` of rows and remembers it, so the two cannot disagree.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

from mam.core.messages import Message, msg
from mam.core.rounding import round_half_up

ZERO = Decimal("0.00")
TOTAL = msg("Total")


@dataclass(frozen=True)
class Link:
    """A value, and the address of the record that it comes from."""

    value: Any
    url: str


@dataclass(frozen=True)
class Figure:
    """A value, and the rows behind it: a table's key, and the text of some of its columns."""

    value: Any
    table: str
    where: dict[str, str]


def plain(cell: Any) -> Any:
    return cell.value if isinstance(cell, Link | Figure) else cell


@dataclass
class Table:
    key: str
    title: Message
    # Each label by the column's name.
    columns: dict[str, Message]
    rows: list[Sequence[Any]]
    # The last row adds up the others.
    has_total: bool = False

    @cached_property
    def places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.columns)}

    def where(self, /, **cells: Any) -> "Selection":
        return Selection(self, {}, self.rows).where(**cells)


@dataclass
class Selection:
    table: Table
    cells: dict[str, str]
    rows: list[Sequence[Any]]

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, /, **cells: Any) -> "Selection":
        wanted, rows = {name: str(value) for name, value in cells.items()}, self.rows
        for name, text in wanted.items():
            place = self.table.places[name]
            rows = [row for row in rows if str(plain(row[place])) == text]
        return Selection(self.table, self.cells | wanted, rows)

    def by(self, column: str) -> list[tuple[Any, "Selection"]]:
        """Each value of the column with its rows, in the order in which they first come."""
        place, groups = self.table.places[column], defaultdict(list)
        for row in self.rows:
            groups[str(plain(row[place]))].append(row)
        return [
            (plain(rows[0][place]), Selection(self.table, self.cells | {column: text}, rows))
            for text, rows in groups.items()
        ]

    def values(self, column: str) -> list[Any]:
        place = self.table.places[column]
        return [value for row in self.rows if (value := plain(row[place])) is not None]

    def figure(self, value: Any) -> Figure:
        return Figure(value, self.table.key, self.cells)

    def count(self) -> Figure:
        return self.figure(len(self))

    def total(self, column: str) -> Figure:
        return self.figure(sum(self.values(column), ZERO))

    def measure(self, column: str, statistic: Callable[[Iterable[Decimal]], Decimal]) -> Figure:
        values = self.values(column)
        return self.figure(round_half_up(statistic(values), 2) if values else None)

    def share(self, part: Decimal | int, whole: Decimal | int) -> Figure:
        """In %."""
        return self.figure(round_half_up(Decimal(100) * part / whole, 1) if whole > 0 else None)


@dataclass
class Chart:
    key: str
    title: Message
    unit: Message
    # Days, for lines. Anything else names a bar.
    x: list[Any]
    # Each with its label.
    series: list[tuple[Message, list[Any]]]


@dataclass
class Stat:
    """A key figure."""

    label: Message
    figure: Figure


@dataclass
class Section:
    key: str
    title: Message
    # How its figures are worked out.
    method: Message
    tables: list[Table] = field(default_factory=list)
    # The tables that its figures open.
    details: list[Table] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    # The rest goes on the first page. A sentence is a `Figure` of the rows that it speaks of.
    sentences: list[Figure] = field(default_factory=list)
    stats: list[Stat] = field(default_factory=list)
    attention: list[Figure] = field(default_factory=list)
    missing: list[Message] = field(default_factory=list)
    lead_chart: Chart | None = None

    def tell(self, rows: Selection, text: Message) -> None:
        self.sentences.append(rows.figure(text))

    def flag(self, rows: Selection, text: Message) -> None:
        """Call for attention if there are such rows. `text` has a slot for their `count`."""
        if rows:
            counted = Message(text.text, {**text.values, "count": Decimal(len(rows))})
            self.attention.append(rows.figure(counted))


_JOINED = {"tables", "details", "charts", "sentences", "stats", "attention", "missing"}


@dataclass
class Contents:
    first: date
    last: date
    sections: list[Section]

    def __getitem__(self, part: str) -> list[Any]:
        """That list of every section, such as `stats`, joined."""
        if part not in _JOINED:
            raise KeyError(part)
        return [one for section in self.sections for one in getattr(section, part)]

    @property
    def lead_charts(self) -> list[Chart]:
        return [section.lead_chart for section in self.sections if section.lead_chart]
