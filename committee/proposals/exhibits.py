"""Tables that a proposal keeps for good, beside its before and after, for its page and its ata."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, Self

from mam.core.messages import Message
from mam.core.rounding import round_half_up


class Exhibit(NamedTuple):
    """A cell is anything that `say` takes. With no columns, each row is a label and its value."""

    title: Message
    columns: Sequence[Message]
    rows: Sequence[Sequence[Any]]
    notes: Sequence[Any] = ()
    # Whether the last row adds up the others.
    has_total: bool = False

    @property
    def headings(self) -> list[tuple[Message, bool]]:
        return list(zip(self.columns, self._of_numbers, strict=False))

    @property
    def lines(self) -> list[list[tuple[Any, bool]]]:
        """Each cell, with whether its column holds numbers."""
        numbers = self._of_numbers
        rows = zip(*map(_aligned, zip(*self.rows, strict=True)), strict=True)
        return [list(zip(row, numbers, strict=True)) for row in rows]

    @property
    def _of_numbers(self) -> list[bool]:
        return [
            bool(self.columns) and any(isinstance(cell, Decimal) for cell in column)
            for column in zip(*self.rows, strict=True)
        ]

    def to_json(self) -> list[Any]:
        rows = [
            list(map(pack, row)) for row in ([self.title], self.columns, self.notes, *self.rows)
        ]
        return [self.has_total, *rows]

    @classmethod
    def from_json(cls, data: Sequence[Any]) -> Self:
        [title], columns, notes, *rows = (list(map(unpack, row)) for row in data[1:])
        return cls(title, columns, rows, notes, data[0])


def _aligned(column: Sequence[Any]) -> list[Any]:
    """Its decimals all take as many places as the longest has."""
    places = [-int(cell.as_tuple().exponent) for cell in column if isinstance(cell, Decimal)]
    most = max([0, *places])
    return [Decimal(f"{cell:.{most}f}") if isinstance(cell, Decimal) else cell for cell in column]


def two_places(value: Decimal | None) -> Decimal | None:
    return None if value is None else round_half_up(value, 2)


def total(values: Iterable[Decimal | None]) -> Decimal | None:
    """None if any is unknown."""
    known = list(values)
    return None if None in known else two_places(sum(filter(None, known), Decimal(0)))


def pack(value: Any) -> Any:
    return None if value is None else Message("", {"value": value}).to_json()["values"]


def unpack(values: Any) -> Any:
    return values and Message.from_json({"text": "", "values": values}).values["value"]
