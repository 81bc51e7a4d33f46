"""A typist's mistakes that only the register or the whole file can show."""

import io
from decimal import Decimal

import pytest
import xlsxwriter
from django.utils import translation

from instruments.models import Asset
from mam.core.importing import import_file
from mam.core.models import User
from mam.core.wording import say

pytestmark = pytest.mark.django_db

DAY = "11/02/2025"
TERMS = "codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;percentual;taxa\n"
PAPER = "{};DEBENTURE;Nova S.A.;15/03/2023;15/03/2030;1000;{}\n".format
REGISTER = TERMS + "".join(
    map(PAPER, ("SPRD11", "PCTS11", "REAL11"), ("CDI;100;1,65", "CDI;104;", "IPCA;;6,45"))
)


def warnings(data, name="a"):
    data = data if isinstance(data, bytes) else f"{data}\n".encode()
    outcome = import_file(actor=User.objects.system(), name=name, data=data)
    with translation.override("en"):
        return [say(warning) for warning in outcome.report.warnings.kept]


LOTS = f"fundo;data;codigo;quantidade;taxa_compra\nA;{DAY};"
# A file up to its last cell, and that cell in percent.
RATES = [
    (TERMS + PAPER("NOVO11", "CDI;100;")[:-1], "1,65"),
    (TERMS + PAPER("NOVO21", "IPCA;;")[:-1], "6,45"),
    (TERMS + PAPER("NOVO31", "PRE;;")[:-1], "13,15"),
    ("codigo;data;evento;percentual\nSPRD11;15/03/2028;amortizacao;", "50"),
    (f"{LOTS}SPRD11;1;", "1,25"),
    (f"{LOTS}PCTS11;1;", "104"),
    (f"{LOTS}NTN-B 2035-05-15;1;", "7,5"),
    (f"data;contribuidor;codigo;taxa\n{DAY};Alfa;SPRD11;", "1,25"),
    (f"data;fornecedor;codigo;taxa\n{DAY};Alfa;SPRD11;", "1,25"),
    (f"data;codigo;origem;volume;taxa\n{DAY};REAL11;secundario;1000;", "7,85"),
    (f"data;sistema;codigo;uso;pu;taxa\n{DAY};Antigo;SPRD11;comparacao;1000;", "1,25"),
    (f"curva;data;dias_uteis;taxa\nDIC;{DAY};252;", "7,5"),
    ("serie;data;valor\nIPCA_PROJECAO;01/02/2025;", "0,45"),
    (
        "fundo;data;serie;subordinacao;quantidade_cotas;valor_cota;indexador;taxa\n"
        f"F;{DAY};J;junior;10;1000;;\nF;{DAY};S1;senior;10;1000;CDI;",
        "5",
    ),
    (f"data;ata;emissor;decisao;spread\n{DAY};1/2025;Nova S.A.;spread;", "2,5"),
    ("faixa;2a;1a\nAAA;0,5;", "0,4"),
    (f"codigo;data;evento;anuncio;premio\nSPRD11;11/03/2025;resgate_antecipado;{DAY};", "0,5"),
]


def test_a_rate_typed_as_a_fraction_is_questioned_in_every_template():
    warnings(REGISTER)
    warnings("contribuidor;desde;admissao\nAlfa;02/01/2025;volume")
    wrong = []
    for start, percent in RATES:
        value = Decimal(percent.replace(",", "."))
        fraction = f"{value / 100:.4f}".replace(".", ",")
        asked = [one for one in warnings(start + fraction) if "a fraction" in one]
        if [f"write {value}." in one for one in asked] != [True]:
            wrong.append((start, asked))
        wrong += [one for one in warnings(start + percent) if "a fraction" in one]
    assert not wrong


def test_a_rate_that_is_rightly_near_zero_is_not_questioned():
    warnings(TERMS + PAPER("BANC11", "CDI;100;0,10"))
    found = warnings(f"{LOTS}LFT 2029-03-01;1;0,0125\nA;{DAY};BANC11;1;0,04")
    assert not [one for one in found if "a fraction" in one]


def two_sheets(titles, first, second):
    with xlsxwriter.Workbook(output := io.BytesIO(), {"in_memory": True}) as book:
        for name, row in (("Um", first), ("Dois", second)):
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, titles.split(";"))
            sheet.write_row(1, 0, row.split(";"))
    return output.getvalue()


def test_one_whole_on_two_sheets_is_questioned():
    warnings("fundo;cnpj\nA;11.222.333/0001-81")
    lots = "fundo;data;codigo;quantidade", f"A;{DAY};X1;1500"
    files = [
        (*lots, f"11222333000181;{DAY};X1;1600"),
        ("curva;data;dias_uteis;taxa", f"PRE;{DAY};21;13,2", f"PRE;{DAY};42;13,4"),
        ("codigo;data;evento", "X1;15/03/2028;juros", "X1;16/03/2028;juros"),
        (*lots, f"B;{DAY};X1;1600"),
    ]
    said = "Sheet Dois. Row 2: The sheet Um has the same"
    found = [sum(one.startswith(said) for one in warnings(two_sheets(*file))) for file in files]
    assert found == [1, 1, 1, 0]


def test_terms_merged_over_two_debentures(shared_data):
    warnings((shared_data.parent / "cases/typed/merged-cells/ativos.xlsx").read_bytes())
    terms = Asset.objects.get(code="MESC12").terms
    assert terms.rate == Decimal("1.65")
    assert terms.issuer == Asset.objects.get(code="MESC11").terms.issuer is not None


def test_an_id_too_large_for_the_database_is_not_found(analyst_client):
    assert analyst_client.get(f"/publications/{'9' * 30}/report.pdf").status_code == 404
