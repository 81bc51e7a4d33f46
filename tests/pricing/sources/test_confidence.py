"""The confidence score, from the rule in docs/estimates.md."""

import json
from datetime import date, timedelta

import pytest
from django.urls import reverse

from pricing.market.answers import Answer
from pricing.models import Price
from pricing.policies.kinds.methodology import house_style
from pricing.sources import all_sources, waterfall
from pricing.sources.confidence import STARTS, score
from tests.made_up import DAY, DEBENTURE_HEADER, approve, daily_rates, load, price_day
from tests.pricing.runs.test_real_day import command

BROKERS = [f"Corretora Fictícia {letter}" for letter in "ABCDE"]
QUOTES = {
    "CINCO": ("taxa", "14 14,1 14,2 14,3 14,4"),
    "TRES": ("taxa", "14 14,1 14,2"),
    "LONGE": ("taxa", "14 14,6 15,2"),
    "PUS": ("pu", "990 1000 1005"),
    "CDI": ("taxa", "102 104 106"),
}
# Bid, ask, indicative rate and PU.
ANBIMA = {
    "JUST11": "14,2@13,9@14@--@--@--@1000",
    "LARG11": "14,7@13,6@14@--@--@--@1000",
    "SOPU11": "--@--@--@--@--@--@300",
}
SCORES = {
    "JUST11": 9,
    "LARG11": 9 - 2,
    "SOPU11": 9 - 3,
    "CINCO": 9,
    "TRES": 9 - 1,
    "LONGE": 9 - 1 - 2,
    "PUS": 9 - 1 - 1,
    "CDI": 9 - 1,
    "VELHO": 4 - 2,
}


@pytest.fixture
def book(db, tasks_run):
    terms = [f"{code};DEBENTURE;PRE;;14" for code in ANBIMA]
    terms += [f"{code};CDB;PRE;;14" for code in QUOTES if code != "CDI"]
    terms += ["CDI;CDB;CDI;104;", "VELHO;CDB;CDI;104;"]
    load(
        "codigo;tipo;indexador;percentual;taxa;emissao;vencimento;valor_nominal\n"
        + "\n".join(f"{row};03/02/2025;03/02/2027;1000" for row in terms)
    )
    daily_rates(date(2025, 2, 3), DAY)
    load(f"curva;data;dias_uteis;taxa\nPRE;{DAY};1;13\nPRE;{DAY};756;13")
    load(f"fundo;data;codigo;quantidade;taxa_compra;data_compra\nF;{DAY};VELHO;1;104;03/02/2025")
    load("\n".join(["contribuidor", *BROKERS]))
    for code, (column, values) in QUOTES.items():
        rows = (f"{DAY};{who};{code};{v}" for who, v in zip(BROKERS, values.split(), strict=False))
        load("\n".join([f"data;contribuidor;codigo;{column}", *rows]))
    rows = (f"{c}@FICTICIA@03/02/2027@PREFIXADO 14%@{f}@N/D@N/D@@" for c, f in ANBIMA.items())
    load("\n".join(["ANBIMA - dados de teste", "", DEBENTURE_HEADER, *rows]), "db250211.txt")


def listed(client, **query):
    page = client.get(reverse("pricing:prices"), {"day": DAY} | query)
    return [row.record.asset.code for row in page.context["table"].rows]


def test_scores_reach_the_export_the_list_and_the_page(book, analyst_client):
    run = price_day()
    rows = {row["codigo"]: row for row in json.loads(command("export", "prices", "--format=json"))}
    assert {code: row["confianca"] for code, row in rows.items()} == SCORES
    assert (rows["VELHO"]["nivel"], rows["VELHO"]["data_evidencia"]) == (3, "2025-02-03")
    assert listed(analyst_client, confidence="5-7") == ["LARG11", "LONGE", "PUS", "SOPU11"]
    by_score = sorted(SCORES, key=lambda code: (SCORES[code], code))
    assert listed(analyst_client, sort="confidence") == by_score
    price = run.prices.get(asset__code="VELHO")
    assert "2 of 10" in analyst_client.get(price.get_absolute_url()).text


def test_a_price_stored_with_no_score_says_so(book, analyst_client, monkeypatch):
    monkeypatch.setattr(waterfall, "score", lambda *_: None)
    price_day()
    assert listed(analyst_client, confidence="none") == sorted(SCORES)
    page = analyst_client.get(Price.objects.first().get_absolute_url()).text
    assert "stored before prices had scores" in page


def test_an_estimate_is_exported_beside_any_source_and_prices_under_its_style(book):
    def exported(what):
        price_day()
        rows = json.loads(command("export", what, "--format=json"))
        return {row["codigo"]: row for row in rows}

    beside = exported("estimates")
    assert beside.keys() == SCORES.keys()
    for row in beside.values():
        assert float(row["taxa_min"]) < float(row["taxa"]) < float(row["taxa_max"])
    # One payment, 501 du after the issue and 495 after the day.
    rate = float(beside["TRES"]["taxa"])
    expected = 1000 * 1.14 ** (501 / 252) / (1 + rate / 100) ** (495 / 252)
    assert float(beside["TRES"]["pu"]) == pytest.approx(expected, abs=1e-5)
    approve(house_style("evidencia"))
    prices = exported("prices")
    assert [prices[code]["fonte"] for code in ("JUST11", "TRES")] == ["anbima", "consenso"]
    assert (prices["VELHO"]["fonte"], prices["VELHO"]["pu"]) == ("modelo", beside["VELHO"]["pu"])


@pytest.mark.parametrize(
    ("source", "level", "age", "expected"),
    [
        ("last_close", 1, 3, 10),
        ("last_close", 2, 4, 8),
        ("swap", None, 0, 8),
        ("regression", None, 0, 5),
        ("appraisal", None, 91, 1),
        ("purchase_estimate", None, 900, 1),
    ],
)
def test_level_and_age_limit_the_score(source, level, age, expected):
    answer = Answer(DAY - timedelta(age), level=level)
    assert score(all_sources()[source], answer, DAY) == expected


def test_every_start_is_that_of_some_source():
    assert {source.fonte for source in all_sources().values()} >= STARTS.keys()
