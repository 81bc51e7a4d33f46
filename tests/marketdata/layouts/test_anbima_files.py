import io
from datetime import date
from decimal import Decimal

import pytest
import xlsxwriter

from mam.core.reading import BadFile, Document
from marketdata.layouts.anbima_files import read_debentures, read_federal


@pytest.fixture
def document(shared_data):
    return lambda path: Document(path.split("/")[-1], (shared_data / path).read_bytes())


def by_code(table):
    assert (table.problems, table.warnings) == ([], [])
    return {row["codigo"]: row for _, row in table.records()}


@pytest.mark.parametrize(
    ("path", "day", "rate", "pu"),
    [
        ("anbima/ms150925.txt", date(2015, 9, 25), "14.2455", "997.888273"),
        ("anbima/ms190102.txt", date(2019, 1, 2), "6.3551", "985.196334"),
        ("2025-02-11/ms250211.txt", date(2025, 2, 11), "13.4305", "983.632786"),
        ("anbima/ms260206.txt", date(2026, 2, 6), "14.714", "980.58076"),
    ],
)
def test_federal_files_old_and_new(document, path, day, rate, pu):
    file = document(path)
    table = read_federal(file)
    assert (table.problems, table.warnings) == ([], [])
    assert len(table) == file.data.count(b"@Calculado")
    first = next(table.rows("titulo", "data", "taxa_indicativa", "pu"))
    assert first == ("LTN", day, Decimal(rate), Decimal(pu))


def test_a_resaved_copy_reads_the_same(document):
    file = document("2025-02-11/db250211.txt")
    copy = Document("copia.csv", file.text.replace("@", ";").encode("utf-8-sig"), date(2025, 2, 11))
    assert len(by_code(read_debentures(file))) == 1049
    assert by_code(read_debentures(copy)) == by_code(read_debentures(file))


def test_debentures_without_a_price_are_kept_blank(document):
    row = by_code(read_debentures(document("anbima/db210420.txt")))["ALSCA0"]
    assert (row["data"], row["nome"]) == (date(2021, 4, 20), "ALIANSCE SONAE SHOPPING CENTER S/A")
    assert (row["taxa_indicativa"], row["pu"]) == (Decimal("123.862"), None)


def test_debenture_workbook(document):
    rows = by_code(read_debentures(Document("x.xls", document("anbima/d24nov08.xls").data)))
    row = rows["UNDAC2"]
    assert (row["data"], row["pu"]) == (date(2024, 11, 8), Decimal("1005.92477"))
    assert (row["intervalo_maximo"], row["percentual_reune"]) == (Decimal("114.2205"), 35)
    assert not row["vencida"]
    assert rows["LIGHD3"]["vencida"]


def test_a_debenture_file_with_no_date_anywhere_is_refused(document):
    with pytest.raises(BadFile, match="--date"):
        read_debentures(Document("debentures.txt", document("anbima/db210420.txt").data))


def test_a_print_date_is_not_the_reference_date(document):
    data = b"Impresso em 27/07/2021\n" + document("anbima/db210420.txt").data
    assert set(read_debentures(Document("db210420.txt", data))["data"]) == {date(2021, 4, 20)}


def test_a_download_that_was_cut_off_is_refused(document):
    data = document("2025-02-11/ms250211.txt").data
    table = read_federal(Document("ms.txt", data[: data.index(b"951,925918") + 2]))
    assert "cut off" in str(table.problems[0].message)


def test_federal_workbook_names_bonds_by_selic_code():
    stream = io.BytesIO()
    titles = ["Código SELIC", "Data de Vencimento", "Tx. Indicativas", "PU", "Intervalo Indicativo"]
    with xlsxwriter.Workbook(stream) as book:
        for name, code in (("LTN", 100000), ("NTN-B", 760199)):
            sheet = book.add_worksheet(name)
            sheet.write_row("A1", ["Títulos Públicos Federais", "", "11/fev/2025"])
            sheet.write_row("A3", titles)
            sheet.write_row("E4", ["Mínimo (D0)", "Máximo (D0)"])
            sheet.write_row("A5", [code, "15/05/2035", 7.5, 900.5, 7.1, 7.9])
    table = read_federal(Document("precos.xlsx", stream.getvalue()))
    assert list(table.rows("titulo", "data", "intervalo_maximo")) == [
        (bond, date(2025, 2, 11), Decimal("7.9")) for bond in ("LTN", "NTN-B")
    ]


@pytest.mark.parametrize(
    "name", ["db250211.txt", "DB250211 (1).TXT", "d25fev11.xls", "anbima 2025-02-11.csv"]
)
def test_date_in_a_name(name):
    assert Document(name, b"").day_in_name == date(2025, 2, 11)
