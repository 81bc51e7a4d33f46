"""Paper that ANBIMA stops quoting stays near its last market price."""

from dataclasses import replace
from datetime import date

import pytest

from instruments.models import Asset, Issuer
from mam.core.wording import say
from pricing.market.inputs import Inputs
from pricing.market.last_evidence import last_evidence
from pricing.policies.kinds.issuer_spread import IssuerSpread
from pricing.policies.kinds.methodology import house_style
from pricing.policies.kinds.overrides import AlternativeSource, CrisisDay, SetAside
from pricing.policies.styles import STYLE_LABELS
from pricing.valuation.valuer import price_papers
from tests.books import shared
from tests.made_up import DAY, approve, load, publish, use_sources
from tests.pages import listed, url
from tests.pricing.sources.unquoted import (
    ISSUE,
    MATURITY,
    bullet,
    du,
    flat_curve,
    grown,
    hold,
    near,
    over,
    priced,
    register,
    why,
)

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

QUOTED, LATER, COUPON = date(2025, 1, 20), date(2025, 1, 27), date(2025, 2, 3)
BLANK = ("--", "N/D")
# What the default paper is worth on QUOTED at 20%.
AT_20 = 1000 * grown(12, ISSUE, MATURITY) / grown(20, QUOTED, MATURITY)


@pytest.fixture(autouse=True)
@shared
def _book(db, tasks_run):
    register("FICT11", tipo="DEBENTURE")
    register("PAGA11", tipo="DEBENTURE", juros_a_cada_meses=12, primeiro_juros=COUPON)
    for day, rate in ((ISSUE, 10), (QUOTED, 11), (DAY, 15)):
        flat_curve(day, rate)
    hold(f"Alfa;FICT11;1;12;{ISSUE}", f"Alfa;PAGA11;1;12;{ISSUE}")


def quote(rate, pu, code="FICT11", day=QUOTED):
    publish(day, {code: (rate, pu if isinstance(pu, str) else f"{pu:.6f}")})


def price_of(code="FICT11", style=None):
    inputs = Inputs.freeze(DAY)
    inputs = replace(inputs, methodology=house_style(style)) if style else inputs
    (price,) = price_papers(inputs, inputs.papers([Asset.objects.get(code=code).pk]))
    return price


def at_share(pu, since=QUOTED):
    return near(pu * grown(12, since, DAY), "0.000002")


def test_the_last_spread_moves_with_the_curve(analyst_client):
    quote("20", AT_20)
    publish(DAY, {"FICT11": BLANK})
    price = priced("FICT11")
    assert price.pu == near(bullet(15, over(20, 11)))
    assert (price.source, price.as_of, price.level) == ("last_quote", QUOTED, 3)
    assert "This price is an estimate" in why(analyst_client, price)
    prices = url("pricing:prices")
    assert listed(analyst_client, prices, "Asset", evidence="stale") == ["PAGA11", "FICT11"]


def test_the_mark_starts_from_the_published_pu_where_our_terms_miss_it():
    quote("20", AT_20 * 0.995)
    implied = (1.2 / 0.995 ** (252 / du(QUOTED, MATURITY)) - 1) * 100
    assert price_of().spread == near(over(implied, 11))
    quote("20", AT_20 / 2)
    assert price_of().pu == at_share(AT_20 / 2)


def test_with_no_curve_of_its_day_the_rate_is_kept():
    quote("20", "N/D", day=LATER)
    assert price_of().pu == near(bullet(20))


def test_distressed_paper_stays_near_its_last_pu_under_every_style():
    quote("--", 200)
    publish(DAY, {"FICT11": BLANK})
    approve(IssuerSpread(issuer=Issuer.objects.get().pk, spread=2))
    approve(AlternativeSource(asset_class="debenture"))
    # The estimate keeps that share too, in % at four places.
    par = 1000 * grown(12, ISSUE, QUOTED)
    expected = {"evidencia": at_share(round(200 / par, 6) * par), "pic": 200}
    for style in STYLE_LABELS:
        price = price_of(style=style)
        assert (price.pu, price.as_of) == (expected.get(style, at_share(200)), QUOTED), style


def test_cash_paid_since_leaves_the_pu_and_may_exhaust_it():
    quote("--", 200, "PAGA11")
    coupon = 1000 * (grown(12, ISSUE, COUPON) - 1)
    share = 200 / (1000 * grown(12, ISSUE, QUOTED))
    expected = share * (1000 * grown(12, COUPON, DAY) + coupon) - coupon
    assert price_of("PAGA11").pu == near(expected)
    quote("--", 5, "PAGA11")
    price = price_of("PAGA11")
    assert (price.pu, price.need) == (None, "quotes")
    assert "paid more than its PU" in say(price.reason)


def test_a_quote_that_a_correction_withdrew_does_not_count():
    quote("--", 200)
    quote("--", 300, day=LATER)
    quote(*BLANK, day=LATER)
    assert price_of().pu == at_share(200)


def test_later_brokers_or_trades_of_its_own_waterfall_are_carried_instead(monkeypatch):
    quote("--", 900, day=date(2025, 1, 10))
    load("contribuidor\nA\nB\nC")
    rows = (f"{QUOTED};{broker};FICT11;250" for broker in "ABC")
    load("\n".join(["data;contribuidor;codigo;pu", *rows, f"{DAY};A;FICT11;999"]))
    load(f"data;codigo;quantidade;numero_negocios;pu\n{LATER};FICT11;10;1;300")
    assert price_of().pu == at_share(250)
    assert price_of(style="grupos").pu == at_share(300, LATER)
    assert price_of(style="comite").pu == at_share(900, date(2025, 1, 10))
    inputs = Inputs.freeze(DAY)
    (found,) = last_evidence(
        inputs, inputs.papers(Asset.objects.values_list("pk", flat=True))
    ).values()
    assert (found.kind, found.day, found.pu) == ("trades", LATER, 300)
    # As in a large book, which first counts each paper's contributors.
    monkeypatch.setattr("pricing.market.quotes._FEW_CODES", 0)
    assert price_of().pu == at_share(250)


def test_a_newer_decision_or_purchase_prevails():
    quote("--", 200)
    approve(IssuerSpread(issuer=Issuer.objects.get().pk, spread=2), LATER)
    assert price_of(style="comite").pu == near(bullet(15, 2))
    hold(f"Alfa;FICT11;100;12;{ISSUE}", f"Alfa;FICT11;1;90;{DAY}")
    assert price_of().source == "last_quote"
    hold(f"Alfa;FICT11;1;90;{DAY}")
    assert price_of().pu == near(bullet(90))


@pytest.mark.parametrize(
    "decision", [SetAside(asset="FICT11", source="anbima"), CrisisDay(classes=("debenture",))]
)
def test_quotes_that_the_committee_distrusts_are_not_carried(decision):
    quote("--", 200)
    approve(decision, DAY, DAY)
    assert price_of().source == "purchase_spread"


def test_an_approved_methodology_keeps_its_sources():
    quote("--", 200)
    use_sources(debenture=["anbima", "consensus", "proxy", "purchase_spread"])
    assert price_of().pu == near(bullet(15, over(12, 10)))
