from datetime import date
from decimal import Decimal

import pytest
from django.urls import reverse

from mam.core.errors import Refused
from pricing.models import Policy
from pricing.policies.kinds.overrides import SetAside
from pricing.policies.kinds.proxy import ProxyPair
from pricing.policies.kinds.spread_curve import SpreadCurve
from pricing.sources.proxy import reviews_due
from tests.books import shared
from tests.made_up import DAY, approve, daily_rates, load, publish
from tests.pricing.sources.unquoted import (
    ISSUE,
    MATURITY,
    bullet,
    du,
    flat_curve,
    near,
    over,
    passed,
    priced,
    register,
    why,
)

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

SHORTER = date(2026, 1, 2)


@pytest.fixture(autouse=True)
@shared
def _unquoted(db, tasks_run):
    register("ALVO11", tipo="DEBENTURE", setor="Energia", rating="AA")
    flat_curve(DAY, 15)


def pair(rate, adjust=False, **terms):
    register("REFE11", tipo="DEBENTURE", vencimento=SHORTER, **terms)
    publish(DAY, {"REFE11": (rate, "N/D")})
    return approve(ProxyPair(asset="ALVO11", reference="REFE11", adjust_duration=adjust), ISSUE)


def test_paper_quoted_alike_takes_the_same_rate(analyst_client):
    policy = pair("16,5")
    price = priced("ALVO11")
    assert (price.source, price.rate, price.policy) == ("proxy", Decimal("16.5"), policy)
    assert price.pu == near(bullet(16.5))
    assert reviews_due(DAY) == [(policy, date(2025, 7, 2))]
    assert "Review due" not in why(analyst_client, price)
    publish(date(2025, 7, 2), {"REFE11": ("16", "N/D")})
    assert "Review due" in why(analyst_client, priced("ALVO11", date(2025, 7, 2)))


def test_another_index_is_carried_as_a_spread():
    daily_rates(ISSUE, DAY)
    pair("1,75", indexador="CDI", taxa=1)
    price = priced("ALVO11")
    assert (price.spread, price.pu) == (Decimal("1.75"), near(bullet(15, 1.75)))


def test_the_spread_curve_adjusts_for_duration(analyst_client):
    pair("16,5", adjust=True)
    assert "no spread curve" in passed(priced("ALVO11"))["proxy"][0]
    approve(SpreadCurve(family="corporate", vertices=((100, 1), (600, 2))))
    price = priced("ALVO11")
    # A bullet's duration is its term.
    spread = over(16.5, 15) + du(SHORTER, MATURITY) / 500
    assert price.spread == near(spread, "0.000002")
    assert price.pu == near(bullet(15, spread))
    assert f"{du(DAY, SHORTER)}.00 du" in why(analyst_client, price)


def test_without_anbima_the_references_consensus_serves():
    pair("16,5")
    approve(SetAside(asset="REFE11"), until=DAY)
    assert "neither an ANBIMA rate nor a consensus" in passed(priced("ALVO11"))["proxy"][0]
    load("contribuidor;desde\nCorretora A;\nCorretora B;\nCorretora C;")
    rates = {"A": 17, "B": 18, "C": 20}
    rows = "\n".join(f"10/02/2025;Corretora {name};REFE11;{rate}" for name, rate in rates.items())
    load(f"data;contribuidor;codigo;taxa\n{rows}")
    price = priced("ALVO11")
    assert (price.rate, price.as_of) == (18, date(2025, 2, 10))


def test_another_issuer_is_refused_by_the_default_style():
    pair("16,5", emissor="Outra Fictícia")
    assert "not of its issuer" in passed(priced("ALVO11"))["proxy"][0]


def test_an_asset_is_not_its_own_proxy():
    with pytest.raises(Refused, match="its own proxy"):
        approve(ProxyPair(asset="ALVO11", reference="ALVO11"))


def test_the_page_ranks_candidates_and_saves_the_choice(analyst_client):
    other = {"tipo": "DEBENTURE", "emissor": "Outra Fictícia"}
    register("FFFF11", **other, setor="Varejo", rating="B")
    register("EEEE11", **other, setor="Varejo", rating="AA-")
    register("DDDD11", **other, setor="Energia", rating="B")
    register("CCCC11", tipo="DEBENTURE", indexador="CDI", taxa=1)
    register("BBBB11", tipo="DEBENTURE", vencimento=SHORTER)
    register("ZZZZ11", tipo="DEBENTURE", vencimento="04/01/2027")
    register("MUDA11", tipo="DEBENTURE")
    order = ["ZZZZ11", "BBBB11", "CCCC11", "DDDD11", "EEEE11", "FFFF11"]
    publish(DAY, dict.fromkeys([*order, "NADA11"], ("16", "N/D")))
    address = f"{reverse('pricing:proxy_draft')}?asset=alvo11"
    found = analyst_client.get(address).context["candidates"]
    assert [one.quote.paper.code for one in found] == order
    typed = {"asset": "ALVO11", "reference": "ZZZZ11", "effective_from": DAY, "reason": "Test"}
    assert analyst_client.post(address, typed).status_code == 302
    assert Policy.objects.get().content.reference == "ZZZZ11"
    assert priced("ALVO11").pu is None
