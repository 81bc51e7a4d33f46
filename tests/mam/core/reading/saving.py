"""Writes typed rows in the forms in which people and spreadsheets save them."""

import csv
import io
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from html import escape

import xlsxwriter
import xlwt

MONTHS = ["jan", "fev", "mar", "abr", "mai", "jun", "jul", "ago", "set", "out", "nov", "dez"]
DATES = {
    "padded": lambda day: f"{day:%d/%m/%Y}",
    "bare": lambda day: f"{day.day}/{day.month}/{day.year}",
    "named": lambda day: f"{day.day}/{MONTHS[day.month - 1]}/{day:%y}",
    "iso": date.isoformat,
    "timed": lambda day: f"{day:%d/%m/%Y} 00:00:00",
    "serial": lambda day: str((day - date(1899, 12, 30)).days),
}


class Rate(Decimal):
    """A number in percent."""


class Title(str):
    """A column's header."""


class Code(str):
    """Text whose letter case does not count."""


class Document(str):
    """A CNPJ, with its punctuation."""


@dataclass(frozen=True)
class Form:
    encoding: str = "utf-8"
    separator: str = ";"
    declared: bool = False
    point: bool = False
    thousands: bool = False
    signs: bool = False
    dates: str = "padded"
    title: bool = False
    blank_rows: bool = False
    spaces: bool = False
    other_case: bool = False
    bare_cnpj: bool = False
    workbook: str = ""
    cells_as_text: bool = False

    def save(self, rows):
        if self.blank_rows:
            rows = [line for row in rows for line in (row, [""] * len(row))] + [[]]
        if self.title:
            rows = [["Relatório do mês, conferido"], [], *rows]
        if self.workbook:
            return {"xlsx": _xlsx, "xls": _xls, "html": _html, "xml": _xml}[self.workbook](
                [[self._cell(value) for value in row] for row in rows]
            )
        stream = io.StringIO()
        stream.write(f"sep={self.separator}\r\n" * self.declared)
        csv.writer(stream, delimiter=self.separator).writerows(map(self._text, row) for row in rows)
        return stream.getvalue().encode(self.encoding)

    def _text(self, value):
        if isinstance(value, Decimal):
            text = format(value, ",f" if self.thousands else "f")
            text = text if self.point else text.translate(str.maketrans(",.", ".,"))
            if self.signs and isinstance(value, Rate):
                text += "%"
            elif self.signs and value != int(value):
                text = f"R$ {text}"
        elif isinstance(value, date):
            text = DATES[self.dates](value)
        elif isinstance(value, Document) and self.bare_cnpj:
            text = "".join(filter(str.isdigit, value)).lstrip("0")
        else:
            text = (
                value.swapcase() if self.other_case and isinstance(value, Title | Code) else value
            )
        return f"  {text}\N{NO-BREAK SPACE} " if self.spaces else str(text)

    def _cell(self, value):
        """A value and its number format."""
        if self.cells_as_text:
            return self._text(value), "@"
        if isinstance(value, Rate) and self.signs:
            return float(value / 100), "0.00%"
        if isinstance(value, Decimal):
            return float(value), '"R$" #,##0.00' if self.signs else "General"
        if isinstance(value, Document) and self.bare_cnpj:
            return int(self._text(value)), "General"
        return (value, "dd/mm/yyyy") if isinstance(value, date) else (str(value), "General")


def _filled(rows):
    return (
        (r, c, *cell) for r, row in enumerate(rows) for c, cell in enumerate(row) if cell[0] != ""
    )


def _xlsx(rows):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for row, column, value, shown in _filled(rows):
            sheet.write(row, column, value, book.add_format({"num_format": shown}))
    return stream.getvalue()


def _xls(rows):
    stream, book = io.BytesIO(), xlwt.Workbook(style_compression=2)
    sheet = book.add_sheet("Plan1")
    for row, column, value, shown in _filled(rows):
        sheet.write(row, column, value, xlwt.easyxf(num_format_str=shown))
    book.save(stream)
    return stream.getvalue()


def _html(rows):
    """Of cells as text."""
    cells = ("".join(f"<td><font>{escape(value)}&nbsp;" for value, _ in row) for row in rows)
    return f"<style>td {{}}</style><table><tr>{'<tr>'.join(cells)}</table>".encode("cp1252")


def _xml(rows):
    def cell(value, shown):
        kind = {str: "String", date: "DateTime"}.get(type(value), "Number")
        text = f"{value}T00:00:00.000" if kind == "DateTime" else escape(str(value))
        style = ' ss:StyleID="p"' * ("%" in shown)
        return f'<Cell{style}><Data ss:Type="{kind}">{text}</Data></Cell>'

    return xml_workbook("".join(f"<Row>{''.join(cell(*c) for c in row)}</Row>" for row in rows))


def xml_workbook(rows, more=""):
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    return (
        '<?xml version="1.0" encoding="ISO-8859-1"?>\n<?mso-application progid="Excel.Sheet"?>\n'
        f'<Workbook xmlns="{space}" xmlns:ss="{space}"><Styles>'
        '<Style ss:ID="p"><NumberFormat ss:Format="Percent"/></Style></Styles>'
        f'<Worksheet ss:Name="Plan1"><Table>{rows}</Table></Worksheet>{more}</Workbook>'
    ).encode("cp1252")


ENCODINGS = ["cp1252", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"]
FORMS = {
    **{encoding: Form(encoding) for encoding in ENCODINGS},
    "commas": Form(separator=","),
    "commas and points": Form(separator=",", point=True),
    "tabs": Form("utf-16", "\t"),
    "tabs and points": Form("utf-16", "\t", point=True),
    "sep line": Form(separator="|", declared=True),
    "points": Form(point=True),
    "thousands": Form(thousands=True),
    "American thousands": Form(separator=",", point=True, thousands=True),
    "R$ and %": Form(thousands=True, signs=True),
    **{f"{spelling} dates": Form(dates=spelling) for spelling in DATES},
    "title": Form(title=True),
    "blank rows": Form(blank_rows=True),
    "spaces": Form(spaces=True),
    "letter case": Form(other_case=True),
    "bare CNPJ": Form(bare_cnpj=True),
    "all at once": Form(
        "cp1252", "\t", True, False, True, True, "named", True, True, True, True, True
    ),
    "web page": Form(workbook="html", cells_as_text=True, signs=True, title=True),
    "XML 2003": Form(workbook="xml", signs=True, blank_rows=True),
    **{
        f"{kind}{name}": Form(workbook=kind, **options)
        for kind in ("xlsx", "xls")
        for name, options in {
            "": {},
            " formatted": {"signs": True, "title": True, "blank_rows": True, "bare_cnpj": True},
            " as text": {"cells_as_text": True, "thousands": True},
        }.items()
    },
}
