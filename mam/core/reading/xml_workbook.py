"""Excel 2003's XML spreadsheets, which many systems export under the name `.xls`."""

import math
import re
from datetime import date
from xml.parsers import expat

from mam.core import limits
from mam.core.messages import msg
from mam.core.reading.excel import scales_by_100
from mam.core.reading.grid import Grid, Room
from mam.core.reading.problems import BadFile, Problem
from mam.core.reading.sheet import Broken, Cell, Percent, Sheet
from mam.core.reading.strict_xml import DEEPEST, StrictParser

_ROOT = re.compile(rb"<(?:\w+:)?Workbook\b[^>]{0,2000}urn:schemas-microsoft-com:office:spreadsheet")
_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*>")


def is_xml_workbook(head: bytes) -> bool:
    return head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<") and bool(_ROOT.search(head))


def xml_sheets(text: str) -> list[Sheet]:
    # The text is decoded already, and the declaration may name another encoding.
    data, reader, strict = _DECLARATION.sub("", text).encode(), _Reader(), StrictParser()
    parser = strict.parser
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler = reader.data
    try:
        for start in range(0, len(data), limits.MB):
            strict.feed(data[start : start + limits.MB])
        strict.feed(b"")
    except (expat.ExpatError, ValueError):
        cause = msg("The XML is cut off or damaged here.")
        raise BadFile([Problem(cause, parser.CurrentLineNumber)]) from None
    return list(reader.sheets.values())


class _Reader:
    """Raises `ValueError` where the file breaks the format's rules."""

    def __init__(self) -> None:
        self.sheets: dict[str, Sheet] = {}
        self.room = Room()
        self.grid = Grid(self.room)
        # The open elements, and the attributes of the latest of each kind.
        self.path: list[str] = []
        self.last: dict[str, dict[str, str]] = {}
        self.is_percent: dict[str, bool] = {}
        self.column_styles: list[str] = []
        self.texts: list[str] = []
        self.kind = self.visibility = ""

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag, grid = name.rpartition(":")[2], self.grid
        own = {key.rpartition(":")[2]: value for key, value in attributes.items()}
        self.path.append(tag)
        if len(self.path) > DEEPEST:
            raise ValueError("Nested too deep.")
        if tag in ("Style", "Worksheet", "Row", "Cell"):
            self.last[tag] = own
        match self.path[-2:]:
            case [_, "Style"]:
                self.is_percent[own.get("ID", "")] = bool(
                    self.is_percent.get(own.get("Parent", ""))
                )
            case ["Style", "NumberFormat"] if "Format" in own:
                is_percent = own["Format"] == "Percent" or scales_by_100(own["Format"])
                self.is_percent[self.last["Style"].get("ID", "")] = is_percent
            case [_, "Worksheet"]:
                self.grid, self.column_styles, self.visibility = Grid(self.room), [], ""
            case ["Table", "Column"]:
                self._add_column(own)
            case ["Table", "Row"]:
                grid.start_row(_at_least(own, "Index", grid.row + 1), own.get("Hidden") == "1")
            case ["Row", "Cell"]:
                grid.column = _at_least(own, "Index", grid.column + 1) - 1
                self.kind, self.texts = "", []
            case ["Cell", "Data"]:
                self.kind = own.get("Type", "String")

    def _add_column(self, own: dict[str, str]) -> None:
        styles = self.column_styles
        styles += [""] * (min(_at_least(own, "Index", 1), limits.COLUMNS) - 1 - len(styles))
        count = min(_at_least(own, "Span", 0) + 1, limits.COLUMNS - len(styles))
        styles += [own.get("StyleID", "")] * count

    def data(self, text: str) -> None:
        # A comment has its own Data.
        if "Data" in self.path and "Comment" not in self.path:
            self.texts.append(text)
        elif self.path[-2:] == ["WorksheetOptions", "Visible"]:
            self.visibility = text

    def end(self, name: str) -> None:
        match self.path[-2:]:
            case ["Row", "Cell"]:
                own = self.last["Cell"]
                down, across = (_at_least(own, key, 0) for key in ("MergeDown", "MergeAcross"))
                self.grid.add(self._value(own), down + 1, across + 1)
            case ["Table", "Row"]:
                self.grid.row += _at_least(self.last["Row"], "Span", 0)
            case [_, "Worksheet"]:
                title = self.last["Worksheet"].get("Name", "")[:100]
                if title in self.sheets:
                    raise ValueError("Two sheets have one name.")
                self.sheets[title] = self.grid.sheet(title, "Hidden" in self.visibility)
        self.path.pop()

    def _value(self, own: dict[str, str]) -> Cell:
        text = "".join(self.texts)
        if not text.strip():
            return Broken(own["Formula"]) if "Formula" in own and self.kind != "String" else ""
        try:
            if self.kind == "DateTime":
                return date.fromisoformat(text.strip()[:10])
            if self.kind == "Number" and math.isfinite(number := float(text)):
                return Percent(number) if self.is_percent.get(self._style(own)) else number
        except ValueError:
            # Programs write 1,5 as a Number. The column's kind will judge it.
            return text
        if self.kind == "Boolean":
            return str(text.strip() == "1")
        return Broken(text) if self.kind == "Error" else text

    def _style(self, own: dict[str, str]) -> str:
        of_column = "".join(self.column_styles[self.grid.column : self.grid.column + 1])
        return own.get("StyleID") or self.last["Row"].get("StyleID") or of_column


def _at_least(attributes: dict[str, str], name: str, least: int) -> int:
    number = int(attributes.get(name, least))
    if not least <= number <= limits.ROWS:
        raise ValueError("A place is out of order.")
    return number
