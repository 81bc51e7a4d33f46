"""Tables as CSV, Excel or JSON."""

import csv
import io
import json
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import xlsxwriter
from django.utils import timezone

Rows = Iterable[Sequence[Any]]

_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r", "\n")
_EXCEL_DIGITS = 15
_EXCEL_ROWS = 1_048_575


def to_csv(header: Sequence[str], rows: Rows) -> bytes:
    """As a Brazilian Excel expects it: `;`, decimal comma and a byte-order mark."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=";")
    writer.writerow(map(_csv_cell, header))
    writer.writerows(map(_csv_cell, row) for row in rows)
    return text.getvalue().encode("utf-8-sig")


def _csv_cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, Decimal):
        return format(value, "f").replace(".", ",")
    if isinstance(value, datetime):
        return timezone.localtime(value).strftime("%d/%m/%Y %H:%M:%S")
    if isinstance(value, date):
        return value.strftime("%d/%m/%Y")
    if isinstance(value, int):
        return str(value).lower()
    text = str(value)
    # The apostrophe keeps a spreadsheet from running someone's text as a formula.
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_MARKS) else text


def to_json(header: Sequence[str], rows: Rows) -> bytes:
    lines = (
        json.dumps(dict(zip(header, row, strict=True)), default=json_cell, ensure_ascii=False)
        for row in rows
    )
    return ("[" + ",\n ".join(lines) + "]\n").encode()


def json_cell(value: Any) -> str:
    if isinstance(value, Decimal):
        return format(value, "f")
    return value.isoformat() if isinstance(value, date) else str(value)


def to_xlsx(header: Sequence[str], rows: Rows) -> bytes:
    return to_workbook([("", header, rows)])


def to_workbook(tables: Iterable[tuple[str, Sequence[str], Rows]]) -> bytes:
    """Each title, header and rows on a sheet of its own."""
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"constant_memory": True}) as book:
        styles: dict[str, Any] = {}

        def style(pattern: str) -> Any:
            if pattern not in styles:
                styles[pattern] = book.add_format({"num_format": pattern})
            return styles[pattern]

        for title, header, rows in tables:
            sheet = _new_sheet(book, title, header)
            for count, row in enumerate(rows):
                if count and count % _EXCEL_ROWS == 0:
                    sheet = _new_sheet(book, title, header)
                for column, value in enumerate(row):
                    if value is not None:
                        _write_cell(sheet, (count % _EXCEL_ROWS + 1, column), value, style)
    return output.getvalue()


def _new_sheet(book: Any, title: str, header: Sequence[str]) -> Any:
    # A name is short and unique, and Excel bars some characters from it.
    name = re.sub(r"[][:*?/\\']", "-", f"{len(book.worksheets()) + 1} {title}")[:31]
    sheet = book.add_worksheet(name if title else None)
    sheet.set_column(0, len(header) - 1, 20)
    sheet.freeze_panes(1, 0)
    bold = book.add_format({"bold": True})
    for column, label in enumerate(header):
        sheet.write_string(0, column, str(label), bold)
    return sheet


def _write_cell(sheet: Any, at: tuple[int, int], value: Any, style: Callable[[str], Any]) -> None:
    if isinstance(value, datetime):
        local = timezone.localtime(value).replace(tzinfo=None)
        sheet.write_datetime(*at, local, style("dd/mm/yyyy hh:mm"))
    elif isinstance(value, date):
        sheet.write_datetime(*at, value, style("dd/mm/yyyy"))
    elif isinstance(value, bool):
        sheet.write_boolean(*at, value)
    elif isinstance(value, int) and abs(value) < 10**_EXCEL_DIGITS:
        sheet.write_number(*at, value)
    elif isinstance(value, Decimal) and len(value.normalize().as_tuple().digits) <= _EXCEL_DIGITS:
        places = len(format(value, "f").partition(".")[2])
        sheet.write_number(*at, float(value), style(("#,##0." + "0" * places).rstrip(".")))
    else:
        # An amount with more digits than Excel keeps goes as text, whole.
        sheet.write_string(*at, _csv_cell(value) if isinstance(value, Decimal) else str(value))


@dataclass(frozen=True)
class Format:
    content_type: str
    write: Callable[[Sequence[str], Rows], bytes]


FORMATS = {
    "csv": Format("text/csv; charset=utf-8", to_csv),
    "xlsx": Format("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", to_xlsx),
    "json": Format("application/json", to_json),
}
