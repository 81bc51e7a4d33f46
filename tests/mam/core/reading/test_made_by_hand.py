"""Spreadsheets as people make them give the clean file's values, or a message with the cause."""

import io
from datetime import date
from decimal import Decimal

import pytest
import xlsxwriter
import xlwt
from django.utils import translation
from xlsxwriter.utility import xl_cell_to_rowcol

from mam.core.importing.layout import identify
from mam.core.parsing import parse_number
from mam.core.reading import BadFile, Document, read_table
from mam.core.wording import say
from marketdata.broker_messages.parts import parts_of
from pricing.layouts.spread_columns import template_of
from tests.mam.core.reading.saving import xml_workbook

pytestmark = pytest.mark.django_db

DAY = "11/02/2025"
LOTS = ["fundo", "data", "codigo", "quantidade", "taxa_compra"]


def spans(merges):
    """Each as its first and last row, and its first and last column, from zero."""
    corners = ([xl_cell_to_rowcol(cell) for cell in merge.split(":")] for merge in merges)
    return [(top, bottom, left, right) for (top, left), (bottom, right) in corners]


def shown_cells(rows, merges):
    """By row: each cell that no merge covers, with its column and what it covers besides."""
    sizes = {(t, left): (b - t, r - left) for t, b, left, r in spans(merges)}
    for y, row in enumerate(rows):
        yield [
            (x, value, *sizes.get((y, x), (0, 0)))
            for x, value in enumerate(row)
            if (y, x) in sizes
            or not any(t <= y <= b and left <= x <= r for t, b, left, r in spans(merges))
        ]


def xlsx(rows, merges=(), hidden=(), **options):
    with xlsxwriter.Workbook(output := io.BytesIO(), {"in_memory": True, **options}) as book:
        sheet, dated = book.add_worksheet(), book.add_format({"num_format": "dd/mm/yyyy"})
        for merge in merges:
            sheet.merge_range(merge, "")
        for y, row in enumerate(rows):
            sheet.set_row(y, options={"hidden": y + 1 in hidden})
            for x, value in enumerate(row):
                sheet.write(y, x, value, dated if isinstance(value, date) else None)
    return output.getvalue()


def xls(rows, merges=(), hidden=(), date_1904=False):
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="dd/mm/yyyy")
    book.dates_1904, sheet = date_1904, book.add_sheet("Plan1")
    for y, cells in enumerate(shown_cells(rows, merges)):
        sheet.row(y).hidden = y + 1 in hidden
        for x, value, down, across in cells:
            if down or across:
                sheet.write_merge(y, y + down, x, x + across, value)
            else:
                sheet.write(y, x, value, *[dated] * isinstance(value, date))
    book.save(output := io.BytesIO())
    return output.getvalue()


def html(rows, merges=(), hidden=()):
    lines = (
        f"<tr style='{'display:none' * (y + 1 in hidden)}'>"
        + "".join(f"<td rowspan={d + 1} colspan={a + 1}>{value}</td>" for _, value, d, a in cells)
        for y, cells in enumerate(shown_cells(rows, merges))
    )
    return f"<!DOCTYPE html><html><table>{''.join(lines)}</table></html>".encode()


def xml(rows, merges=(), hidden=()):
    cell = '<Cell ss:Index="{}" ss:MergeDown="{}" ss:MergeAcross="{}"><Data>{}</Data></Cell>'
    return xml_workbook(
        "".join(
            f'<Row ss:Hidden="{int(y + 1 in hidden)}">'
            + "".join(cell.format(x + 1, d, a, value) for x, value, d, a in cells)
            + "</Row>"
            for y, cells in enumerate(shown_cells(rows, merges))
        )
    )


def csv(rows, separator=";"):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows).encode()


every_format = pytest.mark.parametrize("save", [xlsx, xls, html, xml])


def read(data):
    document = Document("a.xls", data)
    table = read_table(document, identify(document).template)
    table.raise_problems()
    return table


def warnings(table):
    return [say(warning.message) for warning in table.warnings]


@pytest.fixture(autouse=True)
def _in_english():
    with translation.override("en"):
        yield


@every_format
def test_a_name_a_date_or_a_rate_merged_over_rows_holds_for_each(save):
    rows = [LOTS, ["A", DAY, "X1", 10, 1.65], ["", "", "X2", 20, ""], ["B", "", "X1", 30, ""]]
    table = read(save(rows, ["A2:A3", "B2:B4", "E2:E3"]))
    rows[2:] = ["A", DAY, "X2", 20, 1.65], ["B", DAY, "X1", 30, ""]
    assert (table.columns, table.warnings) == (read(csv(rows)).columns, [])


@every_format
def test_a_row_two_cells_high_counts_once(save):
    rows = [LOTS[:4], ["A", DAY, "X1", 10], [""] * 4, ["A", DAY, "X2", 20]]
    assert read(save(rows, ["A2:A3", "B2:B3", "C2:C3", "D2:D3"]))["quantidade"] == [10, 20]


@every_format
@pytest.mark.parametrize(
    ("merge", "cause"),
    [("D2:D3", "10 is merged over D2:D3, and may be the total"), ("D2:E2", "different columns")],
)
def test_an_amount_is_never_copied(save, merge, cause):
    last = "" if merge == "D2:D3" else 5
    with pytest.raises(BadFile, match=cause) as refusal:
        read(save([LOTS, ["A", DAY, "X1", 10, ""], ["A", DAY, "X2", last, ""]], [merge]))
    assert len(refusal.value.problems) == 1


@every_format
@pytest.mark.parametrize(
    ("header", "merges"),
    [
        (
            [["Fundo", "Data", "Ativo", "Qtd", "Compra", ""], ["", "", "", "(un)", "Taxa", "Data"]],
            ["A1:A2", "B1:B2", "C1:C2", "E1:F1"],
        ),
        (
            [["Carteira", "", "", "", "Compra", ""], [*LOTS[:4], "Taxa", "Data"]],
            ["A1:D1", "E1:F1"],
        ),
    ],
    ids=["merged down", "under groups"],
)
def test_a_header_of_two_rows(save, header, merges):
    lot = ["A", DAY, "X1", 10, 1.65, "10/02/2025"]
    table = read(save([*header, lot], merges))
    assert (table.columns, table.warnings) == (read(csv([[*LOTS, "data_compra"], lot])).columns, [])


def test_a_note_beside_the_header_and_a_title_over_two_columns_change_nothing():
    rows = [["Lista", "", "", ""], ["fundo", "", "gestor", "Obs"], ["A", "", "G", ""]]
    table = read(xlsx(rows, ["A1:D1", "A2:B2", "D2:D3", "A3:B3"]))
    assert list(table.rows("fundo", "gestor")) == [("A", "G")]


def test_a_spread_matrix_under_a_merged_title():
    rows = [["Emissor", "Prazo", ""], ["", "1a", "2a"], ["Banco", 0.4, 0.5]]
    document = Document("a", xlsx(rows, ["A1:A2", "B1:C1"]))
    table = read_table(document, template_of(document))
    assert list(table.rows("emissor", "1a", "2a")) == [("Banco", Decimal("0.4"), Decimal("0.5"))]


def test_a_brokers_sheet_repeats_a_merged_issuer_and_leaves_out_hidden_rows():
    rows = [["Banco", "1a", 101], ["", "2a", 102], ["", "3a", 103]]
    hidden, shown = parts_of(Document("a", xlsx(rows, ["A1:A3"], hidden=[2])))
    assert say(hidden.unread) == "Hidden rows were not read: 1."
    assert shown.lines == {1: "Banco\t1a\t101", 3: "Banco\t3a\t103"}


@every_format
def test_hidden_rows_are_read_and_named(save):
    table = read(save([LOTS, *(["A", DAY, f"X{n}", n, ""] for n in (1, 2, 3))], hidden=[3, 4]))
    (warning,) = warnings(table)
    assert table["quantidade"] == [1, 2, 3]
    assert warning.startswith("Row 3: This row is hidden")
    assert warning.endswith("Rows like this: 2.")


def test_totals_and_headings_are_left_out_and_named():
    rows = [
        LOTS[:4],
        ["Debêntures", "", "", ""],
        ["Total Return", DAY, "X1", 10],
        ["", "", "X2", 20],
        ["", "", "Subtotal", 30],
        ["Total Return Total", "", "", 30],
        ["Total da carteira", DAY, "", 30],
        ["", "TOTAL GERAL:", "", 30],
    ]
    table = read(xlsx(rows, ["A2:D2", "A3:A5", "B3:B5"]))
    assert list(table.rows("fundo", "quantidade")) == [("Total Return", 10), ("Total Return", 20)]
    assert sorted(warning.row for warning in table.warnings) == [2, 5, 6, 7, 8]


def test_a_broker_called_total_is_no_total():
    table = read(csv([["contribuidor", "data", "codigo", "taxa"], ["Total", DAY, "X1", "1,25"]]))
    assert (table["contribuidor"], table.warnings) == (["Total"], [])


@pytest.mark.parametrize("save", [xlsx, xls])
def test_dates_counted_from_1904(save):
    day = date(2025, 2, 11)
    rows = [LOTS[:4], ["A", day, "X1", 1], ["A", (day - date(1904, 1, 1)).days, "X2", 1]]
    assert read(save(rows, date_1904=True))["data"] == [day, day]


@pytest.mark.parametrize(
    ("save", "code", "quantity", "cause"),
    [
        (xlsx, "X1", "=2*5", r"holds =2\*5 instead of a value"),
        (csv, "X1", "#NÚM!", "holds #NÚM! instead of a value"),
        (csv, "X1", " -  ", "If the dash means zero, write 0"),
        (xlsx, date(2025, 3, 1), 1, "made it out of a code"),
        (xlsx, 12345678901234567, 1, "only 15 of its digits"),
    ],
)
def test_cells_that_lost_their_value(save, code, quantity, cause):
    with pytest.raises(BadFile, match=cause):
        read(save([LOTS[:4], ["A", DAY, code, quantity]]))


def test_a_code_that_a_csv_guards_from_excel():
    assert read(csv([LOTS[:4], ["A", DAY, '="0012"', 1]]))["codigo"] == ["0012"]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (" R$ -   ", 0),
        ("R$\N{NO-BREAK SPACE}-", 0),
        (" R$ (1.250,50)", "-1250.5"),
        ("-R$ 1.250,50 ", "-1250.5"),
        ("\N{EN DASH}1,5", "-1.5"),
    ],
)
def test_accounting_formats(text, value):
    assert parse_number(text) == Decimal(value)


@pytest.mark.parametrize(
    ("separator", "cells", "said"),
    [
        (";", ["1.500", "12.000", "350.5"], "as 1,5, because the column also has “350.5”"),
        (";", ["1.234", "350.5"], "as 1,2340, because"),
        (",", ["1.500", "350.5"], "If it means 1500"),
        (";", ["1,500", "350,5"], "If it means 1500"),
        (";", ["987.654", "1012,5"], "was read as 987654"),
        (",", ["1.234", "350.5"], ""),
        (";", ["1.500", "1234.500"], ""),
        (";", ["1.500", "350,5", "1.234,56"], ""),
        (";", ["1,234", "350,5"], ""),
    ],
)
def test_a_thousands_mark_beside_a_decimal_mark(separator, cells, said):
    table = read(csv([LOTS[:4], *(["A", DAY, "X1", cell] for cell in cells)], separator))
    assert [said in warning for warning in warnings(table)] == [True] * bool(said)


def test_a_web_page_gives_the_whole_number_and_only_its_cells_text():
    page = f"""<html><table><tr><td>Relatório<table>
    <tr><th>{"<th>".join(LOTS)}
    <tr><td>A &amp;<br>B<script>x</script><td>{DAY}<td x:num="12">0012
    <td x:num="1234.5678">1.234,57<td x:num="0.01655">1,66%</table></table>"""
    assert list(read(page.encode()).rows(*LOTS)) == [
        ("A & B", date(2025, 2, 11), "0012", Decimal("1234.5678"), Decimal("1.655"))
    ]


def test_an_xml_workbook_skips_comments_and_hidden_sheets():
    cells = "".join(f"<Cell><Data>{text}</Data></Cell>" for text in ("A", DAY, "X1"))
    titles = "".join(f"<Cell><Data>{text}</Data></Cell>" for text in LOTS)
    rows = (
        f'<Column ss:Index="5" ss:StyleID="p"/><Row>{titles}</Row><Row ss:Index="9">{cells}'
        '<Cell><Data ss:Type="Number">1.500</Data><Comment><Data>9</Data></Comment></Cell>'
        '<Cell><Data ss:Type="Number">1.65E-2</Data></Cell></Row>'
    )
    old = (
        f'<Worksheet ss:Name="Old"><Table>{rows}</Table>'
        "<WorksheetOptions><Visible>SheetHidden</Visible></WorksheetOptions></Worksheet>"
    )
    table = read(xml_workbook(rows, old))
    assert (table.lines, table["quantidade"], table["taxa_compra"]) == (
        [9],
        [Decimal("1.5")],
        [Decimal("1.65")],
    )
    assert [warning.sheet for warning in table.warnings] == ["Old"]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (html([LOTS, ["A", DAY, "X1", 1500]])[:-22], "web page, and it is cut off"),
        (xml([LOTS])[:-30], "XML is cut off"),
        (b"<html><frameset><frame src='a/sheet001.htm'></frameset></html>", "with no table"),
        (csv([[*LOTS, *range(1000)], ["A", DAY, "X1", 1]]), "Row 1: There are more than 1"),
        (html([[*LOTS, *range(1000)]]), "Row 1: There are more than 1"),
    ],
    ids=["cut page", "cut XML", "frames", "wide text", "wide page"],
)
def test_a_refusal_names_its_cause(data, cause):
    with pytest.raises(BadFile, match=cause):
        read(data)


def test_a_web_page_with_passwords_is_not_kept():
    document = Document("a", html([["usuario", "nome", "email", "papel", "senha"], ["a"] * 5]))
    with pytest.raises(BadFile, match="Passwords are never imported"):
        identify(document).read(document).raise_problems()
