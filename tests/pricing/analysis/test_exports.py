import json

import pytest
from django.core.management import CommandError
from python_calamine import CalamineWorkbook

from tests.books import shared
from tests.made_up import load
from tests.pricing.runs.test_real_day import command

DRAFT = {"publicado": False, "versao": None}

pytestmark = pytest.mark.usefixtures("db", "tasks_run")


def exported(what, *args):
    return json.loads(command("export", what, "--format=json", *args))


@pytest.fixture
@shared
def priced(book):
    load("fundo;data;codigo;quantidade\n=Outro Fictício;11/02/2025;NADA11;5")
    return command("reprice", "--date", "11/02/2025")


def test_reprice_lists_what_has_no_price(priced):
    assert "No price: NADA11. The asset has no terms." in priced
    assert "2 of 3 assets priced, 1 of 2 funds complete" in priced


def test_reprice_until_skips_days_that_are_not_business_days():
    output = command("reprice", "--date", "2025-02-28", "--until", "2025-03-05")
    assert [line[:10] for line in output.splitlines()] == ["2025-02-28", "2025-03-05"]


def test_json_has_the_promised_keys_and_nulls(priced):
    missing = exported("prices")[-1]
    assert "no terms" in missing.pop("motivo")
    assert missing == {"codigo": "NADA11", "data": "2025-02-11", "situacao": "sem_preco"} | (
        dict.fromkeys(["pu", "pu_calculado", "pu_par", "taxa", "fonte", "isin", "codigo_interno"])
        | dict.fromkeys(["nivel", "confianca", "data_evidencia"])
        | DRAFT
    )
    assert exported("funds")[0] == {
        "fundo": "=Outro Fictício",
        "data": "2025-02-11",
        "situacao": "incompleto",
        "patrimonio": None,
        "cota": None,
        **DRAFT,
        **dict.fromkeys(["codigo_interno", "gestor", "custodiante"]),
    }
    assert exported("positions")[1] == {
        "fundo": "Fundo Fictício",
        "data": "2025-02-11",
        "codigo": "FICT11",
        "quantidade": "3",
        "pu": "1001.119999",
        "valor": "3003.35",
        **DRAFT,
        "origem_pu": "mam",
        "pu_mam": "1001.119999",
    }


def test_csv_and_excel_keep_text_as_text(priced, tmp_path):
    lines = command("export", "positions").splitlines()
    assert (
        lines[0] == "\ufefffundo;data;codigo;quantidade;pu;valor;publicado;versao;origem_pu;pu_mam"
    )
    assert lines[1].startswith("'=Outro")
    assert (
        lines[2] == "Fundo Fictício;11/02/2025;FICT11;3;1001,119999;3003,35;false;;mam;1001,119999"
    )
    command("export", "positions", "--output", tmp_path / "p.xlsx")
    rows = CalamineWorkbook.from_path(tmp_path / "p.xlsx").get_sheet_by_index(0).to_python()
    assert (rows[1][0], rows[2][4]) == ("=Outro Fictício", 1001.119999)


def test_curves_need_no_run():
    load("curva;data;dias_uteis;taxa\nPRE;11/02/2025;21;13,5")
    assert exported("curves") == [
        {
            "curva": "PRE",
            "data": "2025-02-11",
            "dias_uteis": 21,
            "taxa": "13.5",
            "dias_corridos": None,
            "unidade": "exponencial_252",
            "origem": "template",
        }
    ]


def test_a_day_that_was_not_priced_is_refused(priced):
    with pytest.raises(CommandError, match="2025-02-12 has not been priced"):
        exported("prices", "--date", "2025-02-12")
