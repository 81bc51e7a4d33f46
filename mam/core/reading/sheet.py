"""Rows of cells, whichever kind of file they came from."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

from mam.core.parsing import fold
from mam.core.reading.problems import BadFile

# How far down a header is looked for.
HEAD_ROWS = 40
LONGEST_TITLE = 80


@dataclass(frozen=True, slots=True)
class Percent:
    """A cell that Excel shows as 13,5% and stores as 0.135."""

    fraction: float


@dataclass(frozen=True, slots=True)
class Broken:
    """A cell that holds an Excel error, or a formula that was never calculated."""

    shown: str


Cell = str | float | date | Percent | Broken
Row = Sequence[Cell]


@dataclass(frozen=True)
class Sheet:
    """`rows()` yields each row with its number, afresh on every call."""

    rows: Callable[[], Iterator[tuple[int, Row]]]
    name: str = ""
    hidden: bool = False
    delimiter: str = ""
    # Roughly the bytes of memory that a workbook's sheet holds.
    size: int = 0

    @cached_property
    def head(self) -> list[tuple[int, Row]]:
        """The first rows that hold anything."""
        head = []
        # Split by the wrong delimiter, quotes may not pair up. Reading reports a real fault.
        with suppress(BadFile):
            for number, row in self.rows():
                if not all(map(is_blank, row)):
                    head.append((number, row))
                if len(head) == HEAD_ROWS:
                    break
        return head

    @cached_property
    def head_titles(self) -> list[list[str]]:
        """Each row of `head` as a header. Every layout asks, to see whether the file is its own."""
        return [titles_of(row) for _, row in self.head]


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell.strip()


def titles_of(row: Row) -> list[str]:
    return [text_of(cell)[:LONGEST_TITLE] for cell in row]


def title_keys(titles: Iterable[str]) -> frozenset[str]:
    return frozenset(fold(title) for title in titles if title)


def decimal_of(number: float) -> Decimal:
    """The 15 digits that Excel keeps, without the binary noise beyond them."""
    text = f"{number + 0.0:.15g}"
    return Decimal(format(Decimal(text), "f") if "e" in text else text)


def text_of(cell: Cell) -> str:
    """The cell much as its author saw it, with single spaces."""
    match cell:
        case str():
            return " ".join(cell.split())
        case Percent():
            return f"{decimal_of(cell.fraction * 100):f}%"
        case Broken():
            return cell.shown
        case date():
            return f"{cell:%d/%m/%Y}"
    return f"{decimal_of(cell):f}"
