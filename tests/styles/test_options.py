"""Options and COEs under each house style."""

from datetime import date
from math import sqrt

import pytest
import QuantLib as ql
from pytest import approx

from tests.made_up import DAY
from tests.styles.clauses import clause, row
from tests.styles.derivatives_book import (
    B3,
    BROKERS,
    COUPON,
    HISTORICAL,
    LAST_SESSION,
    PRE,
    SERIES,
    VENDOR,
    black,
    black_at_cdi,
    du,
    holiday,
    options,
)

PUT = {"strike": 60, "side": ql.Option.Put}
DOLLAR_PUT = black(B3, 5.77 * PRE / COUPON, 6, side=ql.Option.Put)
IDI_CALL = black(0.015, 100_000 * PRE, 105_000)
# A call on the rate is a put on the PU, and pays 100,000 × (F − K) ÷ [(1 + F)(1 + K)].
YEARS = (du(DAY, date(2027, 1, 4)) - 126) / 252
DI1_CALL = 100_000 * black(BROKERS, 1.12**YEARS - 1, 1.13**YEARS - 1) / (1.12 * 1.13) ** YEARS
COE = 1000 / PRE + 1000 / 52 * black(B3)

MISPRINTS = "The manual's formula has misprints, so MaM uses the standard one."
IDI_STRIKE = "The manual puts the day's index where the strike belongs. MaM uses the strike."

ROWS = [
    row(
        "pmr",
        "5",
        "An over-the-counter option takes the median of the premiums that brokers "
        "quoted on the day.",
        {"OTC_PREMIUM": 120},
        departure="A premium of an earlier day does not count, because the underlying has "
        "moved since.",
    ),
    row(
        "pmr",
        "5.3",
        "An option on a share takes Black-Scholes on B3's volatility for its series, whether it "
        "traded or not.",
        dict.fromkeys(("ZZAAH520", "ZZAAH521"), black(SERIES)),
    ),
    row(
        "pmr",
        "5.3",
        "If its share has no price, an option takes B3's reference premium.",
        {"ZZNOH520": 4.44},
    ),
    row(
        "pmr",
        "5.3",
        "A listed option on a currency, a future or a commodity takes B3's reference premium.",
        {"DOLQ25C006000": 168.412},
    ),
    row(
        "pmr",
        "5.3",
        "With no premium quoted, an over-the-counter option takes the brokers' volatility "
        "before B3's.",
        {"OTC_SURFACE_BROKERS": black(BROKERS)},
    ),
    row(
        "pmr",
        "5.3",
        "Without B3's volatility, an option takes the brokers', the one implied by the day's "
        "closes, or a vendor's.",
        {"HISTORY_BROKERS": black(BROKERS), "ZPASH520": 4.6, "HISTORY_VENDOR": black(VENDOR)},
        departure="The manual does not rank these three, so MaM asks them in this order.",
    ),
    row(
        "pmr",
        "1.3",
        "An option for which the market gives nothing takes its underlying's "
        "historical volatility.",
        {"HISTORY": black(HISTORICAL)},
    ),
    row(
        "pmr",
        "5.3.2",
        "An option on an index takes Black-Scholes on B3's surface.",
        {"SURFACE_BROKERS": black(B3)},
        departure="Section 5.3 names the brokers' surface instead. MaM asks them second.",
    ),
    row(
        "pmr",
        "5.3.3",
        "An option on a currency takes Black's model on the forward rate.",
        {"OTC_DOLLAR": DOLLAR_PUT},
        departure=MISPRINTS,
    ),
    row(
        "pmr",
        "5.3.4",
        "An option on a future takes Black's model on its settlement.",
        {"OTC_CATTLE": black(B3, 320, 330)},
        departure=MISPRINTS,
    ),
    row(
        "pmr",
        "5.3.4",
        "An option on a DI1 takes Black's model on the rate between its expiry and the future's.",
        {"OTC_DI1": DI1_CALL},
        departure="The manual speaks of the future's price, but this option's strike and "
        "volatility are those of a rate.",
    ),
    row(
        "pmr",
        "5.3.5",
        "An option on the IDI takes Black's model on the index grown at the pré.",
        {"OTC_IDI": IDI_CALL},
        departure=IDI_STRIKE,
    ),
    row(
        "pmr",
        "5.3.6",
        "An option on Copom's decision takes the mean of the brokers' offers, else a vendor's.",
        {"COPOM": 62.2, "COPOM_VENDOR": 81},
    ),
    row(
        "pic",
        "5 b",
        "An option, listed or not, takes Black-Scholes on two years of its underlying's prices, "
        "at the day's CDI.",
        dict.fromkeys(
            ("ZPASH520", "HISTORY_BROKERS", "OTC_HISTORY_BROKERS"), black_at_cdi(HISTORICAL)
        ),
        departure="The formula needs a continuous rate, so MaM uses ln(1 + CDI). A shorter "
        "history serves once it has 21 returns.",
    ),
    row(
        "pic",
        "5 b",
        "An American put takes the same formula, with no value for early exercise.",
        {"HISTORY_PUT": black_at_cdi(HISTORICAL, **PUT)},
    ),
    row(
        "pic",
        "5 b",
        "A listed option on a currency or a future takes B3's reference premium.",
        {"DOLQ25C006000": 168.412},
        departure="The manual's formula is written for shares, and does not fit these.",
    ),
    row(
        "pic",
        "7",
        "An option whose underlying has no history takes the brokers' volatility, and then B3's.",
        {
            "SURFACE_BROKERS": black_at_cdi(BROKERS),
            "OTC_SURFACE_BROKERS": black_at_cdi(BROKERS),
            "SURFACE": black_at_cdi(B3),
        },
    ),
    row("curvas", "3.8", "An option takes its close.", {"ZZAAH520": 4.5}),
    row(
        "curvas",
        "3.8",
        "An option that did not trade, or one on a currency or a future, takes B3's "
        "reference premium.",
        {"ZZAAH521": 4.44, "DOLQ25C006000": 168.412},
        departure="MaM counts that premium as the exchange's own reference, so it needs no leave "
        "of the committee.",
    ),
    row(
        "curvas",
        "3.8",
        "With no figure from B3 for the series, an option takes a vendor's figure or the brokers'.",
        {
            "HISTORY_VENDOR": black(VENDOR),
            "SURFACE_BROKERS": black(BROKERS),
            "OTC_SURFACE_BROKERS": black(BROKERS),
        },
    ),
    row(
        "curvas",
        "3.8",
        "The last resort is a model on B3's surface, or on an implied or historical volatility.",
        {"SURFACE": black(B3), "HISTORY": black(HISTORICAL)},
    ),
    row(
        "grupos",
        "5.8",
        "An option on a share takes its close, and one on a currency or a future B3's "
        "reference premium.",
        {"ZZAAH520": 4.5, "DOLQ25C006000": 168.412},
    ),
    row(
        "grupos",
        "5.8",
        "Any other option, listed or not, takes B3's volatility, then a vendor's, then "
        "the brokers'.",
        {
            "OTC_SURFACE_BROKERS": black(B3),
            "HISTORY_VENDOR": black(VENDOR),
            "HISTORY_BROKERS": black(BROKERS),
        },
    ),
    row(
        "grupos",
        "5.8.1",
        "An option on a share that did not trade takes Black-Scholes on B3's volatility.",
        {"ZZAAH521": black(SERIES)},
        departure=MISPRINTS,
    ),
    row(
        "grupos",
        "5.8.2",
        "An option on a currency takes Black's model on the forward rate.",
        {"OTC_DOLLAR": DOLLAR_PUT},
        departure=MISPRINTS,
    ),
    row(
        "grupos",
        "5.8.3",
        "An option on the IDI takes Black's model on the index grown at the pré.",
        {"OTC_IDI": IDI_CALL},
        departure=IDI_STRIKE,
    ),
    row(
        "grupos",
        "5.9",
        "A COE is worth a zero-coupon bond plus the options in its payoff.",
        {"COE": COE},
        departure="The bond takes the issuer's spread that the COE's terms give, and not a "
        "spread curve.",
    ),
    row("comite", "8.2.4", "An option on a share takes its close.", {"ZZAAH520": 4.5}),
    row(
        "comite",
        "8.2.4",
        "An option that did not trade takes Black-Scholes, even if it is an American put.",
        {"ZZAAH521": black(SERIES), "ZZAAT600": black(SERIES, **PUT), "HISTORY": black(HISTORICAL)},
        departure="The manual names no volatility. MaM takes B3's, the brokers', an implied one "
        "or the historical one.",
    ),
]


@pytest.mark.parametrize(("style", "expected"), ROWS)
def test_an_option_takes_its_manuals_price(exported, style, expected):
    prices = exported(options, style)["prices"]
    assert {code: float(prices[code]["pu"] or "nan") for code in expected} == approx(
        expected, abs=1e-5
    )


@clause(
    "pmr",
    "5.3.1",
    "A European option on a share takes Black-Scholes with r = ln(1 + pré) and T = du/252.",
    "The manual gives no model for an American put, so a binomial tree values its early exercise.",
)
def test_an_american_put_is_worth_its_exercise_at_least(exported):
    assert (
        float(exported(options, "pmr")["prices"]["ZZAAT600"]["pu"])
        >= 60 - 50
        > black(SERIES, **PUT)
    )


@clause(
    "pmr",
    "5.4",
    "A COE takes the mean payoff of 10,000 simulated paths, discounted at the pré.",
    "If the COE's terms give an issuer's spread, it is added to the pré.",
)
def test_a_coe_is_simulated(exported):
    # The payoff moves no more than the underlying does.
    error = 1000 * B3 * sqrt(0.5) / sqrt(10_000)
    gap = float(exported(options, "pmr")["prices"]["COE"]["pu"]) - COE
    assert 1e-4 < abs(gap) < 3 * error


REPEATS = (
    "While the exchange is shut, listed options and futures repeat their prices, and "
    "futures have no adjustment."
)


@pytest.mark.parametrize(
    "style",
    [
        row("pic", "5 a", REPEATS),
        row("comite", "6.4", REPEATS),
        row("pmr", "1.7", REPEATS),
        row("grupos", "4.4", REPEATS),
    ],
)
def test_listed_prices_repeat_while_the_exchange_is_shut(exported, style):
    before, shut = exported(holiday, style, LAST_SESSION), exported(holiday, style)
    for code in ("ZZAAH520", "WDOK25"):
        assert float(shut["prices"][code]["pu"]) == float(before["prices"][code]["pu"])
    assert float(shut["positions"]["Fundo Fictício", "WDOK25"]["valor"]) == 0
