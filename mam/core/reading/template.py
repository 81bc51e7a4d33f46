"""The columns that a kind of file has, and finding their header in a document."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

from mam.core.parsing import fold
from mam.core.reading.document import Document
from mam.core.reading.kinds import Integer, Kind, Number, squeeze
from mam.core.reading.sheet import Cell, Row, Sheet, is_blank, title_keys, titles_of
from mam.core.reading.title_rows import stacks, title_rows


@dataclass(frozen=True)
class Column:
    """A `required` column must be there, and filled unless it `may_be_blank`.

    No price needs an `incidental` one, so a cell of it that cannot be read is only left blank.
    One that is needed `unless` another is there helps to tell the template, as a required one does.
    `merges` overrides `may_be_merged`.
    """

    name: str
    kind: Kind
    required: bool = False
    may_be_blank: bool = False
    help: str = ""
    example: str = ""
    aliases: tuple[str, ...] = ()
    incidental: bool = False
    unless: str = ""
    merges: bool | None = None

    @property
    def may_be_merged(self) -> bool:
        """Whether a cell merged over several rows holds for each. An amount may be their total."""
        kind = self.kind
        is_amount = isinstance(kind, Number) and not (kind.percent or isinstance(kind, Integer))
        return not is_amount if self.merges is None else self.merges

    @property
    def title(self) -> str:
        """As a publisher writes it."""
        return self.aliases[0] if self.aliases else self.name


@dataclass(frozen=True)
class Template:
    """`day_column` may be absent from a file whose date is known in another way.

    A `published` file is written by a program: it has one number style throughout, `--` for no
    value, perhaps a header of two rows, notes below the data, and a date in its title or name.
    Its odd rows are set aside, and the rest goes in.
    """

    columns: tuple[Column, ...]
    day_column: str = ""
    published: bool = False
    # Whether the file has many other columns, which draw no warning.
    is_selective: bool = False
    # The columns whose rows make one whole, such as a portfolio. One on two sheets is questioned.
    whole: tuple[str, ...] = ()

    @cached_property
    def by_title(self) -> dict[str, Column]:
        return {squeeze(title): c for c in self.columns for title in (c.name, *c.aliases)}

    def column(self, name: str) -> Column:
        return self.by_title[squeeze(name)]

    def headers(self, document: Document) -> list[Header]:
        """The header of each sheet that has this template's."""
        find = partial(self._mapped_header, document.mapping) if document.mapping else self._header
        found = [header for sheet in document.sheets if (header := find(sheet))]
        if document.is_workbook:
            return [header for header in found if not header.sheet.hidden]
        return [max(found, key=lambda header: header.fit)] if found else []

    def fit(self, document: Document) -> tuple[int, int] | None:
        """How well the document matches, to choose between templates; None if it does not."""
        return max((header.fit for header in self.headers(document)), default=None)

    def _mapped_header(self, mapping: Mapping[str, str], sheet: Sheet) -> Header | None:
        named = {fold(title): self.by_title.get(squeeze(name)) for title, name in mapping.items()}
        for number, row in sheet.head:
            if title_keys(titles := titles_of(row)) == named.keys():
                return Header(self, sheet, number, titles, [named.get(fold(t)) for t in titles], [])
        return None

    def _header(self, sheet: Sheet) -> Header | None:
        head, by_title = sheet.head, self.by_title
        candidates = []
        for index, (number, titles, keys) in enumerate(title_rows(sheet, published=self.published)):
            if by_title.keys().isdisjoint(keys):
                continue
            columns = list(map(by_title.get, keys))
            header = Header(self, sheet, number, titles, columns, [r for _, r in head[:index]])
            if header.is_credible:
                candidates.append(header)
        if not self.published:
            # In a tie, a header's second row is better not taken for data.
            candidates[:0] = (one for one in self._stacked_headers(sheet) if one.is_credible)
        return max(candidates, key=lambda header: header.fit, default=None)

    def _stacked_headers(self, sheet: Sheet) -> Iterator[Header]:
        by_title = self.by_title
        for index, number, readings, tall in stacks(sheet):
            chosen = [next((r for r in own if r[1] in by_title), own[-1]) for own in readings]
            columns = [by_title.get(key) for _, key in chosen]
            # A note that is merged downwards beside the header makes no header of the next row.
            if not tall or any(columns[place] for place in tall):
                titles, above = [title for title, _ in chosen], [r for _, r in sheet.head[:index]]
                yield Header(self, sheet, number, titles, columns, above)


@dataclass(frozen=True)
class Header:
    """`columns` runs beside `titles`, with None where the template has no such column."""

    template: Template
    sheet: Sheet
    row: int
    titles: list[str]
    columns: list[Column | None]
    above: list[Row]

    @property
    def present(self) -> set[str]:
        return {column.name for column in self.columns if column}

    @property
    def missing(self) -> list[str]:
        present = self.present
        return [c.name for c in self.template.columns if c.required and c.name not in present]

    @property
    def fit(self) -> tuple[int, int]:
        return len(self.present), -len(self.missing)

    @property
    def unknown(self) -> list[str]:
        return [t for t, c in zip(self.titles, self.columns, strict=True) if t and not c]

    @property
    def lacking(self) -> set[str]:
        """What is `missing` and cannot be known in another way."""
        either = ((c.name, c.unless) for c in self.template.columns if c.unless)
        unmet = {names[0] for names in either if self.present.isdisjoint(names)}
        return set(self.missing) - {self.template.day_column} | unmet

    def first_cells(self, column: Column) -> list[Cell]:
        """Those filled among the first rows."""
        place = self.columns.index(column)
        below = (row[place : place + 1] for number, row in self.sheet.head if number > self.row)
        return [cell for cells in below for cell in cells if not is_blank(cell)]

    @property
    def is_credible(self) -> bool:
        """A word or two in common with some other table must not pass for this template."""
        known, unknown, lacking = len(self.present), len(self.unknown), self.lacking
        if known <= 1:
            return known == 1 and not unknown and not self.missing
        if self.template.published:
            return not lacking or known > len(self.template.columns) // 2
        if len(lacking) > 1:
            return known >= 2 * unknown
        return known >= unknown or (known >= 3 and len(self.missing) <= 1)
