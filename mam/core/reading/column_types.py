"""Types a table's cells a column at a time, since the other cells settle a doubtful one."""

import re
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

from mam.core.messages import Message, msg
from mam.core.parsing import Mark, ParseError, excerpt, number_readings
from mam.core.reading.kinds import (
    Day,
    Integer,
    Number,
    Style,
    decimal_marks,
    whole_number_marks,
)
from mam.core.reading.sheet import Broken, Cell, text_of
from mam.core.reading.table import Table
from mam.core.reading.template import Column, Template

NO_VALUE = {"", "-", "--"}
NOT_PUBLISHED = NO_VALUE | {"N/D", "ND", "N/A"}
EXCEL_ERRORS = {"#N/A", "#N/D", "#REF!", "#DIV/0!", "#VALUE!", "#VALOR!", "#NAME?", "#NOME?"}
_DAY_FIRST = re.compile(r"([0-9]{1,2})[-/.][0-9]{1,2}[-/.]")


def type_columns(table: Table, template: Template, delimiter: str) -> None:
    styles = _number_styles(template, table, delimiter)
    for column in template.columns:
        _type_column(table, column, styles.get(column.name, Style()), template.published)


def _number_styles(template: Template, table: Table, delimiter: str) -> dict[str, Style]:
    marks = {
        column.name: decimal_marks(set(table[column.name]))
        for column in template.columns
        if isinstance(column.kind, Number)
    }
    in_file: set[Mark] = set().union(*marks.values())
    styles = {}
    for name, own in marks.items():
        if not own and isinstance(template.column(name).kind, Integer):
            own = whole_number_marks(set(table[name]))
        proof = in_file if template.published and not own else own
        # Excel writes `;` only where the comma is decimal, but tabs in every country.
        neutral = delimiter == "," or (delimiter == "\t" and not template.published)
        american = "." in in_file or (neutral and not in_file)
        styles[name] = Style(next(iter(proof)) if len(proof) == 1 else None, not american)
    return styles


def _type_column(table: Table, column: Column, style: Style, published: bool) -> None:
    name, kind = column.name, column.kind
    if isinstance(kind, Number) and not style.mark and style.comma_is_decimal:
        _warn_of_lone_commas(table, name, kind)
    if isinstance(kind, Day) and not published:
        _refuse_swapped_dates(table, name)
    table.convert(name, partial(_read_cell, column, style, published))
    if isinstance(kind, Number) and kind.likely:
        low, high = kind.likely
        for index, value in enumerate(table[name]):
            if isinstance(value, Decimal | int) and not low <= value <= high:
                table.warn(index, name, unlikely_value(value, low, high))


def _refuse_swapped_dates(table: Table, name: str) -> None:
    """Refuse a column whose days and months an American Excel may have swapped.

    It reads 11/02 as 2 November but leaves 13/02 as text, so that mix is the sign.
    """
    cells = set(table[name])
    dates = [cell for cell in cells if isinstance(cell, date)]
    days = [int(m[1]) for c in cells if isinstance(c, str) and (m := _DAY_FIRST.match(c.strip()))]
    if not days or min(days) <= 12 or any(day.day > 12 for day in dates):
        return
    for index in table.where(name, (day for day in dates if day.day != day.month))[:1]:
        read = table[name][index]
        cause = msg(
            "This date may be %(read)s or %(swapped)s: only the dates that could be read month "
            "first are Excel dates, and the rest are text. Check them, and make them all dates "
            "or all text.",
            read=read,
            swapped=date(read.year, read.day, read.month),
        )
        table.refuse(index, name, cause)


def _warn_of_lone_commas(table: Table, name: str, kind: Number) -> None:
    """Warn that `7,351` was read as a decimal, if no other cell rules out American thousands."""
    if isinstance(kind, Integer):
        return
    for index, cell in enumerate(table[name]):
        if isinstance(cell, str) and "," in cell:
            readings = number_readings(cell)
            if len(readings) == 2 and kind.is_likely(readings["."]):
                cause = msg(
                    "The comma in “%(text)s” and its like was read as a decimal mark. If it means "
                    "%(whole)s, void this file and write the numbers without it.",
                    text=excerpt(cell),
                    whole=str(readings["."]),
                )
                table.warn(index, name, cause)
                return


def _read_cell(column: Column, style: Style, published: bool, cell: Cell) -> Any:
    word = cell.strip().upper() if isinstance(cell, str) else None
    if isinstance(cell, Broken) or word in EXCEL_ERRORS:
        raise ParseError(
            msg(
                "The cell holds %(text)s instead of a value. Correct it in Excel and save again.",
                text=excerpt(text_of(cell)),
            )
        )
    if word in (NOT_PUBLISHED if published else NO_VALUE):
        if column.required and not column.may_be_blank:
            raise ParseError(msg("A value is required."))
        return None
    return column.kind.read(cell, style)


def unlikely_value(value: Any, low: Any, high: Any) -> Message:
    return msg(
        "%(value)s is unlikely: the usual range is %(low)s to %(high)s. It was kept as written.",
        value=value,
        low=low,
        high=high,
    )
