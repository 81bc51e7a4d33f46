"""Rows of cells, whichever kind of file they came from."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from xlsxwriter.utility import xl_col_to_name

from mam.core.parsing import fold
from mam.core.plain_text import plain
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


class Merge(NamedTuple):
    """Cells that show as one. Rows count from 1 and columns from 0, and both ends are inside."""

    top: int
    left: int
    bottom: int
    right: int

    @property
    def label(self) -> str:
        return f"{xl_col_to_name(self.left)}{self.top}:{xl_col_to_name(self.right)}{self.bottom}"


@dataclass(frozen=True)
class Sheet:
    """`rows()` yields each row with its number, afresh on every call."""

    rows: Callable[[], Iterator[tuple[int, Row]]]
    name: str = ""
    hidden: bool = False
    delimiter: str = ""
    # Roughly the bytes of memory that a workbook's sheet holds.
    size: int = 0
    merges: Sequence[Merge] = field(default=(), compare=False)
    hidden_rows: Collection[int] = field(default=(), compare=False)
    counts_from_1904: bool = False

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

    def merged_values(self, below: int = 0) -> dict[Merge, Cell]:
        """The merges that start below this row and hold something, from the top down."""
        by_top: dict[int, list[Merge]] = {}
        for merge in self.merges:
            if merge.top > below:
                by_top.setdefault(merge.top, []).append(merge)
        values = {}
        # Only a damaged file has merges that overlap, and they could cost any amount of time.
        reach: dict[int, int] = {}
        for number, row in self.rows() if by_top else ():
            for merge in by_top.pop(number, ()):
                is_free = reach.get(merge.left, 0) < number
                if is_free and merge.left < len(row) and not is_blank(row[merge.left]):
                    values[merge], reach[merge.left] = row[merge.left], merge.bottom
            if not by_top:
                break
        return values

    def rows_as_shown(self) -> Iterator[tuple[int, Row]]:
        """`rows()`, with a cell that is merged downwards repeated in each row that holds more."""
        waiting = list(self.merged_values().items())[::-1]
        running: dict[int, tuple[int, Cell]] = {}
        for number, row in self.rows():
            while waiting and waiting[-1][0].top <= number:
                merge, value = waiting.pop()
                running[merge.left] = merge.bottom, value
            running = {left: pair for left, pair in running.items() if pair[0] >= number}
            if running and not all(map(is_blank, row)):
                row = [running[n][1] if n in running else cell for n, cell in enumerate(row)]
            yield number, row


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
            return " ".join(plain(cell).split())
        case Percent():
            return f"{decimal_of(cell.fraction * 100):f}%"
        case Broken():
            return cell.shown
        case date():
            return f"{cell:%d/%m/%Y}"
    return f"{decimal_of(cell):f}"
