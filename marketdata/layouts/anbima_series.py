"""ANBIMA's sheet of indicators, and its VNA of federal bonds."""

import re
from datetime import date, timedelta
from functools import partial
from typing import Any

from mam.core.importing import register
from mam.core.importing.report import listed
from mam.core.messages import msg, noop
from mam.core.parsing import ParseError, fold, parse_date
from mam.core.reading import (
    BadFile,
    Column,
    Day,
    Document,
    Number,
    Problem,
    Table,
    Template,
    Text,
    read_table,
)
from mam.core.reading.column_types import NOT_PUBLISHED
from mam.core.reading.json_files import read_filled
from mam.core.reading.kinds import Choice, Style, squeeze
from mam.core.reading.outlines import Titles
from mam.core.reading.sheet import Row, Sheet, text_of
from marketdata.layouts.indices import VNAS
from marketdata.layouts.series_files import SeriesFile

# Labels, less the digit of their footnote. The estimate of the day's Selic is no fixing.
_DAILY = {
    "taxaselicbc": "SELIC",
    "dib": "CDI",
    "dicetip": "CDI",
    "dolarcomercialvenda": "PTAX",
    "eurovenda": "PTAX_EUR",
    "tr": "TR",
}
# The day of the next month by which each index is taken to be out anyway.
_OUT_BY = {"IPCA": 15, "IGPM": 1}
_MONTH = re.compile(r"\((\w{3}/[0-9]{2,4})\)")
_UPDATED = re.compile(r"ultima atualizacao\W*([0-9]{2}/[0-9]{2}/[0-9]{4})")

_VNA = Template(
    (
        Column("titulo", Choice(tuple(VNAS)), required=True),
        Column("data", Day(), required=True),
        Column("codigo_selic", Text(), incidental=True),
        Column("vna", Number((1000, 100_000), positive=True), required=True),
        Column("indice", Text(), incidental=True),
        Column("ref", Text(), incidental=True),
        Column("valido_a_partir_de", Text(), incidental=True),
    ),
    day_column="data",
    published=True,
)


@register
class Indicators(SeriesFile):
    key = "anbima_indicadores"
    label = noop("ANBIMA indicators")
    description = noop("indicadores.xls: Selic, DI, PTAX, TR, and IPCA and IGP-M with projections.")
    outline = Titles(("Número Índice",))
    file_names = r"indicadores\.xls"

    def fit(self, document: Document) -> tuple[int, int] | None:
        return (3, 0) if _indicator_sheet(document) else None

    def read(self, document: Document) -> Table:
        found = _indicator_sheet(document)
        assert found
        sheet, stamp = found
        table = Table.empty("serie", "data", "valor", "divulgacao", published=True)
        is_whole = False
        for number, row in sheet.rows():
            label, detail, value = [*row, "", "", ""][:3]
            is_whole = is_whole or squeeze(text_of(label)).startswith("fonte")
            try:
                key = _indicator(text_of(label), text_of(detail), parse_date(stamp))
            except ParseError as error:
                table.append(number, _series_of(text_of(label), text_of(detail)), None, None, None)
                table.refuse(len(table) - 1, "", error.message)
                continue
            if key and text_of(value).upper() not in NOT_PUBLISHED:
                table.append(number, key[0], key[1], value, key[2])
        if not is_whole and not document.is_workbook:
            raise BadFile(msg("The file ends before its last part: it was cut off."))
        table.convert("valor", partial(read_filled, Number(percent=True), Style(",")))
        expected = {*_DAILY.values(), *_OUT_BY, *(f"{name}_PROJECAO" for name in _OUT_BY)}
        _warn_of_absent(table, expected - set(table["serie"]))
        return self.as_series(table, table["serie"])

    def day(self, table: Table) -> date:
        return max(released or day for day, released in table.rows("data", "divulgacao"))


@register
class Vna(SeriesFile):
    key = "anbima_vna"
    label = noop("ANBIMA VNA")
    description = noop("The day's VNA of the NTN-B, NTN-C and LFT.")
    outline = Titles.of(_VNA)
    file_names = r"VNA_"

    def fit(self, document: Document) -> tuple[int, int] | None:
        headers = _VNA.headers(document)
        return max((header.fit for header in headers if "vna" in header.present), default=None)

    def read(self, document: Document) -> Table:
        table = read_table(document, _VNA)
        # The LFT's row is always short: it has no projection.
        short = {table.lines[index] for index in table.where("titulo", ["LFT"])}
        table.warnings = [w for w in table.warnings if w.column or w.row not in short]
        _warn_of_absent(table, set(VNAS) - set(table["titulo"]))
        table.columns["valor"], table.titles["valor"] = table["vna"], "VNA"
        return self.as_series(table, [VNAS.get(bond) for bond in table["titulo"]])


def _indicator_sheet(document: Document) -> tuple[Sheet, str] | None:
    """The sheet, and the date of its last update."""
    for sheet in document.sheets:
        rows: list[Row] = [row for _, row in sheet.head]
        if any(len(row) > 2 and squeeze(text_of(row[1])) == "numeroindice" for row in rows):
            for row in rows:
                if found := _UPDATED.search(fold(text_of(row[0]))):
                    return sheet, found[1]
    return None


def _series_of(label: str, detail: str) -> str | None:
    """None for a row that prices nothing."""
    name = squeeze(label.partition("(")[0]).rstrip("0123456789")
    if name.upper() not in _OUT_BY:
        return _DAILY.get(name)
    if squeeze(detail).startswith("projecao"):
        return f"{name.upper()}_PROJECAO"
    return name.upper() if squeeze(detail) == "numeroindice" else None


def _indicator(label: str, detail: str, updated: date) -> tuple[str, date, Any] | None:
    """The series, date and release date of a row, if it is one that prices anything."""
    if detail.upper() in NOT_PUBLISHED or not (series := _series_of(label, detail)):
        return None
    if series in _DAILY.values():
        return series, Day().read(detail, Style()), None
    if not (found := _MONTH.search(f"{detail} {label}")):
        raise ParseError(msg("The row does not say which month it is for."))
    month = parse_date(f"01/{found[1]}")
    if series not in _OUT_BY:
        return series, month, updated
    # The sheet keeps showing a number for a month. So its date is taken as the release date only if
    # it is before the number was due.
    due = (month + timedelta(days=31)).replace(day=_OUT_BY[series])
    return series, month, updated if updated < due else None


def _warn_of_absent(table: Table, names: set[str]) -> None:
    table.require_rows()
    if names:
        cause = msg("The file has no figure for %(names)s.", names=listed(sorted(names)))
        table.warnings.append(Problem(cause))
