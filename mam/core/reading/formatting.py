"""What a sheet's merged cells, hidden rows and date system mean for the table read from it."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass

from mam.core.messages import msg
from mam.core.parsing import excerpt
from mam.core.reading.kinds import Day
from mam.core.reading.sheet import Cell, Merge, is_blank, text_of
from mam.core.reading.table import Table
from mam.core.reading.template import Column, Header

# From the first day of Excel's usual date system to that of the Macintosh's.
DAYS_TO_1904 = 1462


@dataclass
class Formatting:
    """For the table's sheet at `place`, while its cells are still untyped."""

    table: Table
    header: Header
    place: int

    def __post_init__(self) -> None:
        self.merged = self.header.sheet.merged_values(below=self.header.row)

    def headings(self) -> Iterator[int]:
        """The rows that hold only a text merged across columns, such as a section's title."""
        for merge, value in self.merged.items():
            if isinstance(value, str) and len(self._columns(merge)) > 1:
                for index in self._indexes(merge.top, merge.top):
                    read = (self.table[c.name][index] for c in self.header.columns if c)
                    if all(is_blank(cell) or cell == value for cell in read):
                        cause = msg(
                            "“%(text)s”, merged over %(cells)s, was taken for a heading and "
                            "not read.",
                            text=excerpt(value),
                            cells=merge.label,
                        )
                        self.table.warn(index, "", cause)
                        yield index

    def apply(self) -> None:
        for merge, value in self.merged.items():
            self._fill(merge, value)
        sheet, table, rows = self.header.sheet, self.table, self._indexes()
        hidden = [index for index in rows if table.lines[index] in sheet.hidden_rows]
        cause = msg(
            "This row is hidden or filtered out, and was read like the others. If it should not "
            "count, void this file and delete the row."
        )
        table.warn_once(hidden, "", cause)
        for column in self.header.columns if sheet.counts_from_1904 else ():
            if column and isinstance(column.kind, Day):
                cells = table[column.name]
                for index in rows:
                    # A day's number, in a cell with no date format. 20250211 is no such number.
                    if isinstance(cells[index], float) and cells[index] < 100_000:
                        cells[index] += DAYS_TO_1904

    def _fill(self, merge: Merge, value: Cell) -> None:
        columns, indexes = self._columns(merge), self._indexes(merge.top, merge.bottom)
        if not (columns and indexes):
            return
        shown = {"text": excerpt(text_of(value)), "cells": merge.label}
        if sum(map(bool, self.header.titles[merge.left : merge.right + 1])) > 1:
            cause = msg(
                "“%(text)s” is merged over %(cells)s, which are different columns. Unmerge them "
                "and fill each one.",
                **shown,
            )
            self.table.refuse(indexes[0], columns[0].name, cause)
        elif len(indexes) > 1 and not columns[0].may_be_merged:
            cause = msg(
                "%(text)s is merged over %(cells)s, and may be the total of those rows or the "
                "figure of each. Unmerge them and give each row its own.",
                **shown,
            )
            self.table.refuse(indexes[0], columns[0].name, cause)
        for index in indexes:
            self.table[columns[0].name][index] = value

    def _columns(self, merge: Merge) -> list[Column]:
        return list(filter(None, self.header.columns[merge.left : merge.right + 1]))

    def _indexes(self, top: int = 0, bottom: float = float("inf")) -> range:
        """Those of the table's rows that came from these rows of the sheet."""
        table = self.table
        start, end = [*table.sheet_starts[self.place : self.place + 2], len(table)][:2]
        return range(
            bisect_left(table.lines, top, start, end), bisect_right(table.lines, bottom, start, end)
        )
