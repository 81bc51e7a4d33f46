"""What "Why this price" says of an estimate."""

from datetime import date

import pytest
from django.utils.html import escape

from mam.core.roles import Role
from pricing.analysis.estimates.account import Origin
from pricing.market.estimates import evidence as why
from pricing.models import Price
from pricing.publishing.services import day_publish
from pricing.web.prices import estimate_charts
from tests.books import shared
from tests.made_up import daily_rates, load, price_day, publish, use_sources
from tests.pages import query_count, url
from tests.pricing.publishing.book import justify_all
from tests.pricing.publishing.conftest import make_report, second  # noqa: F401

pytestmark = pytest.mark.usefixtures("db", "tasks_run")
EVE, DAY = date(2025, 2, 11), date(2025, 2, 12)
ROUTES = ("estimate", "estimate_evidence", "estimate_duration", "estimate_history")
# The payer, the group and the index of each.
PAPERS = {
    "TRADED": ("Saci", "Mata", "CDI"),
    "SIBLING": ("Saci", "Mata", "CDI"),
    "QUOTED": ("Saci", "Mata", "CDI"),
    "FIXED": ("Saci", "Mata", "PRE"),
    "COUSIN": ("Iara", "Mata", "CDI"),
    "ALONE": ("Cuca", "", "CDI"),
    "SUNK": ("Boto", "", "CDI"),
    "SUNKER": ("Boto", "", "CDI"),
    "DRAGGED": ("Boto", "", "CDI"),
}


@pytest.fixture
@shared
def runs(analyst, second):  # noqa: F811
    """Only the first day is published."""
    rows = (
        f"{code};DEBENTURE;{payer} Fictícia S.A.;{group};02/09/2024;02/09/{2027 + n % 3};1000;"
        f"{index};{2 if index == 'CDI' else 15}"
        for n, (code, (payer, group, index)) in enumerate(PAPERS.items())
    )
    head = "codigo;tipo;emissor;conglomerado;emissao;vencimento;valor_nominal;indexador;taxa"
    load("\n".join([head, *rows]))
    daily_rates(date(2024, 9, 2), DAY)
    load(f"curva;data;dias_uteis;taxa\nPRE;{EVE};252;13\nPRE;{DAY};252;13")
    load(f"fundo;data;codigo;quantidade\nAlfa Fictício;{EVE};TRADED;10")
    load(f"""
        data;codigo;origem;taxa;pu;volume
        {EVE};TRADED;secundario;1,60;;3000000
        {EVE};TRADED;secundario;0,70;;1500
        {EVE};SUNK;secundario;;420;2000000
        {EVE};SUNKER;secundario;;380;2000000
    """)
    use_sources(debenture=["anbima", "estimate"])
    found = []
    for day, rate in ((EVE, "1,4"), (DAY, "1,5")):
        publish(day, {"QUOTED": (rate, "1060"), "COUSIN": ("1,9", "1050")}, remuneration="DI + 2%")
        found.append(price_day(day))
    justify_all(analyst, found[0])
    day_publish(actor=second, run=found[0])
    return found


def part(client, route, code, day=DAY):
    return client.get(url(f"pricing:{route}", Price.objects.get(asset__code=code, run__day=day)))


@pytest.fixture
def drawn(monkeypatch):
    """The series of the last chart, by label."""
    found = {}

    def keep(series, **_):
        found.clear()
        found.update({one.label: one for one in series})
        return b""

    monkeypatch.setattr(estimate_charts, "chart", keep)
    return found


def test_the_steps_add_up_to_the_stored_rate(runs, analyst_client):
    origins = {}
    for code in ("TRADED", "SIBLING", "ALONE"):
        account = part(analyst_client, "estimate", code).context["account"]
        assert sum(step.weight for step in account.steps) == pytest.approx(100)
        total = sum(step.part for step in account.steps)
        assert total == pytest.approx(float(account.price.rate), abs=2e-4)
        origins[code] = [step.origin for step in account.steps]
    related = [Origin.SIMILAR, Origin.GROUP, Origin.PARTY]
    assert origins == {
        "TRADED": [*related, Origin.TRADE],
        "SIBLING": related,
        "ALONE": [Origin.SIMILAR],
    }
    assert "similar paper alone" in part(analyst_client, "estimate", "ALONE").text


def test_a_fixed_rate_is_its_spread_over_the_curve(runs, analyst_client):
    page = part(analyst_client, "estimate", "FIXED")
    spread = sum(step.part for step in page.context["account"].steps)
    assert "gives 13.0000% a year" in page.text
    rate = (1.13 * (1 + spread / 100) - 1) * 100
    assert float(page.context["price"].rate) == pytest.approx(rate, abs=3e-4)


def test_the_evidence_is_linked_and_what_was_left_out_says_why(runs, analyst_client):
    page = part(analyst_client, "estimate_evidence", "TRADED")
    (day,) = page.context["own"].rows
    assert (day.day, day.volume) == (EVE, 3_000_000)
    assert page.context["reasons"] == [(why.RETAIL, 1, 1500)]
    for code in ("QUOTED", "COUSIN"):
        assert runs[1].prices.get(asset__code=code).get_absolute_url() in page.text
    trades = f"{url('marketdata:trades')}?q=TRADED&since={EVE}&until={EVE}"
    assert escape(trades) in page.text and "3,000,000" in analyst_client.get(trades).text


def test_distressed_paper_is_explained_in_price(runs, analyst_client, drawn):
    page = part(analyst_client, "estimate", "SUNK")
    assert "is in distress" in page.text and "Spread × weight" not in page.text
    evidence = part(analyst_client, "estimate_evidence", "SUNK").context
    assert [one.pu for one in evidence["counted"]] == [420] and not evidence["left_out"]
    assert part(analyst_client, "estimate_duration", "SUNK").status_code == 404
    part(analyst_client, "estimate_history", "SUNK")
    par = runs[0].prices.get(asset__code="SUNK").pu_par
    assert drawn["Estimate"].y == [pytest.approx(42000 / float(par), abs=1e-3)]
    beside = part(analyst_client, "estimate_evidence", "DRAGGED").context["distressed"]
    assert {one.code: one.percent_of_par for one in beside} == pytest.approx(
        {"SUNK": 42000 / float(par), "SUNKER": 38000 / float(par)}, abs=1e-3
    )


def test_another_source_gets_a_second_opinion(runs, analyst_client):
    assert 'id="second-opinion"' in part(analyst_client, "price", "QUOTED").text
    assert 'id="second-opinion"' not in part(analyst_client, "price", "TRADED").text
    page = part(analyst_client, "estimate", "QUOTED").text
    assert "does not change the official price" in page and "Inside the range" in page


def test_an_old_day_shows_what_was_known_and_fits_nothing(runs, analyst_client, drawn, monkeypatch):
    load(f"data;codigo;origem;taxa;volume\n{EVE};SIBLING;secundario;3;9000000")
    monkeypatch.setattr("pricing.market.estimates.fits.fitted", pytest.fail)
    assert not part(analyst_client, "estimate", "SIBLING", EVE).context["account"].has_changed
    assert not part(analyst_client, "estimate_evidence", "SIBLING", EVE).context["counted"]
    part(analyst_client, "estimate_history", "QUOTED", EVE)
    assert {day for one in drawn.values() for day in one.x} == {EVE}
    part(analyst_client, "estimate_duration", "SIBLING", EVE)
    assert sorted(drawn["Its payer"].y) == pytest.approx([1.4, 1.6], abs=1e-4)
    assert drawn["Its group"].y == pytest.approx([1.9], abs=1e-4)


def test_a_reader_sees_only_published_days_and_no_trade(runs, client, person, drawn):
    client.force_login(person(Role.READER))
    assert {part(client, route, "TRADED").status_code for route in ROUTES} == {404}
    assert "Its own trades" in part(client, "estimate", "TRADED", EVE).text
    page = part(client, "estimate_evidence", "TRADED", EVE).text
    assert "<table" not in page and "QUOTED" not in page
    part(client, "estimate_history", "TRADED", EVE)
    assert drawn.keys() == {"Estimate", "Our mark"}


def test_the_charts_are_drawn_and_more_evidence_needs_no_more_queries(runs, analyst_client):
    for route in ROUTES[2:]:
        assert b"<svg" in part(analyst_client, route, "TRADED").content
    counts = set()
    for code in ("TRADED", "SIBLING"):
        address = url("pricing:estimate_evidence", runs[1].prices.get(asset__code=code))
        analyst_client.get(address)
        counts.add(query_count(analyst_client, address))
    assert len(counts) == 1


def test_a_brokers_quote_is_listed_for_its_own_paper_only(runs, analyst_client):
    load("contribuidor;desde\nCorretora Fictícia;02/01/2025")
    load(f"data;contribuidor;codigo;taxa\n{DAY};Corretora Fictícia;ALONE;3,1")
    prices = price_day(DAY).prices
    alone, other = (
        analyst_client.get(url("pricing:estimate_evidence", prices.get(asset__code=code))).text
        for code in ("ALONE", "SIBLING")
    )
    assert "Corretora Fictícia" in alone and "3.1000" in alone
    assert "Corretora Fictícia" not in other
