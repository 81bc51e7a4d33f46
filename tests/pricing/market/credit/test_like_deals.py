"""Only like deals, rightly read, set a spread."""

from datetime import date
from decimal import Decimal

import pytest

from pricing.analysis.drafting.regression_fit import history_of
from pricing.market.credit.fitting import fit
from pricing.market.credit.samples import sample_of
from pricing.market.inputs import Inputs
from pricing.policies.curve_evidence import ORIGINS
from pricing.policies.kinds.overrides import SetAside
from tests.made_up import DAY, approve, daily_rates, load, publish, use_sources
from tests.pricing.market.credit.book import CALENDAR, bought, bullet, flat_curve, priced

pytestmark = pytest.mark.django_db
EARLIER = date(2025, 2, 4)


def sample():
    found = sample_of(Inputs.freeze(DAY), EARLIER, ORIGINS)
    spreads = {point.code: float(point.spread) for point in found.points}
    return spreads, {deal.label: str(why) for deal, why in found.left_out}


def test_an_issue_enters_at_the_spread_that_gives_par():
    flat_curve(rate=13)
    daily_rates(EARLIER, DAY, "13")
    bullet("MIXED", 504, issued=DAY, indexador="CDI", percentual=120, taxa="0,5")
    bullet("OVER", 504, issued=DAY, taxa=15, spread_sobre_curva="sim")
    bullet("ZERO", issued=DAY, taxa=0)
    spreads, left_out = sample()
    mixed = (1 + 1.2 * (1.13 ** (1 / 252) - 1)) ** 252 * 1.005
    expected = {"MIXED": 100 * mixed / 1.13 - 100, "OVER": 115 / 1.13 - 100}
    assert spreads == pytest.approx(expected, abs=1e-4)
    assert "pays no interest" in left_out["ZERO"]


def test_a_deal_that_says_nothing_of_credit_is_left_out_with_its_reason():
    flat_curve()
    bullet("DAILY", issued=DAY, tipo_cdb="S")
    bullet("FORM", indexador="CDI", taxa=1)
    bullet("BARE", indexador="IPCA", taxa=7)
    bullet("WILD")
    lots = {"FORM": 108, "BARE": 0, "WILD": 108}
    rows = (f"Fundo Fictício;{DAY};{code};1;{rate};{DAY}" for code, rate in lots.items())
    load("fundo;data;codigo;quantidade;taxa_compra;data_compra\n" + "\n".join(rows))
    spreads, left_out = sample()
    assert spreads == {}
    said = {"DAILY": "cashed", "FORM": "not in the unit", "BARE": "repeats", "WILD": "89.09%"}
    assert {code: words in left_out[code] for code, words in said.items()} == dict.fromkeys(
        said, True
    )


def test_an_issue_that_two_funds_bought_is_one_deal():
    flat_curve()
    bullet("A1", issued=DAY)
    rows = (f"Fundo Fictício {n};{DAY};A1;{n};11,1;{DAY}" for n in (1, 2))
    load("fundo;data;codigo;quantidade;taxa_compra;data_compra\n" + "\n".join(rows))
    assert [point.volume for point in sample_of(Inputs.freeze(DAY), DAY, ORIGINS).points] == [3000]


def test_a_rate_that_was_set_aside_enters_no_sample_and_no_regression():
    flat_curve()
    for code in ("GOOD", "BAD"):
        bullet(code, kind="DEBENTURE")
    for day in (EARLIER, DAY):
        publish(day, {"GOOD": ("11,1", "N/D"), "BAD": ("32,0", "N/D")})
    approve(SetAside(asset="BAD"), since=DAY, until=date(2025, 3, 1))
    spreads, left_out = sample()
    assert spreads == pytest.approx({"GOOD": 1}, abs=1e-5) and "aside" in left_out["BAD"]
    assert history_of("BAD", "rate", EARLIER, DAY) == {EARLIER: 32}


def test_quotes_and_unregistered_issues_are_deals():
    flat_curve()
    bullet("A1")
    load("contribuidor;desde\nAlfa Fictícia;02/01/2024\nBeta Fictícia;02/01/2024")
    load(f"""
        data;contribuidor;codigo;emissor;prazo;taxa
        {EARLIER};Alfa Fictícia;;Banco Fictício;2a;DI+3
        {DAY};Alfa Fictícia;;Banco Fictício;2a;110% CDI
        {DAY};Beta Fictícia;A1;;;12,2
    """)
    load(f"""
        data;codigo;origem;emissor;vencimento;taxa;volume
        {DAY};NOVO;emissao;Banco Fictício;{CALENDAR.shift(DAY, 300)};DI+1,3;1000
    """)
    of_percent = 100 * (1 + 1.1 * (1.1 ** (1 / 252) - 1)) ** 252 / 1.1 - 100
    expected = {"Banco Fictício 2a · Alfa Fictícia": of_percent, "A1 · Beta Fictícia": 2}
    assert sample()[0] == pytest.approx(expected | {"NOVO": 1.3}, abs=1e-4)
    # The bank has no rating but that of its paper.
    assert {p.scope.bucket for p in sample_of(Inputs.freeze(DAY), DAY, ORIGINS).points} == {"AA"}


def test_long_deals_that_agree_are_a_slope_and_a_lone_one_is_an_outlier():
    flat_curve()

    def issue(*deals):
        for du, spread in deals:
            bullet(f"A{du}", du, spread, issued=DAY)
        return fit(sample_of(Inputs.freeze(DAY), DAY, ORIGINS).points, Decimal(3))

    short = [(du, "0.5") for du in (65, 70, 75)] + [(du, "0.7") for du in (305, 310, 315)]
    assert [point.code for point in issue(*short, (1190, "1.45")).outliers] == ["A1190"]
    assert issue((1210, "1.45")).vertices()[-1] == (1197, Decimal("1.45"))


@pytest.mark.parametrize(
    "trait", [{"kind": "LCI"}, {"garantia": "real"}, {"kind": "COMPROMISSADA"}]
)
def test_special_paper_borrows_from_plain_paper_but_never_lends_to_it(trait):
    flat_curve()
    use_sources(bank=["holdings_curve"], repo=["holdings_curve"])
    bullet("PLAIN")
    bullet("SPECIAL", **trait)
    bought(("PLAIN", 1, "2", DAY))
    assert priced("SPECIAL").spread == 2
    bought(("PLAIN", 1, "2", DAY), ("SPECIAL", 9, "0.1", DAY))
    assert (priced("PLAIN").spread, priced("SPECIAL").spread) == (2, Decimal("0.1"))


@pytest.mark.parametrize(
    ("brokers", "auction"),
    [(("14,9", "15,0", "15,1"), "1,5"), (("14,9", "1,5", "15,1"), "15,0"), (("15", "1,5"), "15")],
)
def test_a_typo_stays_out_of_the_mean_of_the_brokers_and_the_auction(brokers, auction):
    bond, names = "LTN 2027-01-01", [f"Corretora Fictícia {n}" for n in range(len(brokers))]
    use_sources(federal=["brokers_and_auction"])
    load(f"fundo;data;codigo;quantidade\nFundo Fictício;{DAY};{bond};1")
    load("contribuidor;desde\n" + "\n".join(f"{name};02/01/2024" for name in names))
    quotes = (f"{DAY};{name};{bond};{rate}" for name, rate in zip(names, brokers, strict=True))
    load("data;contribuidor;codigo;taxa\n" + "\n".join(quotes))
    load(f"data;codigo;origem;taxa;volume\n{DAY};{bond};leilao;{auction};1000")
    assert priced(bond).rate == 15
