"""Made-up issuers and assets, and the rate at which each trades on a day."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from itertools import product
from math import exp
from random import Random

from stdnum.br import cnpj

from instruments.products import federal_code
from mam.demo.economy import CDI, Economy, decimal, walk
from pricing.engine import Event, Terms
from pricing.engine.months import day_in, month_of
from pricing.engine.terms import AMORTISATION, CREDIT

DEBENTURES = 260
# All paper is this recent, so that it stays out of older days priced from real files.
OLDEST_ISSUE = timedelta(450)

_BRANDS = ("Saci", "Curupira", "Boitatá", "Iara", "Caipora", "Cuca", "Mapinguari", "Uirapuru")
_TRADES = {
    "Energia": "Energia elétrica",
    "Águas": "Saneamento",
    "Rodovias": "Transporte",
    "Varejo": "Comércio",
    "Telecom": "Telecomunicações",
}
# The usual spread over the curve, in % a year.
_SPREADS = {"AAA": 0.7, "AA+": 1.0, "AA": 1.3, "AA-": 1.7, "A+": 2.2, "A": 2.8, "BBB": 4.2}
# The month and day of maturity, and in how many years.
_FEDERAL: dict[str, list[tuple[int, int, tuple[int, ...]]]] = {
    "LTN": [(4, 1, (1, 2)), (7, 1, (1, 2, 3)), (10, 1, (1, 2)), (1, 1, (2, 4, 6))],
    "NTN-F": [(1, 1, (2, 4, 6, 8, 10))],
    "LFT": [(3, 1, (1, 2, 3, 4, 5, 6)), (9, 1, (1, 2, 3, 4, 5, 6))],
    "NTN-B": [(5, 15, (1, 3, 7, 9, 19, 29)), (8, 15, (2, 4, 6, 14, 24, 34))],
    "NTN-C": [(1, 1, (5,))],
}


@dataclass(frozen=True)
class Issuer:
    name: str
    cnpj: str
    sector: str
    rating: str
    stem: str


@dataclass(frozen=True)
class Paper:
    terms: Terms
    issuer: Issuer | None
    rates: dict[date, Decimal]

    @property
    def kind(self) -> str:
        """A federal bond's type, or a debenture's index."""
        return self.terms.index or self.terms.method


def made_up_cnpj(number: int) -> str:
    """Valid in the alphanumeric format, and plainly nobody's."""
    base = f"DEMO{number:04}0001"
    return base + cnpj.calc_check_digits(base)


def numeric_cnpj(number: int) -> str:
    """For the position XML 4.01, which takes no letters. Its root is 99.999.9xx."""
    base = f"999999{number:02}0001"
    return base + cnpj.calc_check_digits(base)


def make_issuers(random: Random) -> list[Issuer]:
    return [
        Issuer(
            name=f"{brand} {trade} Fictícia S.A.",
            cnpj=made_up_cnpj(number),
            sector=_TRADES[trade],
            rating=random.choices(list(_SPREADS), (6, 5, 5, 3, 2, 2, 1))[0],
            stem=(brand[:3] + trade[0].replace("Á", "A")).upper(),
        )
        for number, (brand, trade) in enumerate(product(_BRANDS, _TRADES), 1)
    ]


def make_federal(random: Random, economy: Economy) -> Iterator[Paper]:
    issue = economy.calendar.following(economy.days[0] - OLDEST_ISSUE)
    for method, series in _FEDERAL.items():
        year = economy.days[-1].year
        maturities = [date(year + n, month, day) for month, day, years in series for n in years]
        for maturity in sorted(maturities):
            terms = Terms(federal_code(method, maturity), method, maturity, issue)
            rates = {
                day: decimal(_federal_rate(terms, economy, day) + random.gauss(0, 0.001), 4)
                for day in economy.days
            }
            yield Paper(terms, None, rates)


def _federal_rate(terms: Terms, economy: Economy, day: date) -> float:
    du = economy.calendar.count(day, terms.maturity)
    if terms.method == "LFT":
        return 0.13 * (1 - exp(-du / 800))
    if terms.method in ("LTN", "NTN-F"):
        return economy.fixed_rate(day, du) + 0.05
    return economy.real_rate(day, du) + (0.3 if terms.method == "NTN-C" else 0)


def make_debentures(random: Random, economy: Economy, issuers: list[Issuer]) -> Iterator[Paper]:
    moods = {issuer: walk(random, len(economy.days), 0.008) for issuer in issuers}
    for number in range(DEBENTURES):
        series, place = divmod(number, len(issuers))
        issuer = issuers[place]
        spread = _SPREADS[issuer.rating] * random.uniform(0.85, 1.15)
        # Seven characters, where a real debenture's code has six.
        terms = _contract(random, economy, f"Z{issuer.stem}1{series + 1}", spread)
        spread *= random.uniform(0.8, 1.2)
        rates = {
            day: decimal(_quote(terms, economy, day, spread + mood + random.gauss(0, 0.003)), 4)
            for day, mood in zip(economy.days, moods[issuer], strict=True)
        }
        yield Paper(terms, issuer, rates)


def _contract(random: Random, economy: Economy, code: str, spread: float) -> Terms:
    start = economy.days[0]
    index = random.choices(("CDI", "IPCA", "PRE"), (60, 32, 8))[0]
    month = month_of(start) - random.randint(2, OLDEST_ISSUE.days // 31 - 1)
    day = 15 if index == "IPCA" else random.randint(1, 28)
    life = 12 * (random.randint(7, 15) if index == "IPCA" else random.randint(3, 7))
    every = random.choices((1, 3, 6, 12), (10, 10, 70, 10))[0]
    terms = Terms(
        code=code,
        method=CREDIT,
        maturity=day_in(month + life, day),
        issue=day_in(month, day),
        face=Decimal(1000),
        index=index,
        coupon_months=every,
        first_coupon=day_in(month + every, day),
        anniversary=day if index == "IPCA" else None,
        events=tuple(
            Event(day_in(month + after, day), AMORTISATION, percent)
            for after, percent in _instalments(random, life, every)
        ),
    )
    if index != "CDI":
        return terms._replace(rate=decimal(_quote(terms, economy, start, spread), 2))
    if random.random() < 0.2:
        return terms._replace(index_percent=decimal(_quote(terms, economy, start, spread), 1))
    return terms._replace(index_percent=Decimal(100), rate=decimal(spread, 2))


def _instalments(random: Random, life: int, every: int) -> list[tuple[int, Decimal]]:
    """Months from issue, and %. Frequent payers amortise throughout, and others at the end."""
    if every < 6:
        months = range(every, life + 1, every)
    else:
        months = range(life - 12 * random.randint(0, 2), life + 1, 12)
    return [(month, decimal(100 / len(months), 4)) for month in months[:-1]]


def _quote(terms: Terms, economy: Economy, day: date, spread: float) -> float:
    """A credit spread, in the form in which this paper is quoted."""
    du = 0.7 * economy.calendar.count(day, terms.maturity)
    if terms.index == "CDI":
        return spread if terms.rate else 100 * (1 + spread / CDI)
    if terms.index == "IPCA":
        # Infrastructure paper is free of tax, and so pays less over the federal bond.
        return economy.real_rate(day, du) + spread / 2
    return economy.fixed_rate(day, du) + spread
