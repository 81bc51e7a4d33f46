"""Bank paper under each style: its formulas, and the order of its sources."""

import math
from datetime import date
from decimal import Decimal

import pytest

from mam.core.errors import Refused
from pricing.policies.kinds.methodology import house_style
from pricing.policies.kinds.spread_curve import SpreadCurve
from tests.made_up import DAY, approve
from tests.pricing.sources.unquoted import grown, near, over, priced, why
from tests.styles import bank_book as b
from tests.styles.clauses import row

FIXED, PERCENT = b.fixed(14, 1), b.discounted(b.projected(110), 14, 1)
IPCA, IGPM, AT_ISSUE_RATE = b.real("IPCA"), b.real("IGPM"), 1000 * grown(15, b.OLD, DAY)
REPEATED = b.real("IPCA", b.IPCA_OF_DECEMBER)
NEW_AT_PAR = 1000 * b.accrued(b.CDI, since=b.NEW) * grown(2, b.NEW, DAY)
_TO_COUPON = b.accrued(b.CDI) * grown(14, DAY, b.COUPON)
PLUS_COUPONS = b.discounted(
    1000 * (_TO_COUPON * grown(2, b.OLD, b.COUPON) - 1), 14, 1, end=b.COUPON
) + b.discounted(1000 * grown(14, b.COUPON, b.END) * grown(2, b.COUPON, b.END), 14, 1)

ON_THE_CURVE = "Fixed-rate paper is discounted at the DI curve compounded with its spread."
PROJECTED = (
    "Paper in % of the CDI is projected on the DI curve and discounted at the market's rate."
)
BY_IPCA = "IPCA paper grows pro rata by the month's projection, and is discounted at a real rate."
BY_IGPM = "IGP-M paper grows pro rata in business days, and is discounted at a real rate."
BY_TR = "TR paper grows pro rata by the month's TR, and is discounted at a rate over the TR."
TYPE_S = "A CDB that can be cashed at its own rate stays at that rate. Other types go to market."
NO_RULE_FOR_S = "The manual has no rule for it, and the holder can have that value on any day."
MONTH = "The manual does not say when the month starts. The paper's anniversary does, or the 15th."

FORMULAS = [
    row("pmr", "4.1", TYPE_S, {"TYPE_S": AT_ISSUE_RATE, "TYPE_M": FIXED}),
    row("pmr", "4.1.1", "Selic paper accrues the Selic, and its remaining days are projected.",
        {"SELIC": b.discounted(b.projected(110, b.SELIC), 14, 1)},
        departure="The manual names both a Selic curve and the DI curve. MaM takes the DI curve."),
    row("pmr", "4.1.2", BY_IGPM, {"IGPM": IGPM}, departure=MONTH),
    row("pmr", "4.1.2", BY_IPCA, {"IPCA": IPCA}),
    row("pmr", "4.1.3", ON_THE_CURVE, {"FIXED": FIXED}),
    row("pmr", "4.1.4", "A subordinated CDB takes the senior curve plus a premium.",
        {"JUNIOR": b.fixed(14, 1.5)}),
    row("pmr", "4.2.1", PROJECTED, {"DPGE_PERCENT": PERCENT}),
    row("pmr", "4.2.2", BY_IGPM, {"DPGE_IGPM": IGPM}),
    row("pmr", "4.2.3", BY_IPCA, {"DPGE_IPCA": IPCA}),
    row("pmr", "4.2.4", "A fixed-rate DPGE or DPGE2 is discounted at the DI curve and its spread.",
        {"DPGE_FIXED": FIXED, "DPGE2": FIXED},
        departure="The printed formula raises the payment to the power too. Only the discount is."),
    row("pmr", "4.3", PROJECTED, {"LF_PERCENT": PERCENT}),
    row("pmr", "4.3.1", BY_IGPM, {"LF_IGPM": IGPM}),
    row("pmr", "4.3.2", BY_IPCA, {"LF_IPCA": IPCA}),
    row("pmr", "4.3.3", ON_THE_CURVE, {"LF_FIXED": FIXED}),
    row("pmr", "4.6.1", "Each floating coupon is projected on the curve's forward rate.",
        {"LCI_PERCENT": PERCENT, "PLUS_COUPONS": PLUS_COUPONS},
        departure="The printed formula leaves the principal in each coupon, and projects at the "
        "market's percentage. MaM counts the principal once, and projects at the contract's."),
    row("pmr", "4.6.2", "With no projection, a month that is not out repeats the last change.",
        {"INPC": b.real("INPC"), "LCI_IPCA": IPCA}),
    row("pmr", "4.6.3", ON_THE_CURVE, dict.fromkeys(("LCI_FIXED", "LH_FIXED", "LAM_FIXED"), FIXED)),
    row("pmr", "4.6.4", BY_TR, {"TR": b.real("TR")}),
    row("pmr", "4.8", "An LC is priced as a CDB of the same index is.",
        {"LC_PLUS": b.plus(), "LC_FIXED": FIXED}),
    row("curvas", "3.2", "One spread serves every index, over that index's own curve.",
        {"FIXED": FIXED, "PLUS": b.plus(), "PERCENT": PERCENT, "IPCA": IPCA, "IGPM": IGPM}),
    row("curvas", "3.2", TYPE_S, {"TYPE_S": AT_ISSUE_RATE}, departure=NO_RULE_FOR_S),
    row("grupos", "5.2.1", TYPE_S, {"TYPE_S": AT_ISSUE_RATE}, departure=NO_RULE_FOR_S),
    row("grupos", "5.2.1", "With no recent purchase, the spread set for the issuer applies.",
        {"PERCENT": PERCENT}),
    row("grupos", "5.2.3", BY_IGPM, {"IGPM": IGPM}, departure=MONTH),
    row("grupos", "5.2.4", BY_IPCA, {"IPCA": IPCA}),
    row("grupos", "5.2.5", ON_THE_CURVE, {"FIXED": FIXED}),
    row("grupos", "5.2.7", "Each floating coupon is projected on the curve's forward rate.",
        {"PLUS_COUPONS": PLUS_COUPONS},
        departure="The printed formula leaves the principal in each coupon. MaM counts it once."),
    row("grupos", "5.2.8", "Indexed coupons are on the VNA, and discounted at a real rate.",
        {"IGPM_COUPONS": b.with_coupon(b.vna(1), 8, b.INDEXED, 6, 1),
         "IPCA_COUPONS": b.with_coupon(b.vna(0.4), 8, b.INDEXED, 7, 1)},
        departure="The printed first coupon leaves out the accrued interest. MaM keeps it."),
    row("grupos", "5.2.9", "Each fixed coupon is discounted at the DI curve and the spread.",
        {"FIXED_COUPONS": b.with_coupon(1000, 15, b.OLD, 14, 1)}),
    row("grupos", "5.2.8", "Paper on another index, such as the INPC, is priced in the same way.",
        {"INPC": b.real("INPC")},
        departure="With no projection, a month that is not out repeats the last change."),
    row("grupos", "5.2.10", BY_TR,
        {"TR": b.real("TR"), "TR_COUPONS": b.with_coupon(b.vna(0.17), 8, b.INDEXED, 12, 1)}),
    row("grupos", "4.3", "Interest runs on du/252, or on the day count that the contract names.",
        {"FIXED": FIXED} | {basis.replace("/", "_"): b.discounted(1000 * 1.15**years, 14, 1)
                            for basis, years in b.YEARS.items()},
        departure="Actual/actual weighs each day by its own year, and not by its coupon's period."),
    row("comite", "6.5", "A rate in reais compounds over business days, on a year of 252.",
        {"TYPE_S": AT_ISSUE_RATE}),
    row("comite", "8.1.2.1", TYPE_S, {"TYPE_S": AT_ISSUE_RATE, "TYPE_M": FIXED}),
    row("comite", "8.1.2.1.1", ON_THE_CURVE, {"FIXED": FIXED}),
    row("comite", "8.1.2.1.2", "A floating CDB takes its issuer's spread from its first day.",
        {"PERCENT": PERCENT, "PLUS": b.plus(), "NEW_CDB": b.plus(b.NEW)}),
    row("comite", "8.1.2.1.3", "An inflation-linked CDB repeats the last published change.",
        {"IPCA": REPEATED, "IGPM": IGPM},
        departure="The manual names only the IPCA curve. IGP-M paper takes the IGP-M curve."),
    row("comite", "8.1.2.1.4", "An LF is priced as a CDB of the same index is.",
        {"LF_FIXED": FIXED, "LF_PERCENT": PERCENT, "LF_IPCA": REPEATED}),
    row("comite", "8.1.2.1.8", "A fixed-rate DPGE is priced as a CDB is.", {"DPGE_FIXED": FIXED},
        departure="The manual gives a method only for the floating one."),
    row("comite", "8.1.2.2", "A floating DPGE keeps its issue rate for 15 days.",
        {"NEW_DPGE": NEW_AT_PAR, "DPGE_PLUS": b.plus()},
        departure="The manual names no price for those days, so MaM takes the issue rate."),
    row("comite", "8.1.2.4", "An inflation-linked LCI or LC keeps its issue rate for 15 days.",
        {"NEW_LCI": b.vna(1, b.NEW) * grown(8, b.NEW, DAY), "LCI_IPCA": REPEATED}),
    row("comite", "8.1.2.5", "A floating LCI or LC keeps its issue rate for 15 days.",
        {"NEW_LC": NEW_AT_PAR, "LC_PLUS": b.plus()}),
    row("comite", "8.1.2.6", "A fixed-rate LCI or LC takes its issuer's spread from its first day.",
        {"NEW_FIXED": b.fixed(14, 1, issue=b.NEW)},
        departure="While its issuer has no spread, it keeps its issue rate for up to 15 days."),
]  # fmt: skip

PUBLISHED = "ANBIMA's price comes first."
MEDIAN, MEAN = b.fixed(15.1), b.fixed(15.2)
SOURCES = [
    row("pmr", "4.1", PUBLISHED, {"PUBLISHED": 1020.5}),
    row("pmr", "4.1", "Without ANBIMA, the brokers' median applies.", {"QUOTED": MEDIAN}),
    row("pmr", "4.1", "With too few quotes, the issuer's curve applies, or else its rating's.",
        {"OWN_CURVE": b.fixed(14, 3), "RATED": b.fixed(14, 1.5)}),
    row("pmr", "4.1", "With no curve either, the spread of the purchase day is kept.",
        {"BOUGHT": b.fixed(14, over(16, 13))}),
    row("pmr", "4.2", "A DPGE has a CDB's sources, with curves of its own.",
        {"QUOTED_DPGE": MEDIAN, "RATED_DPGE": b.fixed(14, 0.4)}),
    row("curvas", "3.2", "Bank paper takes the approved curve of its risk category.",
        {"RATED": b.fixed(14, 1.5)}),
    row("curvas", "3.2", "One product, such as the LF, may have a curve of its own.",
        {"RATED_LF": b.fixed(14, 2)}),
    row("curvas", "3.2 a", "A DPGE has its own curve. Without one, the brokers' mean applies.",
        {"RATED_DPGE": b.fixed(14, 0.4), "QUOTED_DPGE": MEAN}),
    row("curvas", "2.1", "With the committee's leave, bank paper with no curve takes a vendor.",
        {"VENDOR": b.fixed(16), "NO_LEAVE": math.nan}),
    row("grupos", "5.2.1", PUBLISHED, {"PUBLISHED": 1020.5}),
    row("grupos", "5.2.1", "The pricing area may also set a curve. The brokers' median comes last.",
        {"RATED": b.fixed(14, 1.5), "QUOTED": MEDIAN}),
    row("comite", "7.1.1", "Bank paper takes ANBIMA's price first.", {"PUBLISHED": 1020.5}),
    row("comite", "8.1.2.1.1", "With no spread for the issuer, the brokers' mean applies.",
        {"QUOTED": MEAN, "QUOTED_DPGE": MEAN}),
]  # fmt: skip

# By volume, three parts at 104%, two at 105% and one at 120%.
BAND = (3 * 104 + 2 * 105 + 120) / 6
BETWEEN = BAND + (112 - BAND) * (b.du(DAY, b.MIDDLE) - 189) / (441 - 189)
HOLDINGS = [
    row("grupos", "5.2.1", "A paper takes its group's and band's mean over 15 du of purchases.",
        {"FIXED": b.fixed(14, 2), "FIXED_PEER": b.fixed(14, 2, end=date(2026, 10, 1))},
        departure="Groups are agency ratings until the committee approves the 15 groups. DPGEs, "
        "subordinated and tax-exempt paper are averaged apart, since they trade apart."),
    row("grupos", "5.2.2", "Paper in % of the CDI is discounted at the mean percentage, by volume.",
        {"S0": b.at_percent(105, BAND, b.SHORT), "PEER": b.at_percent(100, BAND, b.SHORT),
         "LONG": b.at_percent(110, 112, b.END)},
        departure="The manual does not part a band by index. A purchase on another index counts "
        "at the percentage that equals its spread."),
    row("grupos", "5.2.1", "New paper whose lots give no purchase counts at its issue rate.",
        {"UNDATED_PEER": b.at_percent(100, (3 * 106 + 110) / 4, b.END)}),
    row("grupos", "4.5", "A band with no purchase lies on the line between its neighbours.",
        {"BETWEEN": b.at_percent(105, round(BETWEEN, 4), b.MIDDLE)}),
    row("grupos", "5.4", "A longer repo takes the mean of its counterparty's group and band.",
        {"REPO": b.fixed(14, 1, issue=b.NEW, end=b.SHORT)}),
]  # fmt: skip


def floated(share):
    """Wednesday has no curve and takes the CDI. Friday's curve serves the weekend too."""
    days = [b.daily(rate, share, 360) for rate in (b.CDI, 15, 16, 16, 16, 14.5)]
    return 1000 * math.prod(days)


ACCRUED, COUPON = 1000 * 1.15 ** (6 / 365), 1.08 ** (27 / 365)
IMPLIED = (1.15 / 1.08) ** (1 / 360) * (1.16 / 1.08) ** (3 / 360)
ON_CURVES = b.vna(0.4) * 1000 / b.vna(0.4, *list(b.AT_MATURITY)[::2]) * IMPLIED * COUPON
ACCRUALS = [
    row("pic", "4.2 A", "Floating paper accrues daily on 360, at ANBIMA's rate for its maturity.",
        {"FLOATING": floated(110), "PLUS": floated(100) * 1.02 ** (6 / 360)},
        departure="The contract's percentage and spread count too. A day without ANBIMA's curve "
        "takes B3's, or else the CDI."),
    row("pic", "4.2 A", "IPCA paper accrues the implied inflation, and IGP-M paper its index.",
        {"IPCA": ON_CURVES, "IGPM": b.vna(1) * COUPON},
        departure="A day without both curves takes the IPCA. The coupon accrues as a fixed rate."),
    row("pic", "4.2 B", "Fixed-rate paper accrues each calendar day on 365.", {"FIXED": ACCRUED}),
    row("pic", "4.2 B", "The committee may take a discount off a counterparty's paper.",
        {"DOUBTFUL": ACCRUED * 0.9},
        departure="The printed formula takes it again every day, which would soon leave nothing. "
        "MaM takes it once."),
    row("pic", "7", "A month whose inflation is not out takes ANBIMA's projection.",
        {"IPCA": ON_CURVES}),
]  # fmt: skip

TWO_DAYS = {"issue": date(2025, 2, 10), "end": date(2025, 2, 12)}
REPOS = [
    row("pmr", "4.9", "A fixed-rate repo keeps the spread of its trade day.",
        {"TERM": b.fixed(14, over(15, 13), end=b.REPO_END)},
        departure="The manual measures the spread as a ratio and then adds it, which misses par "
        "on the trade day. MaM compounds it."),
    row("pmr", "4.9", "A floating repo accrues its percentage of the index.",
        {"FLOATING": 1000 * b.accrued(b.CDI, 99)}),
    row("curvas", "3.5.1", "A repo of up to 2 du accrues its contract rate.",
        {"TWO_DAYS": 1000 * b.daily(15)}),
    row("curvas", "3.5.2", "A longer repo follows recent repos of its rating, term and collateral.",
        {"TERM": b.fixed(14, 0.5, end=b.REPO_END)}),
    row("curvas", "3.5.2", "With no like repo, the brokers' mean applies.",
        {"QUOTED": b.fixed(15.2, end=b.REPO_END)}),
    *(
        row(style, section, "An overnight repo, or one redeemable early, stays at its own rate.",
            {"OVERNIGHT": 1000, "EARLY": AT_ISSUE_RATE})
        for style, section in (("grupos", "5.4"), ("comite", "8.1.3"))
    ),
    row("comite", "8.1.3", "A repo of over 1 du is priced as its counterparty's CDB is.",
        {"TWO_DAYS": b.fixed(14, 1, **TWO_DAYS), "TERM": b.fixed(14, 1, end=b.REPO_END)}),
]  # fmt: skip


DRAWN = [
    row("pmr", "4.2.1", "A spread curve is drawn from recent deals, less their outliers.",
        b.calibrated, {"D0": b.plus()}),
    row("curvas", "3.2 a", "A spread curve is drawn from the issues and trades of the last 15 dc.",
        b.calibrated, {"D0": b.plus()}),
    row("grupos", "5.2.1", "Issuers share a mean within each of 15 groups, by issue rate.",
        b.groups, {"SAME": b.plus(), "OTHER": b.discounted(b.plus() * grown(1, DAY, b.END), 2)}),
]  # fmt: skip


def check(found, expected):
    prices = {code: float(found["prices"][code]["pu"] or "nan") for code in expected}
    # Index factors are cut at eight decimals and rates at six: each is 0.00001 in a PU of 1,000.
    assert prices == pytest.approx(expected, abs=3e-5, nan_ok=True)


@pytest.mark.parametrize(("style", "expected"), FORMULAS)
def test_formulas(exported, style, expected):
    check(exported(b.formulas, style), expected)


@pytest.mark.parametrize(("style", "expected"), SOURCES)
def test_the_order_of_sources(exported, style, expected):
    check(exported(b.sources, style), expected)


@pytest.mark.parametrize(("style", "expected"), HOLDINGS)
def test_band_means(exported, style, expected):
    check(exported(b.holdings, style), expected)


@pytest.mark.parametrize(("style", "book", "expected"), DRAWN)
def test_samples(exported, style, book, expected):
    check(exported(book, style), expected)


@pytest.mark.parametrize(("style", "expected"), ACCRUALS)
def test_accrual(exported, style, expected):
    check(exported(b.accruals, style), expected)


@pytest.mark.parametrize(("style", "expected"), REPOS)
def test_repos(exported, style, expected):
    check(exported(b.repos, style), expected)


@pytest.mark.parametrize(
    ("book", "style", "code", "released", "expected"),
    [
        (b.accruals, "pic", "FLOATING", {"accrual_rate": "first_vertex"},
         1000 * b.daily(b.CDI, 110, 360) * b.daily(10, 110, 360) ** 5),
        (b.formulas, "comite", "NEW_FIXED", {"fixed_issue_rate_stands": True},
         1000 * grown(15, b.NEW, DAY)),
    ],
)  # fmt: skip
@pytest.mark.usefixtures("db", "tasks_run")
def test_a_setting_left_at_its_default_keeps_its_meaning(book, style, code, released, expected):
    approve(house_style(style).model_copy(update=released))
    book(style)
    assert priced(code).pu == near(expected)


@pytest.mark.usefixtures("db", "tasks_run")
def test_the_price_of_a_band_shows_each_bands_mean(analyst_client):
    approve(house_style("grupos"))
    b.holdings("grupos")
    page = why(analyst_client, priced("S0"))
    assert "Mean from 127 to 252 du" in page
    assert "107.0000% of CDI" in page
    own_band = page.partition("purchases of its own band")[2].partition("</table>")[0]
    assert "120.0000" in own_band and "112.0000" not in own_band


def test_a_curve_is_not_for_a_product_of_another_family():
    vertices = ((1, Decimal(1)),)
    SpreadCurve(family="bank_subordinated", product="CDB", vertices=vertices).check()
    with pytest.raises(Refused, match="not of this family"):
        SpreadCurve(family="dpge", product="LF", vertices=vertices).check()
