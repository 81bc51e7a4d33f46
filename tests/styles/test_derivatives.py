"""Futures, forwards, swaps and derivatives abroad, under each house style."""

from datetime import date
from math import sqrt

import pytest
import QuantLib as ql
from pytest import approx

from tests.made_up import DAY
from tests.styles.clauses import row
from tests.styles.derivatives_book import (
    COUPON,
    DC,
    EARLY_FEBRUARY,
    EXPIRY,
    LATE_JANUARY,
    PRE,
    START,
    contracts,
    du,
    inflation,
)

NOTIONAL, WHOLE, ELAPSED = 1_000_000, du(START, EXPIRY), du(START, DAY)
CLEAN, B3, PTAX = 5.75, 5.76, 5.77


def swap(leg, day=DAY):
    """Every swap of the books pays a fixed 12%, which is also the pré."""
    return NOTIONAL * (leg - 1.12 ** (du(START, day) / 252))


def di1(rate, expiry):
    return round(100_000 / (1 + rate) ** (du(DAY, expiry) / 252), 2)


def dollar_leg(dollar, coupon):
    return swap(dollar / 5.5 * (1 + 0.04 * (EXPIRY - START).days / 360) / coupon)


FIXED = swap(1.14 ** (WHOLE / 252) / PRE)
ACCRUED = (1 + 1.1 * round(1.1315 ** (1 / 252) - 1, 8)) ** ELAPSED
CDI = swap(ACCRUED * (1 + 1.1 * (1.12 ** (1 / 252) - 1)) ** 126 * 1.01 ** (WHOLE / 252) / PRE)
EURO_COUPON = 1 + 0.03 * DC / 360
GROWTH = 1.04 ** (DC / 365)
ABROAD_MODEL = ql.blackFormula(ql.Option.Call, 105, 100 * GROWTH, 0.3 * sqrt(DC / 365), 1 / GROWTH)
ABROAD_SWAP = 1000 * (0.05 - 0.03) * DC / 360 / 1.04**0.5

SETTLES = "A future takes B3's settlement, else a vendor's price."
FUTURES = {"WDOK25": 5790, "WDOM25": 5850}
NO_SWAP_PRICE = (
    "A foreign swap has no price of its own to collect, so it is discounted on a vendor's curve."
)

ROWS = [
    row("pmr", "5", SETTLES, FUTURES),
    row(
        "pmr",
        "5",
        "A future with neither takes the brokers' quotes of the day, and then its forward price.",
        {"DI1F27": di1(0.15, date(2027, 1, 4)), "DI1F28": di1(0.12, date(2028, 1, 3))},
    ),
    row(
        "pmr",
        "5.1",
        "A forward is worth the spot price less the strike discounted on the DI curve.",
        {"SHARE": 50 - 52 / PRE},
        departure="The manual names both the trade day's rate and the market's. MaM takes the "
        "curve of the pricing day.",
    ),
    row(
        "pmr",
        "5.2",
        "A swap is worth one leg less the other, each discounted on B3's curve for its index.",
        {"FIXED": FIXED, "CDI": CDI, "DOLLAR": dollar_leg(CLEAN, COUPON)},
        departure="The manual announces a formula for each leg and gives none, so MaM uses "
        "the usual ones.",
    ),
    row(
        "pmr",
        "8.4",
        "A foreign future or option takes a vendor's price of the day. An option with none "
        "takes the model.",
        {
            "ABROAD_FUTURE": 6010 * CLEAN,
            "ABROAD_CALL": 8 * CLEAN,
            "ABROAD_IDLE": ABROAD_MODEL * CLEAN,
        },
        departure="A vendor's row has one price, so the analyst enters the mid price of an "
        "option that did not trade.",
    ),
    row(
        "pmr",
        "8.4",
        "A foreign swap is discounted on a vendor's curve.",
        {"ABROAD_SWAP": ABROAD_SWAP * CLEAN},
    ),
    row(
        "pmr",
        "8.4",
        "A forward between two foreign currencies takes the pair's own curve, linear "
        "between its points.",
        {"EURUSD_NDF": (1.06 - 1.04) * CLEAN / COUPON, "EURUSD_DUE": 6.1 - 1.04 * 5.8},
        departure="The manual does not say how to discount it. MaM uses the coupon of the "
        "currency that the strike is in.",
    ),
    row(
        "pmr",
        "8.4",
        "A pair with no curve takes the ratio of its two currencies' forward prices in reais.",
        {"USDEUR_NDF": CLEAN / COUPON - 0.9 * 6 / EURO_COUPON},
    ),
    row(
        "pic",
        "5 a",
        "A share forward is worth the share's last close less the strike discounted at the "
        "contract's rate.",
        {"SHARE": 50 - 52 / 1.14**0.5},
    ),
    row(
        "pic",
        "5 c",
        "A future takes B3's settlement.",
        {"WDOK25": 5790},
        departure="The manual names both the settlement and the close. MaM takes the settlement, "
        "which is what moves cash.",
    ),
    row(
        "pic",
        "5 d",
        "Electricity takes the last PLD in its month of supply, and before that the mean of its "
        "curve over 15 du.",
        {"POWER_NOW": (90 - 100) / PRE, "POWER_JUNE": (210 - 100) / PRE},
        departure="The manual gives only the price. MaM discounts its gap to the strike on "
        "the DI curve.",
    ),
    row(
        "pic",
        "5 d",
        "A region with no curve takes the Southeast's, plus the difference between their PLDs.",
        {"POWER_NORTH": (210 + 70 - 90 - 100) / PRE},
    ),
    row(
        "pic",
        "5 e",
        "A swap is worth one leg less the other, each carried to maturity by its contract.",
        {"FIXED": FIXED, "CDI": CDI},
        departure="The manual gives no formula. MaM discounts each leg on B3's curve, and shows "
        "its accrued value beside that.",
    ),
    row(
        "pic",
        "5 h",
        "A foreign derivative takes its settlement price, converted at the PTAX.",
        {"ABROAD_FUTURE": 6010 * PTAX, "ABROAD_CALL": 8 * PTAX, "ABROAD_SWAP": ABROAD_SWAP * PTAX},
        departure=NO_SWAP_PRICE,
    ),
    row(
        "curvas",
        "3.9",
        "A swap's fixed leg is carried to maturity at its rate and discounted at the pré.",
        {"FIXED": FIXED},
    ),
    row(
        "curvas",
        "3.9",
        "A DI or Selic leg accrues its percentage of the index and its spread.",
        {"CDI": CDI},
        departure="The manual gives only the accrual. MaM also projects the leg to maturity and "
        "discounts it at the pré.",
    ),
    row("curvas", "3.10", SETTLES, FUTURES),
    row(
        "grupos",
        "5.5",
        "A future that neither B3 nor a vendor prices takes the brokers' quotes of the day.",
        {"DI1F27": di1(0.15, date(2027, 1, 4))},
    ),
    row("grupos", "5.6", SETTLES, FUTURES),
    row(
        "grupos",
        "5.6",
        "A forward is worth the spot price less the strike discounted on the DI curve.",
        {"SHARE": 50 - 52 / PRE},
        departure="The manual gives no formula for forwards.",
    ),
    row(
        "grupos",
        "5.7",
        "A swap's CDI leg is accrued and projected at its percentage, and discounted at the pré.",
        {"CDI": CDI},
    ),
    row(
        "grupos",
        "5.7",
        "A currency leg takes the eve's PTAX, and is discounted on the coupon of B3's swaps.",
        {"DOLLAR": dollar_leg(5.8, 1 + 0.06 * DC / 360)},
        departure="The manual's formula leaves out the principal, and compounds a coupon that B3 "
        "quotes as linear. MaM mends both.",
    ),
    row(
        "grupos",
        "5.10.4",
        "A foreign derivative takes a vendor's price, converted at B3's rate.",
        {"ABROAD_FUTURE": 6010 * B3, "ABROAD_CALL": 8 * B3, "ABROAD_SWAP": ABROAD_SWAP * B3},
        departure=NO_SWAP_PRICE,
    ),
    row(
        "comite",
        "8.1.4",
        "A foreign option with no price of the day repeats its last, at the day's exchange rate.",
        {"ABROAD_CALL": 8 * B3, "ABROAD_IDLE": 7 * B3, "ABROAD_DUE": (105 - 100) * B3},
        departure="On its expiry day it takes what its exercise pays.",
    ),
    row(
        "comite",
        "7.6",
        "A swap, a forward or a COE, which the manual leaves out, takes the usual model.",
        {"FIXED": FIXED, "DOLLAR": dollar_leg(B3, COUPON), "SHARE": 50 - 52 / PRE},
        departure="The manual leaves their source to the committee, which approves these models "
        "with the methodology. MaM does not record its leave for each trade.",
    ),
    row("comite", "8.2.1", SETTLES, FUTURES),
]


@pytest.mark.parametrize(("style", "expected"), ROWS)
def test_a_contract_takes_its_manuals_price(exported, style, expected):
    prices = exported(contracts, style)["prices"]
    found = {code: float(prices[code]["pu"] or "nan") for code in expected}
    assert found == approx(expected, rel=1e-6, abs=1e-6)


BOOKED = "A fund books a future's daily adjustment, and not its notional."


@pytest.mark.parametrize("style", [row("pic", "5 c", BOOKED), row("comite", "8.2.2", BOOKED)])
def test_a_fund_books_the_adjustment(exported, style):
    held = exported(contracts, style)["positions"]["Fundo Fictício", "WDOK25"]
    assert float(held["valor"]) == 3 * (5790 - 5800) * 10


def between(last, day, coming, change):
    return (1 + change) ** (du(last, day) / du(last, coming))


TENTH = date(2025, 1, 10)
# The next release is known only for the IPCA.
BY_ANALOGY = 1.025 * between(TENTH, LATE_JANUARY, date(2025, 2, 10), 0.002)
INFLATION_ROWS = [
    row(
        "curvas",
        "3.9",
        "An inflation leg goes from the last number known before its start to the last known "
        "before the day.",
        DAY,
        {"IPCA": 1028 / 1000},
        departure="On the day of a release, the new number replaces its forecast.",
    ),
    row(
        "curvas",
        "3.9",
        "The next number's forecast is added pro rata, in business days between the two releases.",
        EARLY_FEBRUARY,
        {
            "IPCA": 1.025 * between(TENTH, EARLY_FEBRUARY, DAY, 0.002),
            "IGP-M": 1.024 * between(date(2025, 1, 27), EARLY_FEBRUARY, date(2025, 2, 27), 0.005),
        },
        departure="Until the next number is imported, its release is taken to come a month "
        "after the last.",
    ),
    row(
        "curvas",
        "3.9",
        "A leg may also follow the IGP-DI, the INPC or the IPC.",
        LATE_JANUARY,
        dict.fromkeys(("IGP-DI", "INPC", "IPC"), BY_ANALOGY),
        departure="B3 has no curve for these, so the IGP-DI is discounted on the IGP-M's coupon "
        "and the others on the IPCA's.",
    ),
    row(
        "grupos",
        "5.7",
        "An inflation leg goes from the number of the month before its start to that of the "
        "month before the day.",
        LATE_JANUARY,
        {"IPCA": 1025 / 1004, "IGP-M": 510 / 500},
        departure="The manual defines a month's elapsed days but leaves them out of this "
        "formula, so nothing is added pro rata.",
    ),
    row(
        "grupos",
        "5.7",
        "Until last month's number is out, its projection stands in.",
        EARLY_FEBRUARY,
        {"IPCA": 1025 * 1.002 / 1004, "IGP-M": 512 / 500},
    ),
    row(
        "pmr",
        "5.2",
        "An inflation leg takes the last published number over the last one published "
        "when it began.",
        EARLY_FEBRUARY,
        {"IPCA": 1025 / 1000},
    ),
]


@pytest.mark.parametrize(("style", "day", "ratios"), INFLATION_ROWS)
def test_an_inflation_leg_takes_its_manuals_numbers(exported, style, day, ratios):
    prices = exported(inflation, style, day)["prices"]
    for code, ratio in ratios.items():
        coupon = 1.08 if code.startswith("IGP") else 1.07
        leg = ratio * 1.06 ** (WHOLE / 252) / coupon ** (du(day, EXPIRY) / 252)
        assert float(prices[code]["pu"]) == approx(swap(leg, day), abs=1e-4)
