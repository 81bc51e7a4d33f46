"""Made-up funds, and the back office that keeps their books from day to day."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from random import Random
from typing import NamedTuple

from mam.core.rounding import truncate
from mam.demo.economy import CDI, decimal
from mam.demo.papers import Paper, made_up_cnpj, numeric_cnpj

# Bought on the last day, before anyone registered its terms.
UNREGISTERED = "ZNOVA11"
CREDIT_MANAGER = "Fictícia Crédito Gestora"
CUSTODIAN = "Banco Custodiante Fictício"
HOUSE_CNPJ, CUSTODIAN_CNPJ = numeric_cnpj(0), numeric_cnpj(1)
_UNREGISTERED_QUANTITY, _UNREGISTERED_PU = 150, 1000


class Fund(NamedTuple):
    name: str
    benchmark: str
    millions: int
    # % a year.
    fee: float
    # How many assets it holds of each `Paper.kind`.
    mix: dict[str, int]

    @property
    def manager(self) -> str:
        return CREDIT_MANAGER if "CDI" in self.mix else "Fictícia Juros Gestora"

    @property
    def manager_cnpj(self) -> str:
        return numeric_cnpj(2 if self.manager == CREDIT_MANAGER else 3)

    @property
    def cnpj(self) -> str:
        return numeric_cnpj(4) if self is XML_FUND else made_up_cnpj(9001 + FUNDS.index(self))


# Its last position comes as a position XML too.
XML_FUND = Fund("Fictício Soberano DI FIF", "CDI", 2400, 0.2, {"LFT": 12, "LTN": 2})
SMALL_FUND = Fund("Fictício Semente Crédito FIF", "CDI", 18, 0.9, {"LFT": 2, "CDI": 8})
FUNDS = (
    XML_FUND,
    Fund("Fictício Prefixado FIF", "IRF-M", 380, 0.4, {"LTN": 9, "NTN-F": 5, "PRE": 6}),
    Fund("Fictício Inflação Longa FIF", "IMA-B", 720, 0.4, {"NTN-B": 11, "NTN-C": 1, "LFT": 1}),
    Fund("Fictício Crédito Privado FIF", "CDI", 1150, 0.6, {"CDI": 70, "LFT": 9, "PRE": 4}),
    Fund("Fictício Infraestrutura FIF", "IMA-B", 540, 0.8, {"IPCA": 45, "NTN-B": 3, "LFT": 2}),
    SMALL_FUND,
)


class Close(NamedTuple):
    """How an asset ends a day. `paid` is the cash per unit that it paid on it."""

    pu: Decimal
    pu_par: Decimal | None
    duration: Decimal
    paid: Decimal


@dataclass(frozen=True)
class Statement:
    fund: Fund
    day: date
    holdings: dict[str, int]
    cash: Decimal
    payable: Decimal
    quotas: Decimal


def keep_books(
    random: Random, fund: Fund, papers: list[Paper], closes: Mapping[date, Mapping[str, Close]]
) -> Iterator[Statement]:
    """Coupons go to cash and investors come and go at the day's quota, so the quota never jumps."""
    first, *_, last = closes
    size = fund.millions * 1_000_000
    holdings = _opening_portfolio(random, fund, papers, closes[first], invested=0.97 * size)
    cash, payable = decimal(0.03 * size, 2), Decimal("0.00")
    quotas = decimal(size / random.uniform(1.2, 4.5), 8)
    for day, close in closes.items():
        cash += truncate(cash * decimal((1 + CDI / 100) ** (1 / 252) - 1, 8), 2)
        cash += sum(truncate(close[code].paid * held, 2) for code, held in holdings.items())
        payable += decimal(size * fund.fee / 100 / 252, 2)
        invested = sum(truncate(close[code].pu * held, 2) for code, held in holdings.items())
        inflow = decimal(size * random.uniform(-0.001, 0.0015), 2)
        quotas += truncate(quotas * inflow / (invested + cash - payable), 8)
        cash += inflow
        if fund is SMALL_FUND and day == last:
            holdings = holdings | {UNREGISTERED: _UNREGISTERED_QUANTITY}
            cash -= _UNREGISTERED_QUANTITY * _UNREGISTERED_PU
        yield Statement(fund, day, holdings, cash, payable, quotas)


def _opening_portfolio(
    random: Random, fund: Fund, papers: list[Paper], close: Mapping[str, Close], invested: float
) -> dict[str, int]:
    weights = {
        paper.terms.code: random.uniform(0.5, 2)
        for kind, count in fund.mix.items()
        for paper in random.sample([paper for paper in papers if paper.kind == kind], count)
    }
    unit = invested / sum(weights.values())
    return {code: int(unit * weights[code] / float(close[code].pu)) for code in sorted(weights)}
