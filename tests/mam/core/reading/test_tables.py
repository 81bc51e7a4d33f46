import io
from datetime import date
from decimal import Decimal

import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from mam.core.reading import (
    BadFile,
    Column,
    Day,
    Document,
    Integer,
    Number,
    Template,
    Text,
    read_table,
)

TEMPLATE = Template(
    (
        Column("fundo", Text(), required=True),
        Column("data", Day(), required=True),
        Column("quantidade", Number(), required=True),
        Column("taxa_compra", Number((-5, 300), percent=True)),
        Column("dias", Integer()),
    ),
    day_column="data",
)
DAY = date(2025, 2, 11)
PLAIN = (
    "fundo;data;quantidade;taxa_compra\nAções;11/02/2025;1234,5;13,15\nCrédito;11/02/2025;7351;\n"
)
ROWS = [("Ações", DAY, Decimal("1234.5"), Decimal("13.15")), ("Crédito", DAY, Decimal(7351), None)]


def read(data, day=None):
    return read_table(
        Document("f", data.encode() if isinstance(data, str) else data, day), TEMPLATE
    )


def rows(data, day=None):
    table = read(data, day)
    table.raise_problems()
    return list(table.rows("fundo", "data", "quantidade", "taxa_compra"))


def faults(data):
    with pytest.raises(BadFile) as refusal:
        rows(data)
    return [str(problem.message) for problem in refusal.value.problems]


def warnings(data):
    return " ".join(str(problem.message) for problem in read(data).warnings)


def quantities(*cells, delimiter=";"):
    lines = ["fundo;data;quantidade", *(f'A;11/02/2025;"{cell}"' for cell in cells), ""]
    return "\n".join(lines).replace(";", delimiter)


def workbook(fill):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        sheet = book.add_worksheet("Carteira")
        sheet.write("B2", "Posições de fevereiro")
        sheet.write_row("B4", ["Fundo", "Data", "Quantidade", "Taxa de compra (%)"])
        sheet.write_row("B5", ["Ações", 45699, 1234.5, 13.15])
        sheet.write_row("B6", ["Crédito", DAY, 7351], book.add_format())
        sheet.write("C6", DAY, book.add_format({"num_format": "dd/mm/yyyy"}))
        fill(book, sheet)
    return stream.getvalue()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("delimiter", [";", "\t", "@"])
def test_encodings_and_delimiters(encoding, delimiter):
    assert rows(PLAIN.replace(";", delimiter).encode(encoding)) == ROWS


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace(",", ".").replace(";", ","),
        PLAIN.replace("\n", "\r"),
        "sep=:\n" + PLAIN.replace(";", ":"),
        "Posições, por fundo, em fevereiro\n\n;;;\n" + PLAIN + ";;;\n\n",
        PLAIN.replace(";", " ; "),
        PLAIN.replace("\n", ";\n"),
        PLAIN.replace("taxa_compra", "TAXA DE COMPRA"),
        PLAIN.replace("1234,5", "1.234,50").replace("7351", "7.351").replace("13,15", "13,15%"),
        PLAIN.replace("1234,5", "1,234.50").replace("7351", "7,351").replace("13,15", "13.15"),
        PLAIN.replace("Crédito", PLAIN.splitlines()[0] + "\nCrédito"),
    ],
)
def test_the_same_table_saved_in_other_ways(text):
    assert rows(text) == ROWS


def test_lines_pasted_from_files_in_two_encodings():
    first, second = PLAIN.split("Crédito")
    assert rows(first.encode() + ("Crédito" + second).encode("cp1252")) == ROWS


def test_a_dos_code_page_is_refused_rather_than_garbled():
    assert "unknown encoding" in faults(PLAIN.encode("cp850"))[0]


def test_the_column_settles_an_ambiguous_number():
    assert read(quantities("1.234", "0.5"))["quantidade"][0] == Decimal("1.234")
    assert read(quantities("1.234", "0,5"))["quantidade"][0] == 1234
    assert read(quantities("1,234", "5"))["quantidade"][0] == Decimal("1.234")


@pytest.mark.parametrize(
    "text",
    [
        quantities("1.234", "5"),
        quantities("1.234", "0.5", "0,5"),
        quantities("1,234", "5", delimiter=","),
        PLAIN + "A;11/02/2025;1;13.155\n",
    ],
)
def test_an_unsettled_number_is_refused(text):
    (fault,) = faults(text)
    assert "two ways" in fault


def test_a_count_of_days_may_have_a_thousands_dot():
    assert read("fundo;data;quantidade;dias\nA;11/02/2025;1;1.008\n")["dias"] == [1008]


def test_every_fault_names_its_row_and_column():
    assert faults(PLAIN + "\nA;31/02/2025;x;\n;11/02/2025;5%;\nA;11/02/2025;1;2;3\n") == [
        "Row 5, column data: “31/02/2025” is not a date. Write it day first, as 31/12/2025.",
        "Row 5, column quantidade: “x” is not a number.",
        "Row 6, column fundo: A value is required.",
        "Row 6, column quantidade: “5%” is a percentage, which this column is not.",
        "Row 7: There are more cells than the header has columns. Look for a stray separator, "
        "or a value that needs quotation marks.",
    ]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"%PDF-1.7\x00\x01\x02", "neither a text file"),
        (b"PK\x03\x04 cut", "not a readable Excel"),
        (b"\xd0\xcf\x11\xe0 cut", "not a readable Excel"),
        (PLAIN.encode("utf-16")[:-1], "damaged"),
        (PLAIN.splitlines()[0], "no rows"),
        (PLAIN.replace("taxa_compra", "Quantidade"), "comes twice"),
        (PLAIN.replace("quantidade", "volume"), "quantidade is missing"),
        (PLAIN[:-4], "cut off"),
        (PLAIN.encode().replace(b"es;", b"\xe9s;"), "unknown encoding"),
        (PLAIN.replace("13,15", '"13,15'), "quotation mark"),
        ("fundo,data,quantidade,taxa_compra\nA,11/02/2025,10,5,\nB,11/02/2025,1,\n", "more cells"),
    ],
)
def test_a_damaged_file_is_refused(data, cause):
    assert cause in faults(data)[0]


def test_doubts_are_warned_about():
    assert warnings(PLAIN) == ""
    assert "If it is taxa_compra" in warnings(PLAIN.replace("taxa_compra", "taxa_conpra"))
    assert "1315 is unlikely" in warnings(PLAIN.replace("13,15", "1315"))
    assert "If it means 7351" in warnings(quantities("7,351", "850"))
    assert "Fewer cells" in warnings(PLAIN.replace("7351;", "7351"))
    assert "not cut off" in warnings("fundo;data;quantidade\nA;11/02/2025;73")


def test_a_given_day_serves_only_a_file_without_dates():
    undated = PLAIN.replace("data;", "").replace("11/02/2025;", "")
    assert rows(undated, DAY) == rows(PLAIN, date(2020, 1, 2)) == ROWS
    assert "--date" in faults(undated)[0]


def test_repeated_keys():
    table = read(PLAIN + "Crédito;11/02/2025;7351,0;\nAções;11/02/2025;1;13,15\n")
    table.require_unique("fundo", "data")
    assert [index for index, _ in table.records()] == [0, 1]
    assert [problem.row for problem in table.warnings] == [4]
    assert [(problem.row, problem.column) for problem in table.problems] == [(5, "quantidade")]


@pytest.mark.parametrize(
    ("value", "number_format"),
    [(13.15, "0.00"), (0.1315, "0.00%"), (0.1315, "0.000%;[Red]-0.000%"), (13.15, '0.00"%"')],
)
def test_excel_percentages_are_read_as_shown(value, number_format):
    def fill(book, sheet):
        sheet.write("E5", value, book.add_format({"num_format": number_format}))

    assert rows(workbook(fill)) == ROWS


def test_an_excel_error_is_not_taken_for_a_blank():
    data = workbook(lambda book, sheet: sheet.write_formula("E6", "=NA()", None, "#N/A"))
    assert faults(data)[0].startswith("Row 6, column Taxa de compra (%): The cell holds #N/A")


def test_a_sheet_that_was_not_read_is_named():
    data = workbook(lambda book, sheet: book.add_worksheet("Notas").write("A1", "Conferido"))
    assert rows(data) == ROWS
    assert "Sheet Notas" in warnings(data)


@given(st.integers(0, len(PLAIN)), st.binary(max_size=6))
def test_damage_never_crashes_the_reader(place, noise):
    data = PLAIN.encode()
    try:
        table = read(data[:place] + noise + data[place:])
    except BadFile as refusal:
        assert refusal.problems
    else:
        assert {len(values) for values in table.columns.values()} == {len(table)}
