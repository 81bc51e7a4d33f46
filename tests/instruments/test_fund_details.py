"""A fund's manager, custodian and own code, and finding the fund by that code."""

import pytest

from instruments.firms import firm_save, managers
from instruments.models import Firm, Fund, Portfolio
from instruments.selectors import fund_terms
from mam.core.batches import batch_void
from mam.core.errors import Refused
from mam.core.importing import Report
from mam.core.reading import BadFile
from pricing.runs.freshness import is_outdated
from tests.books import shared
from tests.made_up import load, price_day
from tests.pages import listed, submit, url

HOLDING = "fundo;data;codigo;quantidade\n{};11/02/2025;LFT 2027-03-01;1"


@pytest.fixture
@shared
def funds(db):
    return load("""
        fundo;gestor;codigo_interno;custodiante;benchmark
        Alfa;Gestão Fictícia;0012;Banco Inventado;CDI
        Beta;GESTAO  FICTICIA;20250001;Banco Inventado;CDI
        Gama;Outra Gestora;F-7;;CDI""")


def details():
    rows = Fund.objects.order_by("key")
    return [(f.name, str(f.manager or ""), str(f.custodian or ""), f.internal_code) for f in rows]


def warnings(batch):
    return " ".join(str(one) for one in Report.from_json(batch.report).warnings.kept)


def test_two_spellings_are_one_manager(funds):
    assert [(firm.name, firm.managed.count()) for firm in managers()] == [
        ("Gestão Fictícia", 2),
        ("Outra Gestora", 1),
    ]


def test_a_column_left_out_erases_nothing_and_each_file_is_undone_alone(funds, analyst):
    before = details()
    wrong = load("fundo;gestor\nAlfa;Outra Gestora")
    assert "from the manager Gestão Fictícia to Outra Gestora: 1" in warnings(wrong)
    load("fundo;custodiante\n12;Outro Banco")
    assert details()[0] == ("Alfa", "Outra Gestora", "Outro Banco", "0012")
    batch_void(actor=analyst, batch=wrong, reason="Wrong file")
    assert details() == [("Alfa", "Gestão Fictícia", "Outro Banco", "0012"), *before[1:]]
    assert fund_terms(Fund.objects.get(name="Alfa")).benchmark == "CDI"


def test_a_renamed_manager_keeps_its_funds_even_when_an_old_file_comes(funds, analyst):
    firm = Firm.objects.get(name="Outra Gestora")
    firm_save(actor=analyst, firm=firm, name="Nova Marca", reason="Rebranded")
    load("fundo;gestor\nGama;Outra Gestora")
    assert Fund.objects.get(name="Gama").manager == firm
    with pytest.raises(Refused, match="Gestão Fictícia already has"):
        firm_save(actor=analyst, firm=firm, name="gestao ficticia", reason="Slip")


@pytest.mark.parametrize(
    "code, name", [("12", "Alfa"), ("20250001", "Beta"), ("20.250.001", "Beta"), ("f-7", "Gama")]
)
def test_a_position_finds_its_fund_by_the_code(funds, code, name):
    load(HOLDING.format(code))
    assert (Portfolio.objects.get().fund.name, Fund.objects.count()) == (name, 3)


@pytest.mark.parametrize(
    "text, cause",
    [
        (HOLDING.format("13"), "No fund has the code 13"),
        (HOLDING.format("F-8"), "No fund has the code F-8"),
        ("fundo;gestor\n13;Outra Gestora", "No fund has the code 13"),
        ("fundo;codigo_interno\nDelta;12", "12 already names Alfa"),
        ("fundo;codigo_interno\nAlfa;beta", "beta already names Beta"),
        ("fundo;gestor\nAlfa;11.222.333/0001-80", "not a valid CNPJ"),
    ],
)
def test_an_unknown_or_repeated_code_is_refused(funds, text, cause):
    before = details()
    with pytest.raises(BadFile, match=cause):
        load(text)
    assert details() == before


def test_codes_may_be_swapped_and_one_that_voiding_repeats_is_ambiguous(funds, analyst):
    load("fundo;codigo_interno\nAlfa;F-7\nGama;0012")
    freed = load("fundo;codigo_interno\nAlfa;F-8")
    load("fundo;codigo_interno\nBeta;F-7")
    batch_void(actor=analyst, batch=freed, reason="Wrong file")
    with pytest.raises(BadFile, match="F-7 names both Alfa and Beta"):
        load(HOLDING.format("F-7"))


def test_the_form_the_list_and_the_page(funds, analyst_client):
    gama, firm = Fund.objects.get(name="Gama"), Firm.objects.get(name="Gestão Fictícia")
    edit, funds_page = url("instruments:fund_edit", gama), url("instruments:funds")
    assert "already names Alfa" in submit(analyst_client, edit, internal_code="12", reason="R").text
    submit(analyst_client, edit, manager="gestao ficticia", reason="Sold")
    assert listed(analyst_client, funds_page, "name", manager=firm.pk, q="f-7") == ["Gama"]
    assert listed(analyst_client, firm.get_absolute_url(), "name") == ["Alfa", "Beta", "Gama"]
    (change,) = analyst_client.get(gama.get_absolute_url()).context["versions"][0].changes
    assert (change.before, change.after) == ("Outra Gestora", "Gestão Fictícia")


def test_only_a_setting_that_changes_outdates_a_run(funds, tasks_run):
    load(HOLDING.format("Alfa"))
    run = price_day()
    load("fundo;gestor;benchmark\nAlfa;Outra Gestora;CDI")
    assert not is_outdated(run)
    load("fundo;tipo_cota\nAlfa;abertura")
    assert is_outdated(run)
