from datetime import date
from decimal import Decimal

import pytest

from instruments.models import AssetTerms
from mam.core.exporting import to_xlsx
from mam.core.importing import Report
from marketdata.broker_messages.reading import Role
from tests.made_up import DAY, load
from tests.marketdata.broker_messages.conftest import read, understood

pytestmark = pytest.mark.usefixtures("book")

READ = {
    "Sem negócios\nTaxas de hoje\n1) Teste 01 2a 105 min R$ 5MM": ["01 senior 2a 105% CDI"],
    "Seguem abaixo as nossas taxas de LFSN para os bancos que acompanhamos, como combinado\n"
    "Banco Teste 01 5a 120": ["01 LFSN 5a 120% CDI"],
    "data;emissor;familia;prazo;codigo;taxa\n11/02/2025;Banco Teste 01;senior;1a;;\n"
    "11/02/2025;Banco Teste 01;senior;2a;;105\n11/02/2025;;;;ZETA11;1,2": [
        *("01 senior 2a 105% CDI", "ZETA11 1,2")
    ],
    "Banco Teste 01;2a;5a\nCDB;105;\nLFSN;;120": [
        "01 CDB 2a 105% CDI",
        "01 LFSN 5a 120% CDI",
    ],
    "Banco Teste 01 LF 2a 105% CDI": ["01 LF 2a 105% CDI"],
    "Bco Teste 10 CDB 1a 103 / 2a 105 / 3a 106,5": [
        *("10 CDB 1a 103% CDI", "10 CDB 2a 105% CDI", "10 CDB 3a 106,5% CDI")
    ],
    "*Teste 01* - CDI+0,6 18 meses, CDI+0,7 720d": [
        *("01 senior 18m CDI+0,6%", "01 senior 720dc CDI+0,7%")
    ],
    "Banco Teste 01 1a/2a 103/105": ["01 senior 1a 103% CDI", "01 senior 2a 105% CDI"],
    "Banco Teste 01 2a 105/104% CDI 10mm": ["01 senior 2a 104,5% CDI"],
    "Banco Teste 01 pré 1a 14,1 2a 14,3": ["01 senior 1a 14,1% pré", "01 senior 2a 14,3% pré"],
    "Banco Teste 01 3a 105% CDI ou IPCA+7": ["01 senior 3a 105% CDI", "01 senior 3a IPCA+7%"],
    "Banco Teste 01 CDB 1a 103 LFSN 5a DI+2": [*("01 CDB 1a 103% CDI", "01 LFSN 5a CDI+2%")],
    "Banco Teste 01 CDB/LF 15/03/2027: 105": ["01 senior 15/03/2027 105% CDI"],
    "LFSN\nBanco Teste 01\n5a DI+2\nBanco Teste 10\n5a DI+3": [
        *("01 LFSN 5a CDI+2%", "10 LFSN 5a CDI+3%")
    ],
    "Banco Teste 01\nLFSN\n5a DI+2\nBanco Teste 10\n1a 103": [
        *("01 LFSN 5a CDI+2%", "10 senior 1a 103% CDI")
    ],
    "Banco Teste 01 LFSN\n5a DI+2\nBanco Teste 10 1a 103\n2a 104": [
        *("01 LFSN 5a CDI+2%", "10 senior 1a 103% CDI", "10 senior 2a 104% CDI")
    ],
    "Banco 1a 2a\nTeste 01 103 105": ["01 senior 1a 103% CDI", "01 senior 2a 105% CDI"],
    "Teste 01 CDB 2a 105 | LF 2a 107 | LCI 1a 93% CDI": [
        *("01 CDB 2a 105% CDI", "01 LF 2a 107% CDI", "01 LCI 1a 93% CDI")
    ],
    "Isentos\nTeste 01 1a 93% CDI": ["01 isento 1a 93% CDI"],
    "Teste 01 LCI/LCA 1a 93% CDI": ["01 LCI 1a 93% CDI", "01 LCA 1a 93% CDI"],
    "Teste 01 LCA isenta 1a 93% CDI": ["01 LCA 1a 93% CDI"],
    "Teste 01 1 ano e meio 108% CDI": ["01 senior 18m 108% CDI"],
    "Teste 01 jan/28 106% CDI": ["01 senior 15/01/2028 106% CDI"],
    "Perpétuas\nTeste 01 5a DI+3": ["01 complementar 5a CDI+3%"],
    "ZETA11 1,30/1,20": ["ZETA11 1,25"],
    "zeta11 - DI+1,30 x 1,20 dur 3,2": ["ZETA11 CDI+1,25%"],
    "ZETA11 Zeta 15/03/2030 venda 1,20 compra 1,30": ["ZETA11 1,25"],
    "ZETA11 1,25; ZETA21 B35+80/70": ["ZETA11 1,25", "ZETA21 NTN-B 2035+0,75%"],
    "CDB-ALFA-1 112\nLF-BETA-2 14,3% a.a.": ["CDB-ALFA-1 112", "LF-BETA-2 14,3"],
    "NTN-B 15/05/2035 7,5": ["NTN-B 2035-05-15 7,5"],
    "[10:32, 11/02/2025] Fulano: ZETA11 -0,05": ["ZETA11 -0,05"],
    "Banco\t1a\t2a\nBanco Teste 01\t\t105%\nBanco Teste 10\t103\t": [
        *("01 senior 2a 105% CDI", "10 senior 1a 103% CDI")
    ],
    "IPCA+\t2a\t3a\nTeste 01\t7,1\t7,2": ["01 senior 2a IPCA+7,1%", "01 senior 3a IPCA+7,2%"],
    "Prazo;Banco Teste 01;Banco Teste 10\n2a;105;106": [
        *("01 senior 2a 105% CDI", "10 senior 2a 106% CDI")
    ],
    "\tCDB\t\tLFSN\nBanco\t1a\t2a\t5a\nTeste 01\t103\t104\t120": [
        *("01 CDB 1a 103% CDI", "01 CDB 2a 104% CDI", "01 LFSN 5a 120% CDI")
    ],
    "Emissor|Prazo (dias)|% CDI|CDI+\n-|-|-|-\nTeste 01|360|103|0,4\n||720|105|": [
        *("01 senior 360dc 103% CDI", "01 senior 360dc CDI+0,4%", "01 senior 720dc 105% CDI")
    ],
    'Ativo,Taxa,Volume\nZETA11,"1,25",5000': ["ZETA11 1,25"],
    "Ativo    Compra   Venda\nZETA11   1,30     1,20": ["ZETA11 1,25"],
}
NOT_READ = {
    "Ontem:\nZETA11 1,20": "may not be a quote of the day",
    "Spread sobre NTN-B\nZETA21 1,20": "which NTN-B",
    "ZETA21 B35 7,1": "basis points or in percent",
    "Banco Teste 1 LF 2a 105": "“Banco Teste 1” is not a known",
    "Banco Teste 01 Investimentos 2a 105": "“Banco Teste 01 Investimentos” is not a known",
    "Banco Teste 01\nBanco Teste 99\n2a 105": "“Banco Teste 99” is not a known",
    "ZETA11 ontem 1,25": "“ontem” is not a known",
    "ZETA11 1,25 10/02/2025": "may be an old one",
    "ZETA11 112% CDI": "not in this asset's unit",
    "IPCA+\nZETA11 1,25": "not in this asset's unit",
    "LF-BETA-2 B35+80": "not in this asset's unit",
    "ZETA11 1,30 1,20": "It is not clear",
    "ZETA11 1,30-1,20": "It is not clear",
    "ZETA11 DI-0,10/0,20": "Only the bid has a sign",
    "ZETA11 compra 1,30": "alone gives no mid",
    "ZETA11 n/d": "gave no figure",
    "ZETA11 a 1,25?": "is a question",
    "Banco Teste 01 105% CDI": "needs a term",
    "Banco Teste 01 2a 7,2": "could mean more than one thing",
    "Banco Teste 01 1a 2a 105": "It is not clear",
    "Banco Teste 01 2a XPTO9": "It is not clear",
    "CDI+\nBanco Teste 01 2a 105,5": "cannot be in that unit",
    "CDB e LFSN\nBanco Teste 01 2a 105": "which of these applies",
    "Teste 01 compromissada 1a 98% CDI": "A repo's rate",
    "Subordinadas\nTeste 01 LF 5a DI+2": "which of these applies",
    "2a 105": "No asset or issuer",
    "Ativo;Taxa\nZETA11;#REF!": "Column Taxa: “#REF!” is not a number",
    "Ativo,Taxa\nZETA11,1,25": "header's number of cells",
    "Banco;Produto;Prazo;Taxa\nTeste 01;XPTO;2a;105": "not a family",
}


def test_what_brokers_write_is_understood():
    assert {text: understood(read(text)) for text in READ} == READ


def test_what_could_be_misread_is_left_out_with_its_cause():
    found = {text: understood(read(text)) for text in NOT_READ}
    wrong = {t: said for t, said in found.items() if len(said) != 1 or NOT_READ[t] not in said[0]}
    assert not wrong


def test_an_isin_names_its_asset():
    isin = AssetTerms.objects.get(asset__code="ZETA11").isin
    assert understood(read(f"{isin} 1,25")) == ["ZETA11 1,25"]


def test_greetings_and_signatures_give_the_broker_and_the_day_and_no_quote():
    reading = read(
        "Bom dia! Seguem as taxas de 10/02\nZETA11 1,25\nAbs,\nFulano de Tal | Corretora Beta\n"
        "Tel. +55 11 5555-0100, Av. Fictícia, 1.500, 12º andar\n"
        "Este material não é uma recomendação, nos termos da Resolução 20, de 25/02/2021, e vale "
        "só para investidores profissionais.",
        broker="",
    )
    [(_, item)] = reading.items()
    assert (item.quote.contributor, item.quote.day) == ("corretora beta", date(2025, 2, 10))


def test_a_near_name_is_not_the_broker():
    [quote] = read("Corretora Alfa Sul\nZETA11 1,25", broker="").quotes
    assert quote.contributor == "corretora alfa sul"


def test_two_figures_for_one_term_wait_for_one_to_be_dropped():
    text = "Banco Teste 01 LF 2a 103\nBanco Teste 01 LF 2a 105"
    assert all("Rows 1, 2 give" in cause for cause in understood(read(text)))
    reading = read(text, dropped={"0-1"})
    assert (understood(reading), reading.lines[0].role) == (["01 LF 2a 105% CDI"], Role.DROPPED)


def test_a_workbook_may_have_a_bid_and_an_ask_under_each_broker():
    header = ["Ativo", "Corretora Alfa", None, "Corretora Beta", None, None]
    rows = [
        [None, "Compra", "Venda", "Compra", "Venda", "PU"],
        ["ZETA11", *map(Decimal, ("1.3", "1.125", "1.4", "1.3", "987.654"))],
    ]
    quotes = read(to_xlsx([title or "" for title in header], rows), broker="").quotes
    assert [(q.contributor_name, q.rate, q.bid, q.ask, q.pu) for q in quotes] == [
        ("Corretora Alfa", *map(Decimal, ("1.2125", "1.3", "1.125")), None),
        ("Corretora Beta", *map(Decimal, ("1.35", "1.4", "1.3", "987.654"))),
    ]


def test_a_mistyped_side_and_another_maturity_are_questioned():
    [(_, item)] = read("ZETA11 15/03/2031 1,30/12,0").items()
    assert [str(doubt)[:10] for doubt in item.doubts] == ["It matures", "The bid, 1"]


@pytest.mark.parametrize(
    "below", ["Teste 01 5a DI+2", "Teste 01\n5a DI+2", "Banco;5a\nTeste 01;DI+2"]
)
def test_an_unknown_heading_over_a_known_bank_is_shown_as_not_understood(below):
    reading = read(f"Bom dia, pessoal!\nCapital Regulatório\n{below}\nAbraços, Fulano")
    assert understood(reading) == ["01 senior 5a CDI+2%"]
    assert [line.number for line in reading.lines if line.role is Role.UNKNOWN_HEADING] == [2]
    [notice] = reading.notices
    assert str(notice).startswith("Row 2: “Capital Regulatório” was not understood")


def test_a_bare_percentage_under_95_is_usual_only_for_exempt_paper():
    lines = ("LCI 1a 93", "LCA 1a 93", "isento 2a 88", "CDB 1a 93", "CRA 1a 93", "LCI 3a 65")
    reading = read("\n".join(f"Teste 01 {line}" for line in lines))
    assert [bool(item.doubts) for _, item in reading.items()] == [False] * 3 + [True] * 3
    batch = load(f"""
        data;contribuidor;emissor;familia;prazo;taxa
        {DAY};Corretora Alfa;Banco Teste 01;LCI;1a;93
    """)
    report = Report.from_json(batch.report)
    assert not any("basis points" in str(note) for note in report.cautions)
    shown = [cell for cell in report.preview[0] if isinstance(cell, str)]
    assert shown == ["Corretora Alfa", "Banco Teste 01", "1a", "LCI", "93% CDI"]
