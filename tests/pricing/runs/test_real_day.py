"""2025-02-11 from ANBIMA's own files, through the commands that a user would run."""

import csv
import io
import json
from decimal import Decimal

import pytest
from django.core.management import call_command

pytestmark = pytest.mark.usefixtures("db", "tasks_run")


def command(*args):
    output = io.StringIO()
    call_command(*map(str, args), stdout=output, stderr=io.StringIO())
    return output.getvalue()


def published(path, code_of, pu_column):
    lines = path.read_text(encoding="latin-1").splitlines()[3:]
    rows = [line.split("@") for line in lines]
    return {code_of(row): row[pu_column].replace(",", ".") for row in rows if len(row) > pu_column}


def test_the_whole_day_from_an_empty_installation(shared_data):
    folder = shared_data / "2025-02-11"
    command("import_files", folder, shared_data / "indices")
    command("reprice", "--date", "2025-02-11")
    prices = {
        row["codigo"]: row for row in json.loads(command("export", "prices", "--format=json"))
    }

    federal = published(
        folder / "ms250211.txt", lambda row: f"{row[0]} {row[4][:4]}-{row[4][4:6]}-{row[4][6:]}", 8
    )
    assert len(federal) == 49
    for code, pu in federal.items():
        assert Decimal(prices[code]["pu_calculado"]) == Decimal(prices[code]["pu"]) == Decimal(pu)

    debentures = published(folder / "db250211.txt", lambda row: row[0], 10)
    with (folder / "ativos.csv").open(encoding="utf-8") as stream:
        indexes = {row["codigo"]: row["indexador"] for row in csv.DictReader(stream, delimiter=";")}
    assert len(indexes) == 838
    tolerance = {"IPCA": Decimal("2e-6"), "CDI": Decimal("1e-4")}
    for code, index in indexes.items():
        official = Decimal(debentures[code])
        assert Decimal(prices[code]["pu"]) == official
        assert abs(Decimal(prices[code]["pu_calculado"]) / official - 1) <= tolerance[index], code

    assert prices.keys() == federal.keys() | indexes.keys()
    assert {(row["situacao"], row["fonte"]) for row in prices.values()} == {
        ("precificado", "anbima")
    }
    funds = json.loads(command("export", "funds", "--format=json"))
    assert {row["fundo"]: row["patrimonio"] for row in funds} == {
        "Fundo Soberano Exemplo": "1385339148.91",
        "Fundo Crédito Exemplo": "860556662.52",
    }
    assert "1" in command("verify_audit")


def test_six_etfs_have_the_net_assets_that_they_reported(shared_data):
    samples = shared_data / "2026-samples"
    command("import_files", samples / "etf_2024-02-29")
    command("reprice", "--date", "2024-02-29")
    funds = json.loads(command("export", "funds", "--format=json"))

    text = (samples / "etf_2024-02-29_reported.csv").read_text(encoding="utf-8-sig")
    rows = csv.reader(text.splitlines(), delimiter=";")
    reported = {fund: Decimal(value) for fund, item, value in rows if item == "PL"}
    assert len(funds) == len(reported) == 6
    for fund in funds:
        gap = Decimal(fund["patrimonio"]) / reported[fund["fundo"]] - 1
        assert abs(10_000 * gap) <= Decimal("0.01"), fund["fundo"]
