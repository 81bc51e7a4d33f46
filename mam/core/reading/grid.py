"""Lays out the sheets of a file that lists its cells one by one, within the limits on size."""

from collections.abc import Iterator
from functools import partial

from mam.core import limits
from mam.core.messages import msg
from mam.core.reading import bounds
from mam.core.reading.problems import OverLimit, Problem
from mam.core.reading.sheet import Cell, Merge, Row, Sheet, is_blank
from mam.core.reading.workbook_size import ALWAYS_FITS, CELL_BYTES, CELLS_FOR_EACH_FILLED

MOST_SHEETS = 1000


class Room:
    """What a file's sheets have taken between them. One short tag can span many cells."""

    def __init__(self) -> None:
        self.cells = self.listed = self.rows = self.sheets = 0

    def take(self, cells: int) -> None:
        self.cells, self.listed = self.cells + cells, self.listed + 1
        if self.cells > limits.CELLS:
            raise bounds.too_many_cells()
        if self.cells > max(ALWAYS_FITS, self.listed * CELLS_FOR_EACH_FILLED):
            raise OverLimit(msg("Its tables are very large and mostly empty. Save it as CSV."))


class Grid:
    def __init__(self, room: Room) -> None:
        self.room = room
        self.rows: dict[int, list[Cell]] = {}
        self.merges: list[Merge] = []
        self.hidden_rows: set[int] = set()
        # The row being filled, from 1, and its next column, from 0.
        self.row = self.column = 0
        room.sheets += 1
        if room.sheets > MOST_SHEETS:
            raise OverLimit(msg("It has more than %(limit)s tables. Split it.", limit=MOST_SHEETS))

    def start_row(self, number: int, is_hidden: bool) -> None:
        self.row, self.column = number, 0
        self.room.rows += 1
        bounds.check_rows(max(number, self.room.rows))
        if is_hidden:
            self.hidden_rows.add(number)

    def add(self, cell: Cell, height: int = 1, width: int = 1) -> None:
        place, self.column = self.column, self.column + width
        if is_blank(cell):
            return
        if place >= limits.COLUMNS:
            raise OverLimit([Problem(bounds.too_many_columns(), self.row)])
        cells = self.rows.setdefault(self.row, [])
        self.room.take(place + 1 - len(cells))
        cells += [""] * (place - len(cells)) + [cell]
        if height > 1 or width > 1:
            self.merges.append(Merge(self.row, place, self.row + height - 1, self.column - 1))

    def sheet(self, name: str, is_hidden: bool = False) -> Sheet:
        return Sheet(
            partial(_rows, self.rows),
            name,
            is_hidden,
            size=sum(map(len, self.rows.values())) * CELL_BYTES,
            merges=self.merges,
            hidden_rows=self.hidden_rows,
        )


def _rows(rows: dict[int, list[Cell]]) -> Iterator[tuple[int, Row]]:
    """All of one width, as a workbook's are."""
    width = max(map(len, rows.values()), default=0)
    return ((number, cells + [""] * (width - len(cells))) for number, cells in rows.items())
