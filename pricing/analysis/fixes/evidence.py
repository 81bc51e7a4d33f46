"""ANBIMA's figures of some days, and how far a contract is from them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from math import inf
from statistics import median
from typing import NamedTuple

import numpy as np
from django.db.models import QuerySet

from mam.core.batches import Snapshot
from mam.core.messages import Message, msg
from marketdata.models import PublishedPrice
from pricing import engine
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.models.fixes import AGREES

# Fewer papers than this say nothing about their index's inputs.
_ENOUGH_PEERS = 10
# In du.
_SHARP_DURATION, _WRONG_DURATION = 0.1, 0.5


class Quote(NamedTuple):
    """One row of ANBIMA's file. The names are those of `PublishedPrice`."""

    rate: Decimal
    pu: Decimal
    par_percent: Decimal | None
    duration: Decimal | None
    remuneration: str
    maturity: date | None


class Gap(NamedTuple):
    """Ours less ANBIMA's: PU and PU par in bp, duration in du. None where ANBIMA gives none."""

    pu: float
    par: float | None
    duration: float | None

    def within(self, limits: "Limits") -> tuple[bool, bool, bool]:
        pu, par, duration = (abs(gap or 0) <= at for gap, at in zip(self, limits, strict=True))
        return pu, par, duration

    @property
    def agrees(self) -> bool:
        return abs(self.pu) <= AGREES


class Limits(NamedTuple):
    pu: float
    par: float
    duration: float

    @property
    def is_blurred(self) -> bool:
        """Whether durations are too rough to tell one schedule from the next."""
        return self.duration > _SHARP_DURATION

    @property
    def wrong_duration(self) -> float:
        """From here a duration is a wrong payment, even while the PU happens to agree."""
        return max(_WRONG_DURATION, 4 * self.duration)


# What rounding alone leaves: ANBIMA's % of par has four decimals, and its duration two.
ROUNDING = Limits(0.15, 0.06, 0.035)
NO_PRICE = Gap(inf, inf, inf)


@dataclass
class Day:
    """A day's market and ANBIMA's rows by code."""

    market: engine.Market
    quotes: Mapping[str, Quote]
    # By index: how far the papers whose terms are right still are, with this day's inputs.
    noise: dict[str, Limits] = field(default_factory=dict)

    @property
    def day(self) -> date:
        return self.market.day

    def limits(self, contract: engine.Terms) -> Limits:
        """Within these, a contract reproduces ANBIMA's figures."""
        return self.noise.get(contract.index_on(self.day), ROUNDING)

    def can_judge(self, contract: engine.Terms) -> bool:
        """After `compare`: whether this day's inputs for its index looked right."""
        return contract.index_on(self.day) in self.noise

    def is_wrong(self, contract: engine.Terms, gap: Gap) -> bool:
        return not all(gap.within(Limits(AGREES, AGREES, self.limits(contract).wrong_duration)))

    def gaps(self, contracts: Sequence[engine.Terms]) -> list[Gap | engine.MissingInput]:
        """Terms that give no price have `NO_PRICE`. A lacking index or curve is handed back."""
        quotes = [self.quotes[contract.code] for contract in contracts]
        book, rates = engine.Book(contracts, self.market), [quote.rate for quote in quotes]
        figures = zip(book.pu_from_rate(rates), book.pu_par(), book.duration(rates), strict=True)
        return [_gap(quote, *ours) for quote, ours in zip(quotes, figures, strict=True)]

    def par_gaps(self, contracts: Sequence[engine.Terms]) -> list[float]:
        """Much quicker than `gaps`, because it projects no payment."""
        pars = engine.Book(contracts, self.market).pu_par()
        return [
            _par_gap(self.quotes[contract.code], par) or 0.0 if isinstance(par, Decimal) else inf
            for contract, par in zip(contracts, pars, strict=True)
        ]


class Comparison(NamedTuple):
    """Of many papers over some days."""

    # By code, in order of date: the days that can judge it, each with its gap.
    gaps: dict[str, list[tuple[Day, Gap]]]
    # Why some days could not.
    notes: list[Message]


def quoted_days(snapshot: Snapshot, until: date | None, count: int) -> list[date]:
    """The last days, up to `until`, on which ANBIMA gave rates for private paper."""
    rows = snapshot.filter(_private()).order_by("-day").values_list("day", flat=True)
    days: list[date] = []
    # One look-up in the index for each day: DISTINCT would read years of rows.
    day = (rows.filter(day__lte=until) if until else rows).first()
    while day and len(days) < count:
        days.append(day)
        day = rows.filter(day__lt=day).first()
    return days[::-1]


def read_days(inputs: Inputs, days: Iterable[date]) -> list[Day]:
    """Each day sees only the indices that were out by then."""
    read = []
    for day in days:
        own = inputs.snapshot.filter(PublishedPrice.objects.filter(day=day)).order_by(
            "batch_id", "pk"
        )
        latest = {code: Quote(*rest) for code, *rest in own.values_list("code", *Quote._fields)}
        quotes = {code: one for code, one in latest.items() if one.rate is not None and one.pu}
        then = inputs.on(day).market
        # The series are read once, for all the days.
        market = engine.Market(
            day, then.calendar, inputs.market.series, then.curves, inputs.market.conventions
        )
        read.append(Day(market, quotes))
    return read


def compare(papers: Sequence[Paper], days: Sequence[Day]) -> Comparison:
    """Also sets each day's noise, and leaves out an index on a day when its inputs look wrong."""
    found = Comparison(defaultdict(list), [])
    for day in days:
        # ANBIMA's rates are to maturity.
        quoted = (p.contract for p in papers if p.contract and p.code in day.quotes)
        contracts = [one.to_maturity() for one in quoted if not one.perpetual]
        by_index: dict[str, dict[str, Gap]] = defaultdict(dict)
        for contract, gap in zip(contracts, day.gaps(contracts), strict=True):
            if isinstance(gap, Gap):
                by_index[contract.index_on(day.day)][contract.code] = gap
            elif gap.message not in found.notes:
                found.notes.append(gap.message)
        for index, gaps in by_index.items():
            if _blames_the_inputs(list(gaps.values())):
                found.notes.append(
                    msg(
                        "On %(day)s most %(index)s papers are off together, so that day says "
                        "nothing of their terms. Check its index, projection and curve.",
                        day=day.day,
                        index=index,
                    )
                )
                continue
            day.noise[index] = _noise([gap for gap in gaps.values() if gap.agrees])
            if day.noise[index].is_blurred:
                found.notes.append(
                    msg(
                        "On %(day)s the durations of most %(index)s papers are a little off, so "
                        "their amortisations cannot be told. The curve may not be ANBIMA's.",
                        day=day.day,
                        index=index,
                    )
                )
            for code, gap in gaps.items():
                found.gaps[code].append((day, gap))
    return found


def _private() -> QuerySet[PublishedPrice]:
    """Only the debentures' file describes a remuneration."""
    return PublishedPrice.objects.exclude(remuneration="").exclude(rate=None)


def _gap(quote: Quote, *ours: Decimal | engine.MissingInput) -> Gap | engine.MissingInput:
    pu, par, duration = ours
    if not (isinstance(pu, Decimal) and isinstance(par, Decimal) and isinstance(duration, Decimal)):
        lack = next(one for one in ours if isinstance(one, engine.MissingInput))
        return lack if lack.need in ("index", "curve") else NO_PRICE
    days = None if quote.duration is None else float(duration - quote.duration)
    return Gap((float(pu) / float(quote.pu) - 1) * 10_000, _par_gap(quote, par), days)


def _par_gap(quote: Quote, par: Decimal) -> float | None:
    if not quote.par_percent:
        return None
    return (float(par) * float(quote.par_percent) / 100 / float(quote.pu) - 1) * 10_000


def _blames_the_inputs(gaps: list[Gap]) -> bool:
    """A wrong index moves every PU par alike. A wrong curve moves the PUs and no PU par."""
    pars = [gap.par for gap in gaps if gap.par is not None and gap != NO_PRICE]
    if len(pars) < _ENOUGH_PEERS:
        return False
    usual = median(pars)
    alike = sum(abs(par - usual) <= AGREES / 2 for par in pars) > len(pars) / 2
    return alike and (abs(usual) > AGREES or sum(gap.agrees for gap in gaps) < len(gaps) / 2)


def _noise(agreeing: list[Gap]) -> Limits:
    """A stand-in curve or a projection a little off blurs every paper's figures."""
    if len(agreeing) < _ENOUGH_PEERS:
        return ROUNDING
    sizes = np.abs([[gap or 0 for gap in one] for one in agreeing])
    pu, par, duration = np.maximum(5 * np.percentile(sizes, 80, axis=0), ROUNDING).tolist()
    return Limits(min(pu, AGREES), min(par, AGREES), duration)
