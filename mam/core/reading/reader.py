"""Reads a document against a template: finds its rows, then has their columns typed."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from difflib import get_close_matches
from itertools import islice, pairwise

from mam.core import limits, progress
from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.core.parsing import ParseError, excerpt, fold, parse_date
from mam.core.reading import bounds
from mam.core.reading.column_types import NO_VALUE, type_columns
from mam.core.reading.document import Document
from mam.core.reading.formatting import Formatting
from mam.core.reading.kinds import (
    Number,
    Registered,
    Text,
    squeeze,
)
from mam.core.reading.matching import suits
from mam.core.reading.problems import CUT_OFF, BadFile, Problem, UnknownHeader
from mam.core.reading.sheet import Cell, Row, is_blank, text_of
from mam.core.reading.table import Table
from mam.core.reading.template import Header, Template
from mam.core.reading.totals import total_rows

# Small, so that rows are freed before the garbage collector promotes them. Promoted rows cause full
# collections, which scan every column.
CHUNK_ROWS = 200
# Up to this share, short rows are faults and not the habit of the program that saved the file.
RARE_SHARE = 0.05
_TITLE_WORDS = re.compile("referencia|titulos p|mercado secundario")
_DATE_IN_TITLE = re.compile(r"\d\d?[-/.]\w{1,3}[-/.]\d{2,4}|\d{4}-\d\d-\d\d")


def read_table(document: Document, template: Template) -> Table:
    """Raises `BadFile` if no row can be read; faults of single rows are left in the table."""
    headers = template.headers(document)
    if not headers:
        names = ", ".join(column.name for column in template.columns if column.required)
        raise BadFile(msg("No header row was found with the columns %(names)s.", names=names))
    table = Table(
        columns={column.name: [] for column in template.columns},
        published=template.published,
        incidental={column.name for column in template.columns if column.incidental},
    )
    sheets = [_SheetReader(document, header, table) for header in headers]
    for sheet in sheets:
        sheet.check_header()
    if table.problems and not template.published and any(header.missing for header in headers):
        raise UnknownHeader(table.problems)
    table.raise_problems()
    for sheet in sheets:
        sheet.check_rows_above()
        sheet.gather()
    if not template.published:
        _read_as_shown(table, template, headers)
    table.require_rows()
    _report_unread_sheets(document, headers, table)
    type_columns(table, template, headers[0].sheet.delimiter)
    if template.day_column:
        _compare_with_name(table, template.day_column, document.day_in_name)
    for column in template.columns:
        if isinstance(column.kind, Registered):
            _name_as_registered(table, column.name, column.kind)
    return table


def _read_as_shown(table: Table, template: Template, headers: list[Header]) -> None:
    """Leave out a person's totals and headings, and fill in the cells that were merged."""
    sheets = [Formatting(table, header, place) for place, header in enumerate(headers)]
    skipped = {index for sheet in sheets for index in sheet.headings()}
    skipped.update(total_rows(table, template))
    if skipped:
        table.keep(index for index in range(len(table)) if index not in skipped)
    for sheet in sheets:
        sheet.apply()


def _name_as_registered(table: Table, name: str, kind: Registered) -> None:
    """Before any rule that spans rows, so that two codes of one record count as one."""

    def stored(value: str) -> str:
        if isinstance(found := names.get(value, value), Refused):
            raise found
        return found

    if names := kind.as_registered([one for one in dict.fromkeys(table[name]) if one]):
        table.convert(name, stored)


def _compare_with_name(table: Table, name: str, named: date | None) -> None:
    """Up to the 12th, only the file's name can show that its dates are month first."""
    if not named or named.day > 12 or named in table[name]:
        return
    swapped = date(named.year, named.day, named.month)
    for index in table.where(name, [swapped])[:1]:
        cause = msg(
            "This was read as %(read)s, but the file's name says %(named)s. If its dates have the "
            "month first, void this file and write them day first.",
            read=swapped,
            named=named,
        )
        table.warn(index, name, cause)


@dataclass
class _SheetReader:
    """Adds the cells under one header to the table, still untyped."""

    document: Document
    header: Header
    table: Table
    day: date | None = None
    last_row: int = 0
    short_rows: list[int] = field(default_factory=list)
    long_rows: list[int] = field(default_factory=list)
    # Whether some row ends in an empty cell, which shows that the file's writer drops none.
    keeps_blanks: bool = False

    @property
    def sheet_name(self) -> str:
        several = self.document.is_workbook and len(self.document.sheets) > 1
        return self.header.sheet.name if several else ""

    def refuse(self, row: int, cause: Message, column: str = "") -> None:
        self.table.problems.append(Problem(cause, row, column, self.sheet_name))

    def refuse_row(self, row: int, cause: Message) -> None:
        """For a row that is in the table."""
        table = self.table
        table.refuse(bisect_left(table.lines, row, table.sheet_starts[-1]), "", cause)

    def warn(self, row: int, cause: Message, column: str = "") -> None:
        self.table.warnings.append(Problem(cause, row, column, self.sheet_name))

    def check_header(self) -> None:
        header, seen = self.header, set()
        for title, column in zip(header.titles, header.columns, strict=True):
            if column and column.name in seen:
                cause = msg("The column %(name)s comes twice. Keep one.", name=column.name)
                self.refuse(header.row, cause, title)
            elif column:
                seen.add(column.name)
                self.table.titles.setdefault(column.name, title)
            elif title and not (self.document.mapping or header.template.is_selective):
                self.warn(header.row, self._unknown_column(title), excerpt(title))
        self.table.present |= seen
        day_column = header.template.day_column
        if day_column and day_column not in seen:
            self.day = self._find_day()
        for name in header.missing:
            if name != day_column:
                self.refuse(header.row, msg("The column %(name)s is missing.", name=name))

    def check_rows_above(self) -> None:
        """What stands above a header is skipped as its title, which a row of data must not be."""
        header = self.header
        for number, row in () if header.template.published else header.sheet.head:
            if number < header.row and _reads_as_data(header, row):
                cause = msg(
                    "This looks like a row of data, but it is above the header, which is in row "
                    "%(row)s. Put one header above all the rows.",
                    row=str(header.row),
                )
                self.refuse(number, cause)

    def _unknown_column(self, title: str) -> Message:
        present = self.header.present
        absent = {
            k: c.name for k, c in self.header.template.by_title.items() if c.name not in present
        }
        if close := get_close_matches(squeeze(title), absent, n=1, cutoff=0.75):
            return msg(
                "This column is unknown and was not read. If it is %(name)s, rename it and "
                "import the file again.",
                name=absent[close[0]],
            )
        return msg("This column is unknown and was not read.")

    def _find_day(self) -> date | None:
        """A publisher's own date outranks the sender's, which may be meant for other files."""
        document, template = self.document, self.header.template
        own = None
        if template.published:
            own = _day_in_titles(self.header.above) or document.day_in_name
        for given in {document.day, document.day_in_name} - {own, None} if own else ():
            cause = msg(
                "The file's own date, %(own)s, was used instead of %(given)s.",
                own=own,
                given=given,
            )
            self.warn(0, cause)
        if not own and not document.day:
            cause = msg(
                "The file has no %(name)s column. Give its date in the upload form, or with "
                "--date.",
                name=template.day_column,
            )
            self.refuse(0, cause)
        return own or document.day

    def gather(self) -> None:
        table, header, start = self.table, self.header, len(self.table)
        table.sheet_names.append(self.sheet_name)
        table.sheet_starts.append(start)
        # Equal cells share one object, so a million rows of a few funds take little memory.
        pool: dict[Cell, Cell] = {}
        unnamed = set()
        rows = self._data_rows()
        while chunk := list(islice(rows, CHUNK_ROWS)):
            if len(table) * len(header.titles) > limits.CELLS:
                raise bounds.too_many_cells()
            progress.advance(len(chunk))
            by_column = zip(*chunk, strict=False)
            for place, (column, cells) in enumerate(zip(header.columns, by_column, strict=False)):
                if column:
                    table[column.name].extend(map(pool.setdefault, cells, cells))
                elif not header.titles[place] and not all(map(is_blank, cells)):
                    unnamed.add(place + 1)
        for name, values in table.columns.items():
            filler = self.day if name == header.template.day_column else None
            values.extend([filler] * (len(table) - len(values)))
        for place in sorted(unnamed):
            self.warn(header.row, msg("This column has no title and was not read."), str(place))
        if header.sheet.delimiter and len(table) > start:
            self._check_row_lengths(start)

    def _data_rows(self) -> Iterator[Row]:
        """Each row at least as wide as the header. Its number goes to the table as it is given."""
        header, lines = self.header, self.table.lines
        width = max(place for place, title in enumerate(header.titles, start=1) if title)
        first_title, published = header.titles[0], header.template.published
        for number, row in header.sheet.rows():
            if number <= header.row or not row:
                continue
            first, self.last_row = row[0], number
            if first == first_title and list(map(text_of, row)) == header.titles:
                continue
            if is_blank(first) and all(map(is_blank, row)):
                continue
            if published and _is_note(row):
                continue
            lines.append(number)
            if len(row) < width:
                self.short_rows.append(number)
                row = [*row, *[""] * (width - len(row))]
            elif len(row) == width or all(map(is_blank, row[width:])):
                self.keeps_blanks = self.keeps_blanks or row[-1] == ""
                if len(row) > len(header.titles):
                    self.long_rows.append(number)
            elif published:
                # It stays in the table, where its first cells may still tell what it is about.
                self.refuse_row(number, _extra_cells())
            else:
                self.refuse(lines.pop(), _extra_cells())
                continue
            yield row

    def _check_row_lengths(self, start: int) -> None:
        table, header, last = self.table, self.header, self.table.lines[-1]
        if header.sheet.delimiter == "," and len(self.long_rows) < len(table) - start:
            # An unquoted decimal comma pushes a value into the next column, even if that is empty.
            for number in self.long_rows:
                self.refuse_row(number, _extra_cells())
        # Where a footnote follows the data, a cut can only have been in the footnote.
        may_be_cut = self.document.ends_mid_line and last == self.last_row
        if may_be_cut:
            table.open_end = last, header.titles[-1]
        if self.short_rows[-1:] == [last] and may_be_cut:
            if len(self.short_rows) == 1 or header.template.published:
                self.refuse(last, CUT_OFF)
        elif may_be_cut and self._last_cell_is_number():
            cause = msg("No line break ends the file. Check that this last value was not cut off.")
            self.warn(last, cause)
        is_rare = len(self.short_rows) <= (len(table) - start) * RARE_SHARE
        if table.published and (self.keeps_blanks or is_rare):
            # The cell that is lost may be any, and those after it would be misread.
            for number in self.short_rows:
                self.refuse_row(number, msg("There are fewer cells than the header has columns."))
        elif self.short_rows:
            cause = msg(
                "Fewer cells than the header has, so the last columns were taken as blank. "
                "Rows like this: %(count)s.",
                count=len(self.short_rows),
            )
            self.warn(self.short_rows[0], cause)

    def _last_cell_is_number(self) -> bool:
        column = self.header.columns[-1]
        return bool(column and isinstance(column.kind, Number) and self.table[column.name][-1])


def _extra_cells() -> Message:
    return msg(
        "There are more cells than the header has columns. Look for a stray separator, or a "
        "value that needs quotation marks."
    )


def _reads_as_data(header: Header, row: Row) -> bool:
    """Whether a row looks like data rather than a title or a total.

    It must fill every required column and at least three in all, not only with text, and each cell
    must suit its column.
    """
    cells = zip(header.columns, row, strict=False)
    filled = [(column, cell) for column, cell in cells if column and text_of(cell) not in NO_VALUE]
    needed = {c.name for c in header.columns if c and c.required and not c.may_be_blank}
    return (
        len(filled) > 2
        and needed <= {column.name for column, _ in filled}
        and any(not isinstance(column.kind, Text) for column, _ in filled)
        and all(suits(column, [cell]) for column, cell in filled)
    )


def _is_note(row: Row) -> bool:
    """A footnote or a repeated title: words, with no figure in any cell after the first."""
    words = text_of(row[0])
    if " " not in words:
        return False
    rest = "".join(map(text_of, row[1:]))
    return not any(map(str.isdigit, rest)) and (not rest or len(words) > 20)


def _day_in_titles(rows: list[Row]) -> date | None:
    """A date in or under a publisher's title. One added on saving, such as a print date, is not."""
    lines = [fold(" ".join(map(text_of, row))) for row in rows]
    for above, line in pairwise(["", *lines]):
        if not (_TITLE_WORDS.search(line) or above.endswith("referencia")):
            continue
        for text in _DATE_IN_TITLE.findall(line):
            with suppress(ParseError):
                return parse_date(text)
    return None


def _report_unread_sheets(document: Document, headers: list[Header], table: Table) -> None:
    read = {header.sheet.name for header in headers}
    for sheet in document.sheets:
        if sheet.name not in read and sheet.head:
            cause = msg(
                "This sheet was not read: it is hidden or has other columns. To import it, save "
                "it as a file of its own."
            )
            table.warnings.append(Problem(cause, sheet=sheet.name))


def is_unknown_column(cause: object) -> bool:
    """Whether a warning's cause is one that `_unknown_column` gave."""
    return isinstance(cause, Message) and cause.text.startswith("This column is unknown")
