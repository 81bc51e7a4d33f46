from datetime import timedelta
from decimal import Decimal

import pytest
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from pricing.analysis.matrix.rows import CHANGE, END, KEEP, Edit, open_draft
from pricing.models import Policy
from pricing.policies.kinds.issuer_spread import IssuerSpread
from pricing.runs.services import run_start
from pricing.web.credit import matrix as page
from tests.made_up import DAY, approve, load, publish, use_sources
from tests.pricing.analysis.matrix.sheet import Sheet, drafted, figures
from tests.pricing.market.credit.book import bullet, curve, issuer_id, over

pytestmark = pytest.mark.usefixtures("banks")
BAND_MEANS = {63 + 126 * band: f"1.{band}125" for band in range(8)}


@pytest.fixture
def sheet(analyst_client):
    return Sheet(analyst_client)


def money(sheet):
    lines = sheet.response.context["form"].lines
    return {str(line.row.name): [round(one.total) for one in line.money] for line in lines}


def test_only_the_changed_rows_become_parts_of_one_draft(sheet):
    sheet.type("Banco Alfa", du504="1,1").type("AA", action="keep").send()
    assert drafted() == {
        "AA": Edit(KEEP),
        "Banco Alfa": Edit(CHANGE, figures(du252="0.8", du504="1.1")),
    }
    assert open_draft().parts.count() == 1


def test_a_curve_with_its_own_vertices_is_put_on_the_columns_only_by_an_edit(analyst_client):
    approve(curve(BAND_MEANS, "A"))
    sheet = Sheet(analyst_client)
    assert sheet.field("A", 252).value == "1.1625"
    sheet.send("term", term="18m").type("A", action="keep").send()
    assert drafted() == {"A": Edit(KEEP)}
    sheet.type("A", du1260="1.8").send()
    assert drafted()["A"].figures.terms == (126, 252, 504, 756, 1260)


@pytest.mark.parametrize(
    ("unit", "typed", "said"),
    [
        ("percent", "10,35", "10.35 is no % of CDI. Did you mean 103.5?"),
        ("percent", "0,8", "Is it a spread over the CDI?"),
        ("spread", "103,5", "Is the row in % of CDI?"),
        ("spread", "99% CDI", "is not in the row's unit"),
        ("spread", "1,2,3", "is not a rate"),
        ("spread", "", "Give it a figure"),
    ],
)
def test_an_impossible_figure_is_refused_and_stays_typed(sheet, unit, typed, said):
    sheet.type("Banco Alfa", unit=unit, du252=typed, du504="").send()
    assert said in sheet.text
    assert (sheet.field("Banco Alfa", 252).value, open_draft()) == (typed, None)


@pytest.mark.parametrize(
    ("name", "typed", "said"),
    [
        ("Banco Alfa", {"du504": "0,5"}, "The curve is inverted"),
        ("Banco Alfa", {"du504": "10"}, "it moves far, from 1 to 10."),
        ("AA", {"du252": "1,9", "du504": "2,5"}, "at 504 du, AA pays 2.5"),
    ],
)
def test_an_unlikely_figure_is_saved_once_confirmed(analyst_client, name, typed, said):
    approve(curve({252: 2}, "A"))
    sheet = Sheet(analyst_client).type(name, **typed).send()
    assert said in sheet.text
    assert open_draft() is None
    sheet.confirm()
    assert said in analyst_client.get(open_draft().get_absolute_url()).text


def test_two_people_share_the_draft_and_are_told_of_a_clash(sheet, person):
    sheet.type("AA", action="keep").send()
    client = Client()
    client.force_login(person("member"))
    other, third = Sheet(client), Sheet(client)
    sheet.type("Banco Alfa", du504="1,1").send()
    other.type("AA", du504="1,3").send()
    assert [edit.action for edit in drafted().values()] == [CHANGE, CHANGE]
    third.type("Banco Alfa", du504="1,05").send()
    assert "yours would replace it: CDI + 1y: 0.80; 2y: 1.1." in third.text
    assert drafted()["Banco Alfa"].figures.at(504) == Decimal("1.1")
    third.send()
    assert [edit.figures.at(504) for edit in drafted().values()] == [
        Decimal("1.3"),
        Decimal("1.05"),
    ]


def test_typed_figures_are_dropped_when_the_row_is_then_kept(sheet):
    sheet.type("AA", du504="1,3", was="change", action="keep").send()
    assert drafted() == {"AA": Edit(KEEP)}


def test_saving_twice_makes_one_draft(sheet):
    data = sheet.type("Banco Alfa", du504="1,1").data(do="save", reason="Twice")
    for _ in range(2):
        sheet.client.post(reverse("credit:matrix"), data)
    assert Policy.objects.filter(kind="spread_review").count() == 1


def test_a_row_is_added_ended_and_taken_back(sheet):
    new = {
        "new-section": "bank_senior",
        "new-issuer": issuer_id("Banco Beta"),
        "new-index": "fixed",
    }
    sheet.type("AA", action="end").send("row", **new)
    assert open_draft() is None
    sheet.type("Banco Beta · Fixed rate", unit="percent", du252="104% CDI").send()
    assert drafted() == {
        "AA": Edit(END),
        "Banco Beta · Fixed rate": Edit(CHANGE, figures("percent", du252=104)),
    }
    sheet.type("AA", action="").type("Banco Beta · Fixed rate", action="").send()
    assert "so it was withdrawn" in sheet.text
    assert open_draft() is None


def test_a_pasted_table_finds_its_rows_by_name(sheet):
    sheet.send("paste", pasted="Banco\t1a\t18m\nbanco beta\t103,5\t104\nBanco Alfa\t0,8\t0,9")
    assert open_draft() is None
    sheet.send()
    assert drafted() == {
        "Banco Alfa": Edit(CHANGE, figures(du252="0.8", du378="0.9")),
        "Banco Beta": Edit(CHANGE, figures("percent", du252="103.5", du378=104)),
    }


def test_money_goes_to_the_row_that_takes_it_and_the_nearest_term(sheet):
    assert money(sheet) == {"AA": [0, 0, 2_000_000, 0, 0], "Banco Alfa": [0, 1_000_000, 0, 0, 0]}


def test_money_at_the_floor_goes_to_the_better_bucket(analyst_client, analyst, tasks_run):
    use_sources(bank=["spread_curve", "purchase_spread"])
    bullet("C1", issued=DAY, emissor="Banco Gama", rating="BBB")
    load(f"""
        fundo;data;codigo;quantidade;taxa_compra;data_compra
        Outro Fundo;{DAY};C1;500;{over("0.2")};{DAY}
    """)
    run_start(actor=analyst, day=DAY)
    # Issued at 1% over the curve, which is what AA pays for a year, so it is worth par.
    found = money(Sheet(analyst_client))
    assert found["AA"][1] == found["Banco Gama"][1] == 500_000
    approve(curve({252: 3}, "BBB"))
    found = money(Sheet(analyst_client))
    assert (found["AA"][1], found["BBB"][1]) == (0, 500_000)


def test_a_row_says_what_it_does_not_price(analyst_client, analyst, tasks_run):
    use_sources(bank=["anbima", "spread_curve"])
    approve(IssuerSpread(issuer=issuer_id("Banco Beta"), spread=1))
    publish(DAY, {"A1": ("11,1", "1000")})
    run_start(actor=analyst, day=DAY)
    text = Sheet(analyst_client).text
    assert "An earlier source prices R$ 1.0 m of it." in text
    assert "For R$ 2.0 m of it, the methodology never asks this row." in text


def test_rows_are_offered_for_held_paper_and_quoted_banks_that_lack_one(analyst_client):
    bullet("C1", issued=DAY, emissor="Banco Gama", rating="BBB")
    load(f"fundo;data;codigo;quantidade\nOutro Fundo;{DAY};C1;500")
    load("contribuidor\nCorretora Um")
    load(f"data;contribuidor;emissor;prazo;taxa\n{DAY};Corretora Um;Banco Beta;2a;104% CDI")
    sheet = Sheet(analyst_client, asset="C1")
    assert sheet.names == ["AA", "Banco Alfa", "Banco Beta", "Banco Gama"]
    assert money(sheet)["Banco Gama"] == [0, 500_000, 0, 0, 0]
    assert "autofocus" in sheet.field("Banco Gama", 126).attrib
    assert "No row was changed" in sheet.send().text


def test_a_house_that_prices_from_flat_spreads_reviews_them_here(analyst_client):
    use_sources(bank=["issuer_spread"])
    sheet = Sheet(analyst_client, family="flat")
    assert money(sheet) == {"Banco Alfa": [1_000_000, 0], "Banco Beta": [2_000_000, 0]}
    sheet.type("Banco Beta", **{"du-2": "1,4", "du-1": "0,5"}).send()
    expected = IssuerSpread(
        issuer=issuer_id("Banco Beta"), spread="1.4", subordinated_premium="0.5"
    )
    assert open_draft().parts.get().content == expected


def test_a_cell_has_its_calibrated_figure_and_opens_its_deals(analyst_client):
    yesterday = DAY - timedelta(1)
    load(f"data;codigo;origem;taxa;volume\n{yesterday};A1;secundario;{over('1.1'):.4f};5000000")
    sheet = Sheet(analyst_client)
    found = analyst_client.post(reverse("credit:matrix_figures"), sheet.data()).json()
    figure, count = found["rows"][1]["cells"]["252"]
    assert Decimal("0.8") < Decimal(figure) <= Decimal("1.1")
    assert count == 2
    deals = analyst_client.post(reverse("credit:matrix_deals"), sheet.data(number=1, du=252))
    assert "5,000,000.00" in deals.text


def test_compliance_reads_and_cannot_save(client, person):
    client.force_login(person("compliance"))
    sheet = Sheet(client)
    assert "readonly" in sheet.field("AA", 252).attrib
    assert client.post(reverse("credit:matrix"), sheet.data(do="save")).status_code == 403


def test_a_form_that_no_page_sent_is_a_bad_request(sheet):
    for damage in ({"row": "{"}, {"r0-terms": "0"}, {"r0-unit": "flat"}, {"r0-seen": ""}):
        data = sheet.data(do="save", **damage)
        assert sheet.client.post(reverse("credit:matrix"), data).status_code == 400


def test_more_rows_take_no_more_queries_and_go_on_further_pages(analyst_client, monkeypatch):
    def queries():
        Sheet(analyst_client)
        with CaptureQueriesContext(connection) as made:
            Sheet(analyst_client)
        return len(made)

    load("emissor;1a\nBanco Beta;1")
    few = queries()
    for name in ("Gama", "Delta", "Zeta"):
        bullet(name, emissor=f"Banco {name}")
        approve(curve({252: 1}, bucket="", issuer=issuer_id(f"Banco {name}")))
        load(f"emissor;1a\nBanco {name};1,1")
    assert queries() == few
    monkeypatch.setattr(page, "ROWS_A_PAGE", 4)
    Sheet(analyst_client, page=2).type("Banco Zeta", du252="1,2").send()
    assert len(drafted()) == 4


def test_a_bank_quoted_at_105_percent_is_offered_a_row_near_105(analyst_client):
    """Its bucket's curve rises by 20 bp from one year to two, which is 2 points of the CDI."""
    brokers = ("Corretora Um", "Corretora Dois", "Corretora Três")
    load("\n".join(("contribuidor", *brokers)))
    lines = (f"{DAY};{one};Banco Beta;{term};105% CDI" for one in brokers for term in ("1a", "3a"))
    load("\n".join(("data;contribuidor;emissor;prazo;taxa", *lines)))
    sheet = Sheet(analyst_client)
    assert sheet.field("Banco Beta", "unit").value == "percent"
    rows = analyst_client.post(reverse("credit:matrix_figures"), sheet.data()).json()["rows"]
    cells = rows[sheet.names.index("Banco Beta")]["cells"]
    assert [float(cells[du][0]) for du in ("252", "756")] == pytest.approx([105, 105], abs=0.3)
