"""The big book's private credit: who issued it, on what terms, and which source will price it."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from random import Random
from typing import NamedTuple

from stdnum.br import cnpj

from mam.demo.economy import CDI, Economy, decimal
from mam.demo.papers import Issuer
from pricing.engine import Event, Terms
from pricing.engine.months import day_in, month_of
from pricing.engine.terms import AMORTISATION, CREDIT

OLDEST_ISSUE = timedelta(6 * 366)
# Each rating's usual spread, in % a year. The last has no approved curve.
SPREADS = {"AAA": 0.4, "AA": 0.8, "A": 1.4, "BBB": 2.4}
UNCURVED = "BBB"
# Assets in a book of 100,000, by product and by the source that prices them.
MIX = {
    ("CDB", "spread_curve"): 36_000,
    ("LF", "spread_curve"): 8_000,
    ("LCI", "spread_curve"): 4_000,
    ("LF", "consensus"): 3_000,
    ("CDB", "purchase_spread"): 9_000,
    ("DEBENTURE", "anbima"): 15_000,
    ("DEBENTURE", "consensus"): 3_000,
    ("DEBENTURE", "proxy"): 1_000,
    ("DEBENTURE", "purchase_spread"): 6_000,
    ("CRI", "consensus"): 2_000,
    ("CRI", "spread_curve"): 8_000,
}
_BANK_PRODUCTS = ("CDB", "LF", "LCI")


class Credit(NamedTuple):
    terms: Terms
    product: str
    source: str
    issuer: Issuer
    # What the market pays on each day, quoted as the paper is.
    rates: dict[date, Decimal]
    # The code of its proxy.
    reference: str = ""


def made_up_cnpj(group: str, number: int) -> str:
    base = f"{group:4}{number:08}"
    return base + cnpj.calc_check_digits(base)


def make_credit(random: Random, economy: Economy, scale: float) -> Iterator[Credit]:
    banks = _issuers("Banco", "BANK", max(8, round(200 * scale)))
    companies = _issuers("Companhia", "CORP", max(8, round(2_000 * scale)))
    quoted: list[Credit] = []
    for (product, source), count in MIX.items():
        is_bank, uncurved = product in _BANK_PRODUCTS, source == "purchase_spread"
        issuers = [
            i for i in (banks if is_bank else companies) if (i.rating == UNCURVED) == uncurved
        ]
        for number in range(max(1, round(count * scale))):
            reference = random.choice(quoted) if source == "proxy" else None
            issuer = reference.issuer if reference else random.choice(issuers)
            spread = SPREADS[issuer.rating] * random.uniform(0.85, 1.25)
            # Floating paper keeps its purchase spread with no curve of the purchase day.
            weights = (1, 0, 0) if uncurved else (90, 4, 6) if is_bank else (60, 32, 8)
            index = random.choices(("CDI", "IPCA", "PRE"), weights)[0]
            code = f"Z{product[:3]}{source[:2].upper()}{number:05}"
            terms = (_bullet if is_bank else _coupon_bond)(random, economy, code, index)
            as_percent = index == "CDI" and random.random() < (0.9 if is_bank else 0.15)
            rates = {
                day: decimal(market_rate(terms, economy, day, spread, as_percent, random), 4)
                for day in economy.days
            }
            if source == "anbima" and number % 500 == 0:
                # Bad news on the last day, so that the checks have something to find.
                rates[economy.days[-1]] += 20 if as_percent else 2
            terms = _paying(terms, float(rates[economy.days[0]]), as_percent, random)
            paper = Credit(terms, product, source, issuer, rates)
            if source == "anbima":
                quoted.append(paper)
            yield paper._replace(reference=reference.terms.code) if reference else paper


def _issuers(word: str, group: str, count: int) -> list[Issuer]:
    ratings = list(SPREADS)
    return [
        Issuer(f"{word} de Ensaio {n} S.A.", made_up_cnpj(group, n), word, ratings[n % 4], "")
        for n in range(1, count + 1)
    ]


def _bullet(random: Random, economy: Economy, code: str, index: str) -> Terms:
    calendar, first = economy.calendar, economy.days[0]
    issue = calendar.preceding(first - timedelta(random.randint(45, 5 * 365)))
    maturity = calendar.following(first + timedelta(random.randint(30, 4 * 365)))
    anniversary = min(maturity.day, 28) if index == "IPCA" else None
    return Terms(
        code, CREDIT, maturity, issue, face=Decimal(1000), index=index, anniversary=anniversary
    )


def _coupon_bond(random: Random, economy: Economy, code: str, index: str) -> Terms:
    """Half-yearly, with 12 to 20 payments left. Half repay in three yearly instalments."""
    age, day = random.randint(2, 48), 15 if index == "IPCA" else random.randint(1, 28)
    month = month_of(economy.days[0]) - age
    end = month + 6 * (age // 6 + random.randint(12, 20))
    instalments = (end - 24, end - 12) if random.random() < 0.5 else ()
    return Terms(
        code=code,
        method=CREDIT,
        maturity=day_in(end, day),
        issue=day_in(month, day),
        face=Decimal(1000),
        index=index,
        coupon_months=6,
        first_coupon=day_in(month + 6, day),
        anniversary=day if index == "IPCA" else None,
        events=tuple(Event(day_in(m, day), AMORTISATION, Decimal("33.3333")) for m in instalments),
    )


def market_rate(
    terms: Terms, economy: Economy, day: date, spread: float, as_percent: bool, random: Random
) -> float:
    spread += random.gauss(0, 0.002)
    if terms.index == "CDI":
        return 100 * (1 + spread / CDI) if as_percent else spread
    base = economy.real_rate if terms.index == "IPCA" else economy.fixed_rate
    return base(day, (terms.maturity - day).days * 0.55) + spread


def _paying(terms: Terms, market: float, as_percent: bool, random: Random) -> Terms:
    """The contract's rate lies near the market's."""
    if as_percent:
        return terms._replace(index_percent=decimal(market + random.uniform(-6, 6), 1))
    rate = decimal(market * random.uniform(0.85, 1.15), 2)
    return terms._replace(index_percent=Decimal(100) if terms.index == "CDI" else None, rate=rate)
