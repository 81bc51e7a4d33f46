"""A made-up other system, whose marks differ from ours for known causes.

It takes our rates, since a system is told its rates. It prices paper that pays only at maturity
by its own arithmetic, on QuantLib's calendar. Other paper keeps its published PU, and each fault
is applied to that by a formula of its own.
"""

from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from math import prod
from typing import NamedTuple

import numpy as np
import QuantLib as ql

_CALENDAR = ql.Brazil(ql.Brazil.Settlement)

# Each fault's cause, as exports call it.
CAUSES = {
    "none": None,
    "day_before": "defasagem",
    "day_less": "apropriacao",
    "projection": "apropriacao",
    "index_lag": "apropriacao",
    "par": "fonte",
    "purchase": "fonte",
    "contract_rate": "termos",
    "unit": "termos",
    "lost_payment": "termos",
    "curve": "curva",
    "spread": "spread",
}


class Marked(NamedTuple):
    pu: float
    rate: float


def _ql(day: date) -> ql.Date:
    return ql.Date(day.day, day.month, day.year)


@cache
def du(first: date, last: date) -> int:
    return int(_CALENDAR.businessDaysBetween(_ql(first), _ql(last)))


def eve_of(day: date) -> date:
    return _CALENDAR.advance(_ql(day), -1, ql.Days).to_date()


def _month(day: date) -> int:
    return day.year * 12 + day.month - 1


def _fifteenth(month: int) -> date:
    return _CALENDAR.adjust(ql.Date(15, month % 12 + 1, month // 12)).to_date()


def in_period(day: date) -> tuple[int, float]:
    """The month of the last 15th, and the share of the business days to the next that is gone."""
    month = _month(day) - (day < _fifteenth(_month(day)))
    start = _fifteenth(month)
    return month, du(start, day) / du(start, _fifteenth(month + 1))


@dataclass(frozen=True)
class World:
    """One day's market. Rates are in %."""

    day: date
    cdi: dict[date, float]
    # Index numbers by the first day of their month. The last may be projected.
    ipca: dict[date, float]
    # The DI curve's terms in du, and its rates.
    curve: tuple[list[int], list[float]]

    def index(self, day: date, lag: int) -> float:
        numbers, (month, gone) = {_month(d): n for d, n in self.ipca.items()}, in_period(day)
        before = numbers[month - lag]
        return before * (numbers[month - lag + 1] / before) ** gone

    def daily_rate(self, term: int) -> float:
        """Flat forward."""
        terms, rates = map(np.array, self.curve)
        logs = np.interp(term, [0, *terms], [0, *(terms * np.log1p(rates / 100) / 252)])
        return float(np.expm1(logs / term))


@dataclass(frozen=True)
class Bullet:
    index: str
    issue: date
    maturity: date
    # A percentage of CDI if `is_percent`, else a yearly rate on top of the index.
    pays: float
    is_percent: bool
    face: float = 1000
    lag: int = 1

    def par(self, world: World) -> float:
        if self.index == "CDI":
            share = self.pays / 100 if self.is_percent else 1
            rates = (rate for day, rate in world.cdi.items() if self.issue <= day < world.day)
            grown = prod(1 + share * round((1 + rate / 100) ** (1 / 252) - 1, 8) for rate in rates)
        elif self.index == "IPCA":
            grown = world.index(world.day, self.lag) / world.index(self.issue, self.lag)
        else:
            grown = 1
        interest = 1 if self.is_percent else 1 + self.pays / 100
        return float(self.face * grown * interest ** (du(self.issue, world.day) / 252))

    def pu(self, world: World, rate: float) -> float:
        left = du(world.day, self.maturity)
        if self.is_percent:
            daily = world.daily_rate(left)
            ratio = (1 + daily * self.pays / 100) / (1 + daily * rate / 100)
            return self.par(world) * ratio**left
        return float(self.par(world) * ((100 + self.pays) / (100 + rate)) ** (left / 252))

    def marked(self, fault: str, world: World, rate: float, gap: float) -> Marked | None:
        """`gap` is in % a year. None if this paper cannot have that fault."""
        paper = self
        if fault in ("curve", "spread"):
            yearly = 252 * world.daily_rate(du(world.day, self.maturity))
            rate = round(rate + (gap / yearly if self.is_percent else gap), 4)
        elif fault == "day_less":
            world = replace(world, day=eve_of(world.day))
        elif fault == "par":
            return Marked(self.par(world), self.pays)
        elif fault == "contract_rate":
            step = round(10 * gap) or 1 if self.is_percent else round(gap, 2)
            paper = replace(self, pays=self.pays + step)
        elif fault == "unit":
            paper = replace(self, face=self.face / 1000)
        elif fault == "index_lag" and self.index == "IPCA":
            paper = replace(self, lag=2)
        elif fault == "projection" and self.index == "IPCA":
            last = max(world.ipca)
            world = replace(world, ipca=world.ipca | {last: world.ipca[last] * 1.0019})
        elif fault != "none":
            return None
        return Marked(paper.pu(world, rate), rate)


@dataclass(frozen=True)
class Listed:
    """Paper with a published PU, quoted as a yield or as a spread."""

    index: str
    published: float
    published_par: float
    # Each payment's du and present value.
    flows: list[tuple[int, float]]

    def marked(self, fault: str, world: World, rate: float, gap: float) -> Marked | None:
        pu, whole = self.published, sum(value for _, value in self.flows)
        if fault in ("curve", "spread"):
            other = round(rate + gap, 4)
            ratio = (100 + rate) / (100 + other)
            moved = sum(value * ratio ** (term / 252) for term, value in self.flows)
            return Marked(pu * moved / whole, other)
        if fault == "day_less" and self.index == "CDI":
            day = (1 + rate / 100) * (1 + world.cdi[eve_of(world.day)] / 100)
            return Marked(pu / day ** (1 / 252), rate)
        if fault == "projection" and self.index == "IPCA":
            return Marked(pu * 1.0019 ** in_period(world.day)[1], rate)
        if fault == "lost_payment" and len(self.flows) > 1:
            return Marked(pu * (1 - self.flows[0][1] / whole), rate)
        pus = {"none": pu, "par": self.published_par, "unit": pu / 1000}
        return Marked(pus[fault], rate) if fault in pus else None
