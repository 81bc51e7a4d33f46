import csv
import io
import json
import zipfile
from datetime import date
from decimal import Decimal

from python_calamine import CalamineWorkbook

from mam.core.exporting import to_csv, to_json, to_xlsx

LONG = Decimal("12345678901234.567891")
ROW = ['Ação; "x"', date(2025, 2, 11), Decimal("-1234.50"), LONG, None]
HEADER = list("abcde")
FORMULAS = ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "\n=1"]


def read_csv(data):
    return list(csv.reader(io.StringIO(data.decode("utf-8-sig"), newline=""), delimiter=";"))


def read_xlsx(data):
    return CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_index(0).to_python()


def test_csv_is_brazilian():
    data = to_csv(HEADER, [ROW])
    assert data.startswith(b"\xef\xbb\xbf")
    assert read_csv(data)[1] == [ROW[0], "11/02/2025", "-1234,50", "12345678901234,567891", ""]


def test_json_keeps_decimals_as_text():
    (row,) = json.loads(to_json(HEADER, [ROW]))
    assert list(row.values()) == [ROW[0], "2025-02-11", "-1234.50", str(LONG), None]
    assert json.loads(to_json(HEADER, [])) == []


def test_excel_gets_numbers_unless_it_would_drop_digits():
    row = read_xlsx(to_xlsx(HEADER, [ROW]))[1]
    assert row == [ROW[0], ROW[1], -1234.5, "12345678901234,567891", ""]
    assert read_xlsx(to_xlsx(["a"], [[12345678901234567]]))[1] == ["12345678901234567"]


def test_text_never_becomes_a_formula():
    assert read_csv(to_csv(["a"], [FORMULAS]))[1] == [f"'{text}" for text in FORMULAS]
    book = to_xlsx(["=a"], [FORMULAS])
    assert read_xlsx(book)[1][:4] == FORMULAS[:4]
    assert b"<f>" not in zipfile.ZipFile(io.BytesIO(book)).read("xl/worksheets/sheet1.xml")
