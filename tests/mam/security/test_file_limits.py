"""Small files that ask for much. Each is refused by a process that may have little memory."""

import gzip
import io
import json
import os
import subprocess
import sys
import zipfile

import pytest
import xlsxwriter

from mam.core import limits
from mam.core.importing.layout import identify
from mam.core.reading import BadFile, Document
from tests.mam.core.reading.saving import xml_workbook
from tests.marketdata.layouts.test_b3_files import price_report, zipped

HEADER = b"serie;data;valor\n"
SHEET, TEXTS = "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml"
CVM = b"CNPJ_FUNDO;DT_COMPTC;VL_TOTAL;VL_QUOTA;NR_COTST\n"
CAPPED = """
import json, resource, sys
from pathlib import Path
import django
django.setup()
from mam.core.importing.folders import load
from mam.core.importing.layout import all_layouts, identify
from mam.core.reading import BadFile, Document
# The rules across rows need a database, and are not at stake.
all_layouts()["indices"].check = lambda table: None
in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 200 * 2**20,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for path in Path(sys.argv[1]).iterdir():
    document = Document(path.name, load(path))
    try:
        identify(document).read(document).raise_problems()
        print(json.dumps([path.name, "read"]), flush=True)
    except BadFile as refusal:
        print(json.dumps([path.name, str(refusal.message)]), flush=True)
"""


def workbook(*edits):
    """A good workbook, after each `(part, old, new)` replacement."""
    output = io.BytesIO()
    with xlsxwriter.Workbook(output) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["serie", "data", "valor"])
        sheet.write_row(1, 0, ["CDI", "11/02/2025", 13.15])
    with zipfile.ZipFile(output) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for part, old, new in edits:
        assert old in parts[part]
        parts[part] = parts[part].replace(old, new, 1)
    return zipped(parts)


def more_rows(xml):
    return SHEET, "</sheetData>", f"{xml}</sheetData>"


def with_entity(part, root, definition):
    return part, f"<{root}", f"<!DOCTYPE d [<!ENTITY a {definition}>]><{root}"


def cases(note):
    outside, filler = f'SYSTEM "{note.as_uri()}"', 20 * limits.MB
    return {
        "good.xlsx": (workbook(), "read"),
        "formatted.xlsx": (workbook(more_rows('<row r="9999"><c r="XFD9999"/></row>')), "read"),
        "dimension.xlsx": (workbook((SHEET, "A1:C2", "A1:XFD1048576")), "read"),
        "stray.xlsx": (
            workbook(more_rows('<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>')),
            "Row 1048576: The sheet reaches",
        ),
        "unaddressed.xlsx": (
            workbook(more_rows(f'<row r="999999">{"<c/>" * 900}<c><v>1</v></c></row>')),
            "mostly empty",
        ),
        "copied.xlsx": (
            workbook(
                (TEXTS, "CDI", "x" * limits.MB),
                more_rows('<row><c t="s"><v>3</v></c></row>' * 5000),
            ),
            "too large once unpacked",
        ),
        "declared.xlsx": (workbook((TEXTS, 'uniqueCount="', 'uniqueCount="99999999')), "read"),
        "padded.xlsx": (workbook(more_rows(" " * filler)), "200 times"),
        "entity.xlsx": (workbook(with_entity(TEXTS, "sst", outside)), "DOCTYPE"),
        "styles.xlsx": (workbook(with_entity("xl/styles.xml", "styleSheet", '"1"')), "DOCTYPE"),
        "entity.xml": (price_report("&a;", f"<!DOCTYPE d [<!ENTITY a {outside}>]>"), "DOCTYPE"),
        "positions.xml": (
            f'<?xml version="1.0"?><!DOCTYPE d [<!ENTITY a {outside}>]>'
            "<arquivoposicao_4_01>&a;</arquivoposicao_4_01>".encode(),
            "DOCTYPE",
        ),
        "tag.xml": (price_report(f"<a b='{'x' * 9 * limits.MB}'/>"), "damaged"),
        "padded.zip": (zipped({"a.csv": HEADER + b" " * filler}), "200 times"),
        "entity.xls": (
            xml_workbook("&a;").replace(b"<Workbook", b'<!DOCTYPE d [<!ENTITY a "1">]><Workbook'),
            "DOCTYPE",
        ),
        "spans.xls": (
            b"<table>" + b"<tr><td colspan=998><td>1" * 50_000 + b"</table>",
            "mostly empty",
        ),
        "tables.xls": (b"<table><tr><td>1</table>" * 2000, "tables"),
        "padded.gz": (gzip.compress(HEADER + b" " * filler), "200 times"),
        "nested.zip": (zipped({"a": zipped({"b": zipped({"c": zipped({"d": "x"})})})}), "nested"),
        "rows.zip": (zipped({"a.csv": HEADER + b"x\n" * 5_000_001}), "more than 5"),
        "line.zip": (zipped({"a.csv": HEADER + b";" * 15_000_000}), "Row 2: The line is longer"),
        "cvm.zip": (zipped({"a.csv": CVM + b";" * 15_000_000}), "Row 2: The line is longer"),
        "cotahist.zip": (zipped({"a.txt": b"00COTAHIST\n" + b"x\n" * 4_000_000}), "stopped after"),
        "columns.csv": (HEADER + b"CDI;11/02/2025;13,15\n" + b"x;" * 2000 + b"\n", "columns"),
        "faults.zip": (zipped({"a.csv": HEADER + b"x;x;x\n" * 200_000}), "stopped after"),
        "records.zip": (
            zipped({"sgs.12.json": b'[{"data":"11/02/2025","valor":"1"}' + b",{}" * 5_000_001}),
            "more than 5",
        ),
    }


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's cap on memory")
def test_each_is_refused_within_200_mb(tmp_path):
    (note := tmp_path / "note.txt").write_text("13.5")
    (folder := tmp_path / "files").mkdir()
    files = cases(note)
    for name, (data, _cause) in files.items():
        (folder / name).write_bytes(data)
    variables = os.environ | {"DJANGO_SETTINGS_MODULE": "tests.settings", "DATABASE_URL": ""}
    child = subprocess.run(
        [sys.executable, "-c", CAPPED, folder], env=variables, capture_output=True, text=True
    )
    said = dict(map(json.loads, child.stdout.splitlines()))
    assert child.returncode == 0, child.stderr[-2000:]
    assert {name: said[name] for name, (_, cause) in files.items() if cause not in said[name]} == {}


@pytest.mark.parametrize(
    "data", [workbook(), HEADER + b"CDI;11/02/2025;13,15\n" * 2], ids=["xlsx", "csv"]
)
def test_the_cells_of_a_file_are_limited(data, monkeypatch):
    monkeypatch.setattr(limits, "CELLS", 5)
    with pytest.raises(BadFile, match="more than 5 cells"):
        identify(document := Document("a", data)).read(document)


@pytest.mark.parametrize(("value", "shown"), [("7", "7"), ("many", "must be a whole number")])
def test_the_environment_overrides_a_limit(value, shown):
    script = "from mam.core import limits; print(limits.ROWS)"
    variables = os.environ | {"MAM_LIMIT_ROWS": value}
    child = subprocess.run([sys.executable, "-c", script], env=variables, capture_output=True)
    assert shown in (child.stdout + child.stderr).decode()
