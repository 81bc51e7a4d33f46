"""Shares, funds' quotas, and foreign and appraised assets, under each manual."""

from datetime import datetime
from decimal import Decimal
from math import erf, exp, log, sqrt

import pytest
from django.utils import timezone

from mam.core.messages import Message
from pricing.market.volatility import READERS, Volatility
from tests.made_up import DAY, load
from tests.pricing.sources.equities_book import closes, register
from tests.styles import funds_book
from tests.styles.clauses import clause, row
from tests.styles.funds_book import DOLLAR, after, equities, exchange_shut

APPRAISED = 6000 / 4
GROWTH = 1.04 ** (10 / 252) - 1
# 40 days of a 9% coupon on a clean price of 110%.
BOND = 1000 * (1.10 + 0.09 * 40 / 360) * DOLLAR

SHARES = {"ACAO3": 20, "ONTEM3": 12, "D91": 11}
SHARE = "A share takes the day's close, else its last one, however old."
RIGHTS = {"DIREITO1": 2.5, "DENTRO1": 20 - 18, "FORA1": 0}
RIGHT = "A right takes the day's close, else the share less the subscription price, or zero."
RECEIPTS = {"RECIBO9": 19, "PARADO9": 20}
RECEIPT = "A receipt takes the day's close, else its share's."
BDRS = {"REFE34": 51, "FECH34": 49, "PARADO34": 200 * 0.05 * DOLLAR}
BDR = "A BDR takes B3's reference price, else the foreign share in reais."
NO_REFERENCE = (
    "MaM cannot fetch the reference price. Enter it as a price from the vendor B3, or the day's "
    "close stands for it."
)
LOAN = "A stock loan accrues its rate over business days, on the contract's price, else the close."
ONLY_FEE = "The loan is worth only its fee, because the shares are a holding of their own."
QUOTAS = {"AMBOS": 2.02, "CVM": 1.51}
QUOTA = "An unlisted fund takes its administrator's quota, else CVM's."
LISTED = {"FII11": 96, "ONTEM11": 95, "PARADO11": 101.5}
LISTED_FUND = "A listed fund takes its last close, and its quota after three months untraded."
FOREIGN = {"FORA": 200 * DOLLAR, "FUNDOFORA": 8 * DOLLAR, "BOND": BOND}
ABROAD = "A foreign share, fund or bond takes the price of a vendor or a broker abroad, in reais."

PRICES = [
    row("pmr", "6.1", SHARE, SHARES),
    row("pmr", "6.1", RECEIPT, RECEIPTS, departure="A receipt that traded counts as liquid."),
    row("pmr", "6.1", BDR, BDRS, departure=NO_REFERENCE),
    row(
        *("pmr", "6.2", LOAN, {"ALUGUEL": 20 * GROWTH, "ALUGUEL25": 25 * GROWTH}),
        departure=f"{ONLY_FEE} Its first day counts, and the day being priced does not.",
    ),
    row("pmr", "7", QUOTA, QUOTAS),
    row("pmr", "7", LISTED_FUND, LISTED),
    row("pmr", "8", ABROAD, FOREIGN),
    row("pmr", "8.1", "A federal bond issued abroad takes its closing mid price.", {"BOND": BOND}),
    row(
        *("pmr", "8.2", "A foreign bond adds interest, over dc/360, to its clean price."),
        {"BOND": BOND},
        departure="Whoever enters a price chooses its hour, such as 15:00 in New York.",
    ),
    row(
        *("pmr", "8.3", "A foreign share takes its close.", {"FORA": 1000, "FORAONTEM": 150}),
        departure="If no vendor has a price of the day, the last one repeats.",
    ),
    row("pic", "5 a", "A share's last close repeats for 90 days.", {"ONTEM3": 12, "D90": 11}),
    row(
        *("pic", "5 a", "After that it takes an appraisal, else its book value, else its cost."),
        {"LAUDO3": APPRAISED, "BALANCO3": APPRAISED, "D91": 7, "SUMIDA3": None},
        departure="The manual allows the three in no order. With none of them, there is no price.",
    ),
    row("pic", "5 a", RIGHT, RIGHTS),
    row("pic", "5 a", RECEIPT, RECEIPTS),
    row("pic", "5 a", "A stake in a company takes its yearly appraisal.", {"FECHADA": APPRAISED}),
    row("pic", "5 f", QUOTA, QUOTAS),
    row("pic", "5 f", LISTED_FUND, LISTED),
    row(
        *("pic", "5 g", "Property takes an appraisal that is under a year old."),
        {"GALPAO": APPRAISED, "NOVO": 900, "ANTIGO": None},
        departure="Until its first appraisal, it stands at cost for up to a year.",
    ),
    row("pic", "5 h", ABROAD, FOREIGN, departure="A bond's price is entered as the mid price."),
    row(
        *("curvas", "3.6", f"{QUOTA} Neither needs the committee's leave."),
        QUOTAS | {"ATRASADA": 2, "FII11": 96},
        departure="A late quota repeats, and a listed fund takes its close like a share.",
    ),
    row("curvas", "3.7", SHARE, SHARES),
    row("grupos", "5.10.1", SHARE, SHARES),
    row("grupos", "5.10.1", RIGHT, RIGHTS),
    row(
        *("grupos", "5.10.1", "A receipt takes its share's close, even on a day when it traded."),
        dict.fromkeys(RECEIPTS, 20),
    ),
    row("grupos", "5.10.1", BDR, BDRS, departure=NO_REFERENCE),
    row(
        *("grupos", "5.10.2", LOAN, {"ALUGUEL": 20 * GROWTH, "ALUGUEL25": 25 * GROWTH}),
        departure=ONLY_FEE,
    ),
    row("grupos", "5.10.3", QUOTA, QUOTAS),
    row("grupos", "5.10.3", LISTED_FUND, LISTED),
    row("grupos", "5.10.4", ABROAD, FOREIGN),
    row("comite", "7.3.1", SHARE, SHARES),
    row(
        *("comite", "7.3.2", "A private company's share takes the value that the house states."),
        {"FECHADA": APPRAISED},
        departure="It is entered as an appraisal, with its document, and lasts a year.",
    ),
    row(
        *("comite", "7.3.3", "A stock loan accrues its rate on the share's last close."),
        dict.fromkeys(("ALUGUEL", "ALUGUEL25"), 20 * GROWTH),
        departure=ONLY_FEE,
    ),
    row(
        *("comite", "7.4", "Property stands at cost, then at its appraisal, with no other source."),
        {"NOVO": 900, "GALPAO": APPRAISED, "ANTIGO": None},
        departure="Each lasts a year at most. Give an earlier expiry to meet the fund's year end.",
    ),
    row(
        *("comite", "7.5", "A company takes its appraisal or, by the equity method, its equity."),
        {"FECHADA": APPRAISED, "INVESTIDA": APPRAISED},
    ),
    row(
        *(
            "comite",
            "8.1.4",
            "A foreign price that is missing repeats, at the day's exchange rate.",
        ),
        FOREIGN | {"FORAONTEM": 30 * DOLLAR},
    ),
    row("comite", "8.1.6", f"{QUOTA} With neither, the last repeats.", QUOTAS | {"ATRASADA": 2}),
    row("comite", "8.1.6", "A quota that jumps has no price until confirmed.", {"SALTO": None}),
    pytest.param("comite", {"REFE34": 48}, id="a style that names no reference price"),
]


def pus(found, codes):
    return {code: (pu := found["prices"][code]["pu"]) and float(pu) for code in codes}


@pytest.mark.parametrize(("style", "expected"), PRICES)
def test_a_price(exported, style, expected):
    assert pus(exported(equities, style), expected) == pytest.approx(expected, abs=1e-8)


@clause(
    "pic",
    "5 f",
    "A late quota repeats only in a fund where it is under 5%, and whose quotas did not change.",
)
def test_who_may_repeat_a_late_quota(exported):
    funds = exported(equities, "pic")["funds"]
    found = {name: one["patrimonio"] and Decimal(one["patrimonio"]) for name, one in funds.items()}
    assert found == {"Pequeno": 950 + 24 * 2, "Grande": None, "Resgatado": None}


@clause("comite", "8.1.6", "A late quota repeats only after 11:00 on the next business day.")
def test_a_late_quota_waits_for_the_morning(exported, monkeypatch):
    def late(style):
        register(COTA="tipo=COTA")
        load(f"data;codigo;cota\n{after(-1)};COTA;2")

    monkeypatch.setattr(timezone, "now", lambda: datetime.fromisoformat("2025-02-12T10:59-03:00"))
    assert "11:00" in exported(late, "comite")["prices"]["COTA"]["motivo"]


REPEATS = "While only the exchange is shut, shares and BDRs repeat their last close."


@pytest.mark.parametrize(
    "style",
    [
        row("pmr", "6.1", REPEATS),
        row("pic", "5 a", REPEATS),
        row("grupos", "4.4", REPEATS),
        row("comite", "6.4", REPEATS),
    ],
)
def test_a_day_with_no_session(exported, style):
    expected = {"ACAO3": 20, "FECH34": 49}
    assert pus(exported(exchange_shut, style), expected) == expected


@clause("pmr", "6.1", "A right is a call on its share, even on a day when it traded.")
def test_a_right_as_a_call(exported, monkeypatch):
    def right(style):
        register(DIREITO1=f"{funds_book.RIGHT}18", ACAO3="tipo=ACAO")
        closes(ACAO3=20, DIREITO1=9)
        funds_book.flat_curve(DAY)

    # Where a volatility comes from is a clause about options.
    monkeypatch.setitem(
        READERS, "option_b3", lambda *_: Volatility(Decimal(35), DAY, Message("B3"))
    )
    years, rate, volatility = 20 / 252, log(1.13), 0.35
    d1 = (log(20 / 18) + (rate + volatility**2 / 2) * years) / (volatility * sqrt(years))
    n1, n2 = ((1 + erf(d / sqrt(2))) / 2 for d in (d1, d1 - volatility * sqrt(years)))
    call = 20 * n1 - 18 * exp(-rate * years) * n2
    assert pus(exported(right, "pmr"), ["DIREITO1"]) == {"DIREITO1": pytest.approx(call, abs=1e-6)}
