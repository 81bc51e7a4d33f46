"""Excel workbooks. A cell's format matters: 13,5% is stored as 0.135."""

import io
import re
import struct
import zipfile
from collections.abc import Iterator
from datetime import date, datetime
from functools import cache, partial
from typing import Any
from xml.etree import ElementTree

import xlrd
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum
from xlrd import biffh

from mam.core import limits
from mam.core.messages import msg
from mam.core.reading import bounds
from mam.core.reading.problems import BadFile
from mam.core.reading.sheet import Broken, Cell, Merge, Percent, Row, Sheet
from mam.core.reading.workbook_size import CELL_BYTES, check_package, check_sheets, column_index

XLS_MARK = b"\xd0\xcf\x11\xe0"
ZIP_MARK = b"PK\x03\x04"

_XLS_FORMATTING = {biffh.XL_ROW, biffh.XL_BLANK, biffh.XL_MULBLANK}
_ROW_FLAGS, _ROW_IS_HIDDEN = 12, 0x20
_XLS_CODED = {xlrd.XL_CELL_DATE, xlrd.XL_CELL_BOOLEAN, xlrd.XL_CELL_ERROR}
_BUILT_IN_PERCENT_FORMATS = {"9", "10"}
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_MAY_BE_BROKEN = re.compile(rb"t=[\"']e[\"']|</(?:\w+:)?f>")
_HIDDEN_ROW = re.compile(
    rb"""<(?:\w+:)?row(?=[^<>]*\shidden=["'](?:1|true))[^<>]*?\sr=["'](\d{1,9})"""
)

Places = dict[int, dict[int, Broken | None]]


def is_workbook(data: bytes) -> bool:
    return data.startswith((XLS_MARK, ZIP_MARK))


def open_workbook(data: bytes, packed: int) -> list[Sheet]:
    """`packed` is the size of the file that it came in."""
    try:
        return _xls_sheets(data) if data.startswith(XLS_MARK) else _xlsx_sheets(data, packed)
    except (BadFile, MemoryError):
        raise
    except Exception as error:  # On a damaged file the libraries fail in many ways.
        raise BadFile(
            msg(
                "This is not a readable Excel workbook: it is cut off, damaged, protected by a "
                "password or of another kind. Save it again as .xlsx or CSV."
            )
        ) from error


def scales_by_100(number_format: str) -> bool:
    """A quoted or escaped percent sign is only decoration."""
    return "%" in _LITERALS.sub("", number_format)


def _plain(value: Any) -> Cell:
    if type(value) in (str, float, date):
        return value
    if isinstance(value, datetime):
        return value.date()
    return float(value) if type(value) is int else str(value)


def _xls_sheets(data: bytes) -> list[Sheet]:
    book = xlrd.open_workbook(
        file_contents=data,
        formatting_info=True,
        ragged_rows=True,
        on_demand=True,
        logfile=io.StringIO(),
    )
    _skip_formatting(book)
    formats = {key for key, f in book.format_map.items() if scales_by_100(f.format_str or "")}
    percent_styles = {style.xf_index for style in book.xf_list if style.format_key in formats}

    @cache
    def converted(kind: int, value: Any) -> Cell:
        if kind == xlrd.XL_CELL_ERROR:
            return Broken(xlrd.error_text_from_code[value])
        if kind == xlrd.XL_CELL_BOOLEAN:
            return str(bool(value))
        return _plain(xlrd.xldate_as_datetime(value, book.datemode))

    def read(sheet: xlrd.sheet.Sheet, row: int) -> list[Cell]:
        values = sheet.row_values(row)
        for column, kind in enumerate(sheet.row_types(row)):
            if kind in _XLS_CODED:
                values[column] = converted(kind, values[column])
            elif kind == xlrd.XL_CELL_NUMBER:
                is_percent = percent_styles and sheet.cell_xf_index(row, column) in percent_styles
                values[column] = (Percent if is_percent else float)(values[column])
        return values

    sheets, cells = [], 0
    for sheet in book:
        cells += (own := sum(map(sheet.row_len, range(sheet.nrows))))
        if cells > limits.CELLS:
            raise bounds.too_many_cells()
        rows = [read(sheet, row) for row in range(sheet.nrows)]
        numbered, size = partial(_xls_rows, rows, sheet.ncols), (own + len(rows)) * CELL_BYTES
        sheets.append(
            Sheet(
                numbered,
                sheet.name,
                bool(sheet.visibility),
                size=size,
                merges=[Merge(r + 1, c, end, past - 1) for r, end, c, past in sheet.merged_cells],
                hidden_rows={n + 1 for n, about in sheet.rowinfo_map.items() if about.hidden},
                counts_from_1904=bool(book.datemode),
            )
        )
    return sheets


def _skip_formatting(book: xlrd.Book) -> None:
    """Keep from xlrd the records of visible rows' heights and of formatted, empty cells.

    They are most of ANBIMA's workbooks. Its own option to skip them would also lose the number
    formats and the merged cells.
    """
    stream, start_of = book.mem, struct.Struct("<HH").unpack_from

    def next_record() -> tuple[int, int, bytes]:
        end = book._position
        while True:
            code, length = start_of(stream, end)
            end += 4 + length
            if code not in _XLS_FORMATTING or (
                code == biffh.XL_ROW and stream[end - length + _ROW_FLAGS] & _ROW_IS_HIDDEN
            ):
                book._position = end
                return code, length, stream[end - length : end]

    book.get_record_parts = next_record


def _xls_rows(rows: list[list[Cell]], width: int) -> Iterator[tuple[int, Row]]:
    for number, row in enumerate(rows, start=1):
        yield number, row + [""] * (width - len(row)) if row else row


def _xlsx_sheets(data: bytes, packed: int) -> list[Sheet]:
    """Calamine reads values fast, but drops formats and errors; those come from the XML."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_package(archive, packed)
        parts, styles = _sheet_parts(archive), _percent_styles(archive)
        sizes = check_sheets(archive, parts)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        options = _options_on(archive)

        def read(name: str, is_hidden: bool) -> Sheet:
            sheet, xml = book.get_sheet_by_name(name), archive.read(parts[name])
            special = _special_cells(xml, styles, "fullCalcOnLoad" in options)
            ranges = sheet.merged_cell_ranges or ()
            return Sheet(
                partial(_xlsx_rows, sheet, special),
                name,
                is_hidden,
                size=sizes[name],
                merges=[Merge(r + 1, c, end + 1, last) for (r, c), (end, last) in ranges],
                hidden_rows=set(map(int, _HIDDEN_ROW.findall(xml))) if b"hidden=" in xml else (),
                counts_from_1904="date1904" in options,
            )

        return [
            read(about.name, about.visible != SheetVisibleEnum.Visible)
            for about in book.sheets_metadata
            if about.typ == SheetTypeEnum.WorkSheet
        ]


def _options_on(archive: zipfile.ZipFile) -> set[str]:
    settings = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    return {key for part in settings for key, on in part.attrib.items() if on in ("1", "true")}


def _xlsx_rows(sheet: CalamineSheet, special: Places) -> Iterator[tuple[int, Row]]:
    if sheet.start is None:
        return
    # Calamine yields the empty rows above the first cell, but not the empty columns to its left.
    margin: list[Cell] = [""] * sheet.start[1]
    for number, values in enumerate(sheet.iter_rows(), start=1):
        row = margin + [_plain(value) for value in values]
        for column, broken in special.get(number, {}).items():
            row += [""] * (column + 1 - len(row))
            if broken:
                row[column] = broken
            elif isinstance(fraction := row[column], float):
                row[column] = Percent(fraction)
        yield number, row


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Each sheet's name, and the member of the archive that holds it."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    parts = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = targets[next(v for k, v in sheet.attrib.items() if k.endswith("}id"))]
        if sheet.attrib["name"] in parts:
            raise ValueError("Two sheets have one name.")
        parts[sheet.attrib["name"]] = target[1:] if target.startswith("/") else f"xl/{target}"
    return parts


def _percent_styles(archive: zipfile.ZipFile) -> set[str]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = _BUILT_IN_PERCENT_FORMATS | {
        custom.attrib["numFmtId"]
        for custom in styles.iterfind("{*}numFmts/{*}numFmt")
        if scales_by_100(custom.get("formatCode", ""))
    }
    return {
        str(index)
        for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        if style.get("numFmtId") in formats
    }


def _special_cells(xml: bytes, percent_styles: set[str], is_uncalculated: bool) -> Places:
    """By row and column: None for a percentage, or what is shown in a broken cell.

    A program that cannot calculate leaves a formula's value empty or zero, and asks Excel to do it.
    """
    places: Places = {}
    if not percent_styles and not _MAY_BE_BROKEN.search(xml):
        return places
    number = 0
    for _, row in ElementTree.iterparse(io.BytesIO(xml)):
        if not row.tag.endswith("}row"):
            continue
        space = row.tag.removesuffix("row")
        number, column = int(row.get("r", number + 1)), -1
        for cell in row:
            column = column_index(cell.attrib["r"]) if "r" in cell.attrib else column + 1
            value, kind = cell.findtext(f"{space}v"), cell.get("t", "n")
            formula = cell.findtext(f"{space}f")
            lacks_value = kind == "n" and (not value or (is_uncalculated and value == "0"))
            if kind == "e" or (formula is not None and lacks_value):
                shown = value if kind == "e" and value else f"={formula or ''}"
                places.setdefault(number, {})[column] = Broken(shown)
            elif value and cell.get("s", "0") in percent_styles:
                places.setdefault(number, {})[column] = None
        row.clear()
    return places
