"""ANBIMA's zero curves of federal bonds (ETTJ). The file has several tables, one under another."""

from functools import partial

from mam.core.importing import register
from mam.core.messages import msg, noop
from mam.core.reading import BadFile, Day, Document, Table
from mam.core.reading.kinds import Style, decimal_marks, squeeze
from mam.core.reading.sheet import Cell, Sheet, is_blank, text_of
from marketdata.curve_units import ETTJ
from marketdata.layouts.checks import check_days, check_vertices
from marketdata.layouts.curves import TEMPLATE, Curves
from marketdata.layouts.series_files import read_filled
from marketdata.models import Curve

# The table of Circular 3.361 is the same fixed-rate curve, and has its short vertices.
_CURVES = {"ettjipca": ETTJ["DIC"], "ettjpref": ETTJ["PRE"], "taxa": ETTJ["PRE"]}


@register
class Ettj(Curves):
    key = "anbima_ettj"
    label = noop("ANBIMA zero curves (ETTJ)")
    description = noop("The fixed-rate and IPCA curves, such as CurvaZero_20032026.csv.")
    template = None
    origin = Curve.Origin.ETTJ
    subject_column, keeps_odd_rows = "curva", True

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
        # The vertices that both tables have are expected twice, and must agree.
        table.require_unique("curva", "dias_uteis")
        table.warnings.clear()
        check_vertices(table)
        table.raise_problems()
        table.keep(index for index, _ in table.records())
        self.check(table)
        return table


def _dated_sheet(document: Document) -> tuple[Sheet, Cell] | None:
    """The date is the corner of the table of Svensson's parameters."""
    for sheet in document.sheets:
        for _, row in sheet.head:
            if [squeeze(text_of(cell)) for cell in row[1:3]] == ["beta1", "beta2"]:
                return sheet, row[0]
    return None


def _vertices(sheet: Sheet, day: Cell) -> Table:
    table = Table.empty("curva", "data", "dias_uteis", "taxa", published=True)
    titles: list[str] = []
    missing = {"ettjipca": "ETTJ IPCA", "ettjpref": "ETTJ PREF"}
    for number, row in sheet.rows():
        first = squeeze(text_of(row[0])) if row else ""
        if first == "vertices":
            titles = [squeeze(text_of(cell)) for cell in row]
        elif first.startswith("errotitulo"):
            if missing:
                names = ", ".join(missing.values())
                raise BadFile(msg("The file has no figure for %(names)s.", names=names))
            return table
        else:
            for title, cell in zip(titles, row, strict=False):
                if title in _CURVES and not is_blank(cell):
                    table.append(number, _CURVES[title], day, row[0], cell)
                    missing.pop(title, None)
    raise BadFile(msg("The file ends before its last part: it was cut off."))
