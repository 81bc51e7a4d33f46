"""The tables of a web page, which many systems export under the name `.xls`. Each is a sheet."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from lxml import etree

from mam.core import limits
from mam.core.messages import msg
from mam.core.reading.grid import Grid, Room
from mam.core.reading.problems import BadFile
from mam.core.reading.sheet import Cell, Percent, Sheet

_PAGE = re.compile(rb"<(?:html|!doctype html)\b", re.IGNORECASE)
_TABLE = re.compile(rb"<table\b", re.IGNORECASE)
_TABLE_END = re.compile(r"</table\s*>", re.IGNORECASE)
_NOT_SHOWN = re.compile(r"display\s*:\s*none", re.IGNORECASE)
# A footnote's number, raised beside a figure, is not one of its digits.
_APART = {"br", "p", "div", "li", "sup"}
_CODE = {"script", "style"}


def is_web_page(head: bytes) -> bool:
    start = head.lstrip(b"\xef\xbb\xbf \t\r\n")
    if not start.startswith(b"<"):
        return False
    return bool(_PAGE.search(start) or (_TABLE.search(start) and not start.startswith(b"<?xml")))


def page_sheets(text: str) -> list[Sheet]:
    reader = _Reader()
    # An HTML parser knows only HTML's own entities, and loads nothing.
    parser = etree.HTMLParser(target=reader, encoding="utf-8")
    try:
        etree.fromstring(text.encode(), parser)
    except etree.LxmlError:
        raise _damaged() from None
    if parser.error_log.filter_from_fatals() or len(_TABLE_END.findall(text)) < len(reader.grids):
        raise _damaged()
    filled = (grid for grid in reader.grids if grid.rows)
    return [grid.sheet(str(number)) for number, grid in enumerate(filled, start=1)]


def _damaged() -> BadFile:
    return BadFile(msg("This is a web page, and it is cut off or damaged. Export it again."))


@dataclass
class _Table:
    grid: Grid
    # The open cell's attributes, and its text so far.
    cell: Mapping[str, str] | None = None
    texts: list[str] = field(default_factory=list)
    in_row: bool = False
    # By column, the last row that a cell from above covers.
    covered: dict[int, int] = field(default_factory=dict)

    def start_row(self, attributes: Mapping[str, str]) -> None:
        self.end_cell()
        is_hidden = "hidden" in attributes or _NOT_SHOWN.search(attributes.get("style", ""))
        self.grid.start_row(self.grid.row + 1, bool(is_hidden))
        self.in_row = True

    def start_cell(self, attributes: Mapping[str, str]) -> None:
        self.end_cell()
        if not self.in_row:
            self.start_row({})
        self.cell, self.texts = dict(attributes), []

    def end_cell(self) -> None:
        if self.cell is None:
            return
        grid, height, width = self.grid, _span(self.cell, "rowspan"), _span(self.cell, "colspan")
        while self.covered.get(grid.column, 0) >= grid.row:
            grid.column += 1
            grid.room.cells += 1
        if height > 1:
            places = range(grid.column, min(grid.column + width, limits.COLUMNS))
            grid.room.take(len(places))
            self.covered.update(dict.fromkeys(places, grid.row + height - 1))
        grid.room.take(0)
        grid.add(_value(" ".join("".join(self.texts).split()), self.cell), height, width)
        self.cell = None


class _Reader:
    """The parser's target. A table inside a cell is a sheet of its own."""

    def __init__(self) -> None:
        self.room, self.in_code = Room(), False
        self.grids: list[Grid] = []
        self.open: list[_Table] = []

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        self.in_code = tag in _CODE
        if tag == "table":
            self.grids.append(Grid(self.room))
            self.open.append(_Table(self.grids[-1]))
        elif tag in _APART:
            self.data(" (" if tag == "sup" else " ")
        elif self.open and tag == "tr":
            self.open[-1].start_row(attributes)
        elif self.open and tag in ("td", "th"):
            self.open[-1].start_cell(attributes)

    def end(self, tag: str) -> None:
        self.in_code = False
        if tag in _APART:
            self.data(")" if tag == "sup" else " ")
        elif self.open and tag in ("td", "th", "tr", "table"):
            table = self.open.pop() if tag == "table" else self.open[-1]
            table.end_cell()
            table.in_row = table.in_row and tag != "tr"

    def data(self, text: str) -> None:
        if self.open and self.open[-1].cell is not None and not self.in_code:
            self.open[-1].texts.append(text)

    def close(self) -> None:
        """The parser ends every open element by itself."""


def _span(attributes: Mapping[str, str], name: str) -> int:
    digits = re.match(r"\s*([0-9]{1,7})", attributes.get(name, ""))
    return max(int(digits[1]), 1) if digits else 1


def _value(shown: str, attributes: Mapping[str, str]) -> Cell:
    """Excel and LibreOffice keep the whole number beside the rounded one that they show."""
    exact = attributes.get("x:num") or attributes.get("sdval")
    # Zeros at the start are those of a code.
    if exact and not re.fullmatch("0[0-9]+", shown):
        with suppress(ValueError):
            if math.isfinite(number := float(exact)):
                return Percent(number) if "%" in shown else number
    return shown
