"""Debentures, receivables' certificates, notes and agribusiness paper, under each house style."""

import re
from datetime import date

import pytest

from pricing.analysis.drafting.proxy_candidates import candidates
from pricing.market.inputs import Inputs
from pricing.policies.kinds.methodology import house_style
from tests.made_up import DAY, approve, load, price_day, publish
from tests.styles.clauses import clause, row
from tests.styles.credit_book import (
    HALF_REPAID,
    HALFWAY,
    ISSUE,
    LONG_AGO,
    MATURITY,
    RECENTLY,
    SHAPE_RATES,
    SHAPES,
    at_rate,
    companies,
    shapes,
    years,
)


def at_spread(spread):
    return at_rate((1.14 * (1 + spread / 100) - 1) * 100)


def spread_of(rate, curve):
    return ((100 + rate) / (100 + curve) - 1) * 100


def sampled(rate, curve):
    """A sample's spread has four decimals."""
    return at_spread(round(spread_of(rate, curve), 4))


def carried(rate):
    """A rate of the days when the curve stood at 13%, at the same spread over the day's."""
    return at_spread(spread_of(rate, 13))


def less_haircut(par):
    return par * 0.96 ** years(DAY, MATURITY)


PAR = at_rate(15)
NEW_AT_PAR = 1000 * (1.12 * 1.02) ** years(RECENTLY, DAY)
LAST_QUOTE = "The manual does not provide for it. It keeps a price from jumping or going missing."
DISTRESS = "Paper that ANBIMA last quoted only by PU keeps its share of the PU par."
DISTRESSED = {"DEB-DISTRESSED": 200 * 1.15 ** years(LONG_AGO, DAY)}
OF_SOUND_PAPER = "The manual's sources would take it back to par. A later decision prevails."

# fmt: off
SOURCES = [
    row("pmr", "4.4", "A debenture takes ANBIMA's price first.", {"DEB-ANBIMA": at_rate(16)}),
    row("pmr", "4.4", "Without one, it takes the median of the brokers' rates.",
        {"DEB-BROKERS": at_rate(17), "DEB-PRIVATE": at_rate(17)}),
    row("pmr", "4.4", "Next comes the rate of an approved proxy of the same issuer.",
        {"DEB-PROXY": at_rate(16)}),
    row("pmr", "4.4", "The committee may have a proxy adjusted for the two durations.",
        {"DEB-SHORTER": 1000 * 1.15 ** years(ISSUE, HALFWAY)
         / (1.14 * (1 + (spread_of(16, 14) + 5 - 6) / 100)) ** years(DAY, HALFWAY)},
        departure="The manual gives no formula. MaM adds the spread curve's slope between them."),
    row("pmr", "4.4", "A debenture that ANBIMA stopped quoting then keeps its last spread.",
        {"DEB-DROPPED": carried(16)}, departure=LAST_QUOTE),
    row("pmr", "4.4", "The last source is the day's curve plus the spread at purchase.",
        {"DEB-BOUGHT": carried(16)}),
    row("pmr", "4.5", "A CCB or a CCE takes ANBIMA, the brokers, a curve, then its purchase.",
        {"CCB-BROKERS": at_rate(17), "CCB-CURVE": at_spread(4), "CCB-BOUGHT": carried(16)}),
    row("pmr", "4.6", "A CRI, a CCI or a note takes the same four sources.",
        {"CRI-ANBIMA": at_rate(16), "CRI-BROKERS": at_rate(17), "CRI-CURVE": at_spread(4),
         "CRI-BOUGHT": carried(16)}),
    row("pmr", "4.6", "If ANBIMA once quoted it, its last spread comes before the curve.",
        {"CRI-SPREAD": carried(16)}, departure=LAST_QUOTE),
    row("pmr", "4.7", "Agribusiness paper takes its commodity's mean rate of the last 15 du.",
        dict.fromkeys(("CRA-CATTLE", "CPR-CATTLE"), at_rate((100 * 17 + 300 * 19) / 400)),
        departure="The mean is by volume, of the issues, trades and purchases of those days. "
        "Paper with no such deal on its own index takes their mean spread."),
    row("pmr", "4.7", "A CRA that ANBIMA quotes takes that price.", {"CRA-ANBIMA": at_rate(16)},
        departure="This section does not name ANBIMA, but 1.3 puts a public price first."),
    row("pmr", "4.7", "With no deal, it is worth its commodity at B3, discounted on the DI curve.",
        {"CPR-CORN": 10 * 70 / 1.14 ** years(DAY, date(2025, 9, 15))}),

    row("pic", "4.3 A", "A CCB, a CCI or a CPR loses a haircut that shrinks as maturity nears.",
        {"CCB-HAIRCUT": less_haircut(500 * 1.15 ** years(HALF_REPAID, DAY))},
        departure="The manual gives no formula. MaM takes PU par × (1 − h)^(du/252)."),
    row("pic", "4.3 A", "Such paper has no price until the committee sets its haircut.",
        {"CCB-BROKERS": None}),
    row("pic", "4.3 B", "A CRI or a CRA takes ANBIMA's price.",
        {"CRI-ANBIMA": at_rate(16), "CRA-ANBIMA": at_rate(16)}),
    row("pic", "4.3 B", "An illiquid one takes the rate or the PU of ANBIMA's calculator.",
        {"CRI-VENDOR": at_rate(18)},
        departure="An analyst enters that figure as a vendor's price, and another checks it."),
    row("pic", "4.3 C", "A public debenture takes ANBIMA's price.", {"DEB-ANBIMA": at_rate(16)}),
    row("pic", "4.3 C", "On a day with none, its last PU repeats, however old it is.",
        {"DEB-PAUSED": at_rate(16, RECENTLY), "DEB-DROPPED": at_rate(16, LONG_AGO)},
        departure="Cash paid since comes out of that PU, or the fund would count it twice."),
    row("pic", "4.3 C", "A private debenture takes a haircut, and has no price until it has one.",
        {"DEB-PRIVATE": less_haircut(PAR), "DEB-UNSAID": None, "DEB-EXEMPT": at_rate(17)},
        departure="Where its terms do not say, a debenture is private unless ANBIMA or SND lists "
        "it, or it is tax-exempt."),
    row("pic", "7", "A public debenture, a CRI or a CRA with no other price takes the consensus.",
        {"DEB-BROKERS": at_rate(17), "CRI-BROKERS": at_rate(17)}),
    row("pic", "9", "With no market figure at all, it takes an approved regression.",
        {"DEB-REGRESSED": at_rate(2 + 1.25 * 16)}),

    row("curvas", "3.2 b", "A debenture takes ANBIMA's price of the day.",
        {"DEB-ANBIMA": at_rate(16)}),
    row("curvas", "3.2 b", "An unlisted one follows like debentures of its sector, without leave.",
        {"DEB-LIKE": sampled(17, 14)}),
    row("curvas", "3.2 b", "With the committee's leave, it may take the brokers' mean or a vendor.",
        {"DEB-BROKERS": at_rate(17.1), "DEB-VENDOR": at_rate(18), "DEB-UNSAID": None}),
    row("curvas", "3.2 b", "With leave, its own last rate at ANBIMA counts as a deal for 15 days.",
        {"DEB-PAUSED": sampled(16, 13), "DEB-BARRED": None, "DEB-DROPPED": None}),
    row("curvas", "3.2 b", DISTRESS, DISTRESSED, departure=OF_SOUND_PAPER),
    row("curvas", "3.2 c", "Other companies' paper may take a vendor's price, last of all.",
        {"CRI-VENDOR": at_rate(18)},
        departure="This section repeats the one on debentures, so 3.2 d gives the order."),
    row("curvas", "3.2 d", "A CCB, a CRI or a CRA takes the mean rate of like deals of 15 days.",
        {"CRI-LIKE": at_rate((16 + 18) / 2)},
        departure="Outliers are left out. With no deal on its index, it takes the mean spread."),
    row("curvas", "3.2 d", "Next come like deals in other kinds of paper, and then the brokers.",
        {"CRA-LIKE": at_rate((16 + 18) / 2), "CCB-BROKERS": at_rate(17.1)}),

    row("grupos", "5.2.6", "A debenture takes ANBIMA's price, and else the PU traded at B3.",
        {"DEB-ANBIMA": at_rate(16), "DEB-TRADED": (30 * 1000 + 10 * 1040) / 40}),
    row("grupos", "5.2.6", "An unlisted one takes an approved proxy, the brokers or a vendor.",
        {"DEB-PROXY": at_rate(16), "DEB-BROKERS": at_rate(17), "DEB-VENDOR": at_rate(18)}),
    row("grupos", "5.2.6", "A CRI or a CRA takes ANBIMA's price.",
        {"CRI-ANBIMA": at_rate(16), "CRA-ANBIMA": at_rate(16)}),
    row("grupos", "5.2.6", "Other credit follows its group's purchases, or its issuer's spread.",
        {"CCB-LIKE": carried(16), "CRI-SPREAD": at_spread(5)}),
    row("grupos", "5.2.6", "If none of these answers, the last quote's spread is kept.",
        {"DEB-DROPPED": carried(16)}, departure=LAST_QUOTE),

    row("comite", "6.7.2", "Paper with no regular price takes the spread voted for its issuer.",
        dict.fromkeys(("DEB-SPREAD", "CRI-SPREAD", "NP-SPREAD"), at_spread(5))),
    row("comite", "7.1.1", "A CRI or a CRA that ANBIMA quotes takes that price.",
        {"CRI-ANBIMA": at_rate(16), "CRA-ANBIMA": at_rate(16)}),
    row("comite", "8.1.2.1.5", "A debenture takes ANBIMA's price, and else its issuer's spread.",
        {"DEB-ANBIMA": at_rate(16), "DEB-SPREAD": at_spread(5), "DEB-BROKERS": None}),
    row("comite", "8.1.2.1.5", "If its issuer has no spread, the last quote's is kept.",
        {"DEB-DROPPED": carried(16)}, departure=LAST_QUOTE),
    row("comite", "8.1.2.1.5", DISTRESS, DISTRESSED, departure=OF_SOUND_PAPER),
    row("comite", "8.1.2.1.6", "A CCB stays at its purchase rate, and takes no outside source.",
        {"CCB-BOUGHT": at_rate(16), "CCB-BROKERS": None},
        departure="Its page shows the Banco Central's lending rate. The committee moves the rate "
        "by a manual one."),
    row("comite", "8.1.2.1.7", "A note stays at its issue rate for 15 days, then takes the spread.",
        {"NP-NEW": NEW_AT_PAR, "NP-SPREAD": at_spread(5)}),
    row("comite", "8.1.2.5", "A floating CRI, CCI or CPR keeps its issue rate for 15 days.",
        {"CRI-NEW": NEW_AT_PAR}),
    row("comite", "8.1.2.6", "A fixed CRI, CCI or CPR takes the curve and its issuer's spread.",
        {"CRI-SPREAD": at_spread(5)}),
]

FLOATING = "Each payment is projected on the DI curve, and discounted on it plus a spread."
INDEXED = "Each payment on the VNA is discounted at the market's real rate."
FIXED = "Each payment is discounted at the market's rate, which is the curve plus a spread."
AMORTISED = "Each amortisation is discounted too, and later interest is on what remains."
OF_INTEREST = "As printed, the formula counts the principal in every coupon. MaM counts it once."
FORMULAS = [
    row("pmr", "4.4.1", FLOATING, "DEB-CDI", departure=OF_INTEREST),
    row("pmr", "4.4.2", INDEXED, "DEB-IGPM"),
    row("pmr", "4.4.3", INDEXED, "DEB-IPCA"),
    row("pmr", "4.4.4", FIXED, "DEB-PRE"),
    row("pmr", "4.5.1", FLOATING, "CCB-CDI", departure=OF_INTEREST),
    row("pmr", "4.5.2", INDEXED, "CCB-IGPM"),
    row("pmr", "4.5.3", INDEXED, "CCB-IPCA"),
    row("pmr", "4.5.4", FIXED, "CCB-PRE"),
    row("pmr", "4.6.1", FLOATING, "CRI-CDI", departure=OF_INTEREST),
    row("pmr", "4.6.2", INDEXED, "CRI-IPCA"),
    row("pmr", "4.6.3", FIXED, "CRI-PRE"),
    row("pmr", "4.6.2", "Other price indices, such as the INCC, work in the same way.", "CRI-INCC"),
    row("pmr", "4.4.3", "Other price indices, such as the INPC, work in the same way.", "CRI-INPC"),
    row("pmr", "4.6.4", "Each payment on the VNA is discounted at a rate over the TR.", "CRI-TR"),
    row("grupos", "5.2.7", AMORTISED, "DEB-CDI"),
    row("grupos", "5.2.8", AMORTISED, "DEB-IGPM"),
    row("grupos", "5.2.9", AMORTISED, "DEB-PRE"),
]
# fmt: on


@pytest.mark.parametrize(("style", "expected"), SOURCES)
def test_each_paper_takes_the_source_that_its_manual_names(exported, style, expected):
    prices = exported(companies, style)["prices"]
    found = {code: prices[code]["pu"] and float(prices[code]["pu"]) for code in expected}
    assert found == pytest.approx(expected, abs=1e-4)


def test_two_sources_that_lack_the_same_thing_say_it_once(exported):
    reason = exported(companies, "comite")["prices"]["CRI-BOUGHT"]["motivo"]
    sentences = reason.removesuffix(".").split(". ")
    assert len(sentences) == len(set(sentences)) > 3


def test_paper_with_no_deal_on_its_index_takes_the_mean_spread(exported):
    spread = spread_of((100 * 17 + 300 * 19) / 400, 13)
    found = exported(companies, "pmr")["prices"]["CRA-FLOATING"]
    assert float(found["taxa"]) == pytest.approx(spread, abs=1e-3)


@pytest.mark.parametrize(("style", "code"), FORMULAS)
def test_payments_are_discounted_at_the_markets_rate(exported, style, code):
    index, price = SHAPES[code]["indexador"], exported(shapes, style)["prices"][code]
    coupon, market = 1 + SHAPES[code]["taxa"] / 100, 1 + SHAPE_RATES[index] / 100
    accrued, principal = coupon ** years(ISSUE, DAY), 1000
    if index == "CDI":
        accrued, coupon, market = accrued * 1.12 ** years(ISSUE, DAY), coupon * 1.14, market * 1.14
    elif index != "PRE":
        principal *= 1.01
    first = principal * (accrued * coupon ** years(DAY, HALFWAY) - 0.5)
    last = principal / 2 * coupon ** years(HALFWAY, MATURITY)
    expected = first / market ** years(DAY, HALFWAY) + last / market ** years(DAY, MATURITY)
    assert float(price["pu"]) == pytest.approx(expected, rel=1e-6)


@clause("pmr", "1.6", "Paper in a currency counts its interest on dc/360, unless its terms differ.")
@clause(
    *("pmr", "4.6.5", "Its interest is linear, and each payment is discounted on du/252."),
    departure=OF_INTEREST,
)
def test_paper_in_a_currency_pays_linear_interest(exported):
    first = 1010 * (0.08 * (HALFWAY - ISSUE).days / 360 + 0.5)
    last = 505 * (0.08 * (MATURITY - HALFWAY).days / 360 + 1)
    expected = first / 1.09 ** years(DAY, HALFWAY) + last / 1.09 ** years(DAY, MATURITY)
    found = exported(shapes, "pmr")["prices"]["CRI-USD"]
    assert float(found["pu"]) == pytest.approx(expected, rel=1e-6)


def test_the_page_of_a_mean_rate_lists_the_rates_that_made_it(analyst_client, tasks_run):
    approve(house_style("pmr"))
    companies("pmr")
    price = price_day().prices.get(asset__code="CRA-CATTLE")
    page = analyst_client.get(price.get_absolute_url()).text
    table = page.partition("Mean rate, by volume")[2].partition("</table>")[0]
    assert re.findall(r"\d+[.,]\d{4}\b", table) == ["17.0000", "19.0000", "18.5000"]


@clause(
    *("grupos", "5.2.6", "Proxies are offered by issuer, then by sector, by rating and by term."),
    "The same index ranks before the term, and the committee approves the choice.",
)
@pytest.mark.usefixtures("db")
def test_the_order_of_proxies():
    best_first = {
        "ISSUER": "Alfa;Varejo;B;2035-08-13",
        "NEAR": "Beta;Energia;AA;2028-08-14",
        "FAR": "Gama;Energia;AA;2033-08-12",
        "SECTOR": "Delta;Energia;BBB;2027-08-12",
        "RATING": "Épsilon;Varejo;AA;2027-08-12",
    }
    papers = best_first | {"UNLISTED": "Alfa;Energia;AA;2027-08-12"}
    rows = (f"{code};{own};DEBENTURE;{ISSUE};1000;PRE;10" for code, own in papers.items())
    header = "codigo;emissor;setor;rating;vencimento;tipo;emissao;valor_nominal;indexador;taxa"
    load("\n".join([header, *rows]))
    publish(DAY, dict.fromkeys(best_first, ("12", "N/D")))
    inputs = Inputs.current(DAY)
    unlisted = next(p for p in inputs.of_products("DEBENTURE").values() if p.code == "UNLISTED")
    found = candidates(unlisted, inputs)
    assert [one.quote.paper.code for one in found] == list(best_first)
