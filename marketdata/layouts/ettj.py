"""ANBIMA's zero curves of federal bonds (ETTJ), in Portuguese or in English.

The file has several tables, one under another. As text, each line starts with its table's number.
"""

from collections.abc import Iterable, Iterator
from datetime import date
from functools import partial

from mam.core.importing import register
from mam.core.messages import msg, noop
from mam.core.reading import BadFile, Day, Document, Table
from mam.core.reading.json_files import read_filled
from mam.core.reading.kinds import Style, decimal_marks, squeeze
from mam.core.reading.outlines import Titles
from mam.core.reading.sheet import Cell, Row, Sheet, is_blank, text_of
from marketdata.curve_units import ETTJ
from marketdata.layouts.checks import check_days, check_vertices
from marketdata.layouts.curves import TEMPLATE, Curves
from marketdata.models import Curve

_REAL, _FIXED = ETTJ["DIC"], ETTJ["PRE"]
_CURVES = {"ettjipca": _REAL, "indexed": _REAL, "ettjpref": _FIXED, "prefixed": _FIXED}
# The table of Circular 3.361 is the same fixed-rate curve, and has its short vertices.
_CIRCULAR = {"taxa": _FIXED, "ratepy": _FIXED}
_TERM_TITLES = ("vertices", "businessday")
_LAST_TABLE = ("errotitulo", "bonderror")
_TABLE_NUMBERS = ("0", "1", "2", "3", "4")


@register
class Ettj(Curves):
    key = "anbima_ettj"
    label = noop("ANBIMA zero curves (ETTJ)")
    description = noop(
        "The fixed-rate and IPCA curves, such as CurvaZero_20032026.csv, as CSV or text, in "
        "Portuguese or English."
    )
    template = None
    origin = Curve.Origin.ETTJ
    subject_column, keeps_odd_rows = "curva", True
    outline = Titles(("Beta 1", "Beta 2", "Vertices", "ETTJ IPCA", "ETTJ PREF"))
    file_names = r"CurvaZero"

    def fit(self, document: Document) -> tuple[int, int] | None:
        return (5, 0) if _dated_sheet(document) else None

    def read(self, document: Document) -> Table:
        found = _dated_sheet(document)
        assert found
        table = _vertices(*found)
        marks = decimal_marks(table["taxa"])
        table.convert("data", partial(read_filled, Day(), Style()))
        for name, style in (
            ("dias_uteis", Style()),
            ("taxa", Style(marks.pop() if len(marks) == 1 else ",")),
        ):
            table.convert(name, partial(read_filled, TEMPLATE.column(name).kind, style))
        check_days(table)
        _require_day_first(document, found[0], table["data"][0])
        # The vertices that both tables have are expected twice, and must agree.
        table.require_unique("curva", "dias_uteis")
        table.warnings.clear()
        check_vertices(table)
        table.raise_problems()
        table.keep(index for index, _ in table.records())
        self.check(table)
        return table


def _rows(sheet: Sheet, rows: Iterable[tuple[int, Row]]) -> Iterator[tuple[int, Row]]:
    """Without the table's number."""
    start = int(_is_text(sheet))
    return ((number, row[start:]) for number, row in rows if row[start:])


def _is_text(sheet: Sheet) -> bool:
    return 2 * sum(text_of(row[0]) in _TABLE_NUMBERS for _, row in sheet.head) > len(sheet.head)


def _keys(row: Row) -> list[str]:
    return [squeeze(text_of(cell)) for cell in row]


def _dated_sheet(document: Document) -> tuple[Sheet, Cell] | None:
    """The date has a line of its own, or is the corner of the table of Svensson's parameters."""
    for sheet in document.sheets:
        day = None
        for _, row in _rows(sheet, sheet.head):
            keys = _keys(row[:3])
            if keys[0] == "datareferencia" and row[1:]:
                day = row[1]
            elif keys[1:] == ["beta1", "beta2"]:
                return sheet, day or row[0]
    return None


def _require_day_first(document: Document, sheet: Sheet, day: date | None) -> None:
    """The English text has the day first. Of the English CSV, that is not known."""
    is_english = any(_keys(row[:1]) == ["businessday"] for _, row in sheet.head)
    if is_english and day and day.day <= 12 and day not in (document.day, document.day_in_name):
        raise BadFile(
            msg(
                "Its date was read as %(day)s, and may have the month first. If that is right, "
                "give it in the upload form, or with --date.",
                day=day,
            )
        )


def _vertices(sheet: Sheet, day: Cell) -> Table:
    table = Table.empty("curva", "data", "dias_uteis", "taxa", published=True)
    titles: list[str] = []
    missing = {_REAL: "ETTJ IPCA", _FIXED: "ETTJ PREF"}
    for number, row in _rows(sheet, sheet.rows()):
        first = squeeze(text_of(row[0]))
        if first in _TERM_TITLES:
            titles = _keys(row)
        elif first.startswith(_LAST_TABLE):
            if missing:
                names = ", ".join(missing.values())
                raise BadFile(msg("The file has no figure for %(names)s.", names=names))
            return table
        else:
            for title, cell in zip(titles, row, strict=False):
                if (curve := (_CURVES | _CIRCULAR).get(title)) and not is_blank(cell):
                    table.append(number, curve, day, row[0], cell)
                    missing.pop(_CURVES.get(title, ""), None)
    raise BadFile(msg("The file ends before its last part: it was cut off."))
