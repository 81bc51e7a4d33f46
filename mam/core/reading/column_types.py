"""Types a table's cells a column at a time, since the other cells settle a doubtful one."""

import re
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

from mam.core.messages import Message, msg
from mam.core.parsing import Mark, ParseError, excerpt, number_readings, shortened
from mam.core.reading.kinds import (
    Day,
    Integer,
    Number,
    Style,
    Text,
    decimal_marks,
    whole_number_marks,
)
from mam.core.reading.sheet import Broken, Cell, text_of
from mam.core.reading.table import Table
from mam.core.reading.template import Column, Template

NO_VALUE = {"", "-", "--"}
NOT_PUBLISHED = NO_VALUE | {"N/D", "ND", "N/A"}
EXCEL_ERRORS = {
    *("#N/A", "#REF!", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"),
    *("#N/D", "#VALOR!", "#NOME?", "#NÚM!", "#NULO!", "#DESPEJAR!"),
}
SHORTENED = re.compile(r"[0-9][.,][0-9]+E\+[0-9]+")
_THREE_AFTER_A_MARK = re.compile(r"\D*\d{1,3}[.,]\d{3}\D*")
# Excel keeps 15 digits of a number.
_FIRST_ROUNDED = 1e15
_DAY_FIRST = re.compile(r"([0-9]{1,2})[-/.][0-9]{1,2}[-/.]")


def type_columns(table: Table, template: Template, delimiter: str) -> None:
    styles = _number_styles(template, table, delimiter)
    for column in template.columns:
        if not template.published and column.name in table.present:
            _question(table, column, styles.get(column.name, Style()), delimiter)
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
    table.convert(name, partial(_read_cell, column, style, published))
    if isinstance(kind, Number) and kind.likely:
        low, high = kind.likely
        for index, value in enumerate(table[name]):
            if isinstance(value, Decimal | int) and not low <= value <= high:
                table.warn(index, name, unlikely_value(value, low, high))
    if isinstance(kind, Number) and kind.least_percent and not published:
        warn_of_fractions(table, name, ((n, kind.least_percent) for n in range(len(table))))


def _question(table: Table, column: Column, style: Style, delimiter: str) -> None:
    """What a spreadsheet or a typist may have done to a column, while its cells still show it."""
    if isinstance(column.kind, Day):
        _refuse_swapped_dates(table, column.name)
    elif isinstance(column.kind, Text):
        _question_codes(table, column.name)
    elif isinstance(column.kind, Number) and not isinstance(column.kind, Integer) and style.mark:
        _warn_of_mixed_marks(table, column.name, column.kind, style.mark, delimiter)


def _question_codes(table: Table, name: str) -> None:
    cells = table[name]
    odd = table.where(name, (c for c in set(cells) if c and (type(c) is not str or "E+" in c)))
    for index in odd:
        cell = cells[index]
        if isinstance(cell, float) and abs(cell) >= _FIRST_ROUNDED:
            cause = msg(
                "Excel took this for a number, and keeps only 15 of its digits. Format the "
                "column as text and enter it again."
            )
            table.refuse(index, name, cause)
        elif isinstance(cell, str) and "E+" in cell and SHORTENED.fullmatch(cell.strip()):
            table.refuse(index, name, shortened(cell).message)
            cells[index] = None
    if dates := [index for index in odd if isinstance(cells[index], date)]:
        cause = msg(
            "This is the Excel date %(day)s, where text was expected. If Excel made it out of a "
            "code such as MAR25, format the column as text and enter it again.",
            day=cells[dates[0]],
        )
        if name == "codigo":
            for index in dates:
                table.refuse(index, name, cause)
        else:
            table.warn_once(dates, name, cause)


def _warn_of_mixed_marks(table: Table, name: str, kind: Number, mark: Mark, delimiter: str) -> None:
    """One cell such as `350.5` settles `1.500`, but two hands may have typed them."""
    other: Mark = "," if mark == "." else "."
    texts = [cell for cell in set(table[name]) if isinstance(cell, str)]
    doubtful = {}
    for text in filter(_THREE_AFTER_A_MARK.fullmatch, texts):
        readings = number_readings(text)
        if len(set(readings.values())) == 2 and kind.is_likely(readings[other]):
            doubtful[text] = readings
    sure = [text for text in texts if mark in text and text not in doubtful] if doubtful else []
    has_three_places = all(re.search(rf"[{mark}]\d{{3}}(?!\d)", text) for text in sure)
    lacks_thousands = any(re.search(r"(?<![\d.,])\d{4,}[.,]", text) for text in sure)

    def is_odd(text: str) -> bool:
        is_round = re.search(r"[.,]\d\d0", text)
        if mark not in text:
            return lacks_thousands and not is_round
        # A program writes every number to three places, or drops the zeros at the end.
        return not has_three_places and bool(is_round or (mark == "." and delimiter != ","))

    if indexes := table.where(name, [text for text in doubtful if is_odd(text)]):
        text = table[name][indexes[0]]
        cause = msg(
            "“%(text)s” was read as %(read)s, because the column also has “%(other)s”. If it "
            "means %(meant)s, void this file and write all the column's numbers in one way.",
            text=excerpt(text),
            read=_unmistakable(doubtful[text][mark]),
            other=excerpt(min(sure, key=lambda one: (len(one), one))),
            meant=_unmistakable(doubtful[text][other]),
        )
        table.warn_once(indexes, name, cause)


def _unmistakable(value: Decimal) -> str:
    text = f"{value.normalize():f}".replace(".", ",")
    return f"{text}0" if text[-4:-3] == "," else text


def warn_of_fractions(table: Table, name: str, least: Iterable[tuple[int, Decimal]]) -> None:
    """`least` has the rows to look at, each with the lowest percentage that is usual there."""
    for index, lowest in least:
        if isinstance(value := table[name][index], Decimal) and 0 < value < lowest:
            table.warn(index, name, like_a_fraction(value))


def like_a_fraction(value: Decimal) -> Message:
    return msg(
        "%(value)s is unlikely for a rate in percent. If it is a fraction, write %(percent)s.",
        value=value,
        percent=Decimal(f"{(value * 100).normalize():f}"),
    )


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
    if isinstance(cell, str) and cell.startswith('="') and cell.endswith('"'):
        # How a CSV keeps Excel from taking a code for a number.
        cell = cell[2:-1]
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
            if word == "-" and isinstance(column.kind, Number) and not published:
                raise ParseError(msg("A value is required. If the dash means zero, write 0."))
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
