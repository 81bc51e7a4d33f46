from datetime import date
from decimal import Decimal

import pytest

from pricing.market.inputs import Inputs
from pricing.market.purchases import purchases
from tests.books import shared
from tests.made_up import DAY, daily_rates, load, price_day, use_sources
from tests.pages import listed, url
from tests.pricing.sources.unquoted import (
    CDI_PERCENT,
    ISSUE,
    bullet,
    flat_curve,
    hold,
    near,
    over,
    passed,
    priced,
    register,
    why,
)

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

LATER = date(2025, 1, 20)


@pytest.fixture(autouse=True)
@shared
def _sources(db, tasks_run):
    use_sources(bank=["purchase_spread"], other_credit=["purchase_rate"])
    flat_curve(DAY, 15)


def test_fixed_paper_keeps_each_purchase_days_spread_weighted_over_funds(analyst_client):
    register("CDB1")
    flat_curve(ISSUE, 10)
    flat_curve(LATER, 11)
    hold(f"Alfa;CDB1;30;12;{ISSUE}", f"Beta;CDB1;10;14;{LATER}", "Beta;CDB1;99;20;")
    price = priced("CDB1")
    spread = (30 * over(12, 10) + 10 * over(14, 11)) / 40
    assert price.spread == near(spread, "0.000002")
    assert price.pu == near(bullet(15, float(price.spread)))
    assert (price.source, price.level, price.as_of) == ("purchase_spread", 3, LATER)
    page = why(analyst_client, price)
    assert f"{over(14, 11):.6f}" in page
    assert page.count("Left out") == 1


def test_a_missing_past_curve_is_named():
    register("CDB1")
    hold(f"Alfa;CDB1;30;12;{LATER}")
    price = priced("CDB1")
    assert (price.pu, price.need) == (None, "curve")
    assert "PRE curve of 2025-01-20" in passed(price)["purchase_spread"][0]


@pytest.mark.parametrize(
    ("lot", "cause"), [("1;;", "No fund's portfolio"), ("1;12;", "no purchase date")]
)
def test_lots_that_say_too_little(lot, cause):
    register("CDB1")
    hold(f"Alfa;CDB1;{lot}")
    reason, need = passed(priced("CDB1"))["purchase_spread"]
    assert cause in reason
    assert need == "purchase"


def test_floating_paper_is_held_as_quoted_without_a_past_curve_or_date(analyst_client):
    register("CDB1", **CDI_PERCENT)
    daily_rates(ISSUE, DAY)
    hold("Alfa;CDB1;1;108;", "Beta;CDB1;2;111;")
    price = priced("CDB1")
    assert (price.rate, price.spread) == (110, None)
    assert price.pu < price.pu_par
    assert "held as quoted" in why(analyst_client, price)


@pytest.mark.parametrize(
    ("terms", "rate"), [(CDI_PERCENT, "1,2"), ({"indexador": "CDI", "taxa": 2}, "110")]
)
def test_a_rate_in_the_wrong_form_prices_nothing(terms, rate):
    register("CDB1", **terms)
    daily_rates(ISSUE, DAY)
    hold(f"Alfa;CDB1;1;{rate};")
    assert "looks like" in passed(priced("CDB1"))["purchase_spread"][0]


def test_only_the_standing_portfolio_counts():
    register("CDB1")
    load("fundo;data;codigo;quantidade;taxa_compra\nAlfa;10/02/2025;CDB1;5;13")
    hold("Alfa;CDB1;7;14;")
    for day, expected in ((date(2025, 2, 10), (13, 5)), (DAY, (14, 7))):
        ((lot,),) = purchases(Inputs.current(day)).values()
        assert (lot.rate, lot.quantity) == expected


def test_a_ccb_stays_at_its_purchase_rate_beside_the_lending_rate(analyst_client):
    register("CCB1", tipo="CCB")
    hold(f"Alfa;CCB1;3;18;{ISSUE}", f"Beta;CCB1;1;22;{LATER}")
    price = priced("CCB1")
    assert (price.rate, price.pu) == (Decimal(19), near(bullet(19)))
    assert "import the series JUROS_PJ" in why(analyst_client, price)
    load("serie;data;valor\nJUROS_PJ;01/01/2025;21,37\nJUROS_PJ;01/03/2025;23,91")
    page = why(analyst_client, priced("CCB1"))
    assert "21.37" in page
    assert "23.91" not in page


def test_inflation_paper_takes_its_spread_over_the_real_curve():
    register("CDB1", indexador="IPCA")
    # A still index leaves the payments equal to those of the fixed paper.
    months = ("2024-10", "2024-11", "2024-12", "2025-01")
    load("serie;data;valor\n" + "\n".join(f"IPCA;{month}-01;7000" for month in months))
    load("serie;data;valor\nIPCA_PROJECAO;01/12/2024;0\nIPCA_PROJECAO;01/01/2025;0")
    flat_curve(LATER, 7, "DIC")
    flat_curve(DAY, 8, "DIC")
    hold(f"Alfa;CDB1;30;9;{LATER}")
    assert priced("CDB1").pu == near(bullet(8, over(9, 7)))


def test_with_no_past_curve_the_estimate_starts_from_the_first_one_after(analyst_client):
    use_sources(bank=["purchase_spread", "purchase_estimate"])
    register("CDB1", emissao=(bought := date(2024, 1, 2)))
    hold(f"Alfa;CDB1;3;12;{bought}", f"Beta;CDB1;1;14;{LATER}")
    for day, rate in ((date(2023, 12, 1), 5), (ISSUE, 10), (LATER, 11), (date(2025, 2, 10), 13)):
        flat_curve(day, rate)
    price = priced("CDB1")
    assert price.spread == near((3 * over(12, 10) + over(14, 11)) / 4, "0.000002")
    assert (price.source, price.level, price.as_of) == ("purchase_estimate", 3, LATER)
    assert "This price is an estimate" in why(analyst_client, price)
    flat_curve(bought, 9)
    assert priced("CDB1").source == "purchase_spread"


def test_a_purchase_falls_due_for_review(analyst_client):
    # Six months before the day, and a day later.
    for code in ("CCB1", "CCB2"):
        register(code, tipo="CCB", emissao=date(2024, 8, 1))
    hold("Alfa;CCB1;1;18;2024-08-11", "Alfa;CCB2;1;18;2024-08-12")
    assert "Review due" in why(analyst_client, priced("CCB1"))
    assert listed(analyst_client, url("pricing:prices"), "Asset", evidence="review") == ["CCB1"]


def test_a_fixed_purchase_rate_is_not_taken_for_a_spread_once_the_paper_floats():
    register("CDB1", repactuacoes="20/01/2025: CDI + 2%")
    daily_rates(ISSUE, DAY)
    hold(f"Alfa;CDB1;1;12;{ISSUE}", f"Beta;CDB1;1;3;{DAY}")
    assert priced("CDB1").rate == Decimal("2.5")


def test_a_rate_that_leaves_out_the_contracts_interest_is_estimated_at_it(analyst_client):
    use_sources(bank=["purchase_spread", "purchase_estimate"])
    register("CDB1", indexador="CDI", taxa=2)
    register("CDB2", indexador="CDI", taxa=2)
    daily_rates(ISSUE, DAY)
    register("CDB3")
    hold("Alfa;CDB1;1;100;", "Alfa;CDB2;1;110;", f"Alfa;CDB3;1;0;{ISSUE}")
    price, other, fixed = price_day().prices.order_by("asset__code")
    assert fixed.pu == near(bullet(12))
    assert (price.source, price.rate, other.pu) == ("purchase_estimate", 2, None)
    assert "Alfa gives 100.0000" in why(analyst_client, price)
