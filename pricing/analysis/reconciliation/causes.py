"""The kinds of cause, and a day's differences in the form in which they are tested."""

from collections import ChainMap
from collections.abc import Callable, Iterable, Sequence
from datetime import timedelta
from decimal import Decimal
from enum import StrEnum
from functools import cached_property
from math import nan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mam.core.messages import Message, msg, noop
from mam.core.rounding import Floats
from pricing import engine
from pricing.analysis.reconciliation.theirs import Said
from pricing.engine.indices import DAILY
from pricing.engine.terms import contract_rate
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.models import Price

# Of a PU. Cutting rates and factors at other places leaves two systems up to 0.05 bp apart. A
# trial must come within 0.02 bp, or it would too often fit by accident.
_CUTS, _TRIAL_CUTS = Decimal("5e-6"), Decimal("2e-6")
# A PU with few decimals counts as rounded up to a cent, and up to 0.5 bp.
_CENT, _MOST_ROUNDING = Decimal("0.01"), Decimal("5e-5")
# In %. A rate is taken to have from two to four decimals.
_RATE_STEPS = 0.0001, 0.01
_LONGEST_LAG = timedelta(days=45)


class Kind(StrEnum):
    """Each value is what exports call it."""

    TERMS = "termos"
    ACCRUAL = "apropriacao"
    CURVE = "curva"
    SPREAD = "spread"
    SOURCE = "fonte"
    TIMING = "defasagem"
    UNKNOWN = "nao_identificada"
    # Parts of a fund's difference that are in no price.
    QUANTITIES = "quantidades"
    ACCOUNTS = "contas"
    REST = "outros"

    @property
    def label(self) -> Message:
        return Message(_LABELS[self])


_LABELS = {
    Kind.TERMS: noop("Terms"),
    Kind.ACCRUAL: noop("Accrual or index"),
    Kind.CURVE: noop("Curve"),
    Kind.SPREAD: noop("Spread"),
    Kind.SOURCE: noop("Source"),
    Kind.TIMING: noop("Timing"),
    Kind.UNKNOWN: noop("None fits"),
    Kind.QUANTITIES: noop("Quantities"),
    Kind.ACCOUNTS: noop("Accounts"),
    Kind.REST: noop("Not split"),
}


class Cause(NamedTuple):
    kind: Kind
    # What it is about. With the kind, it is the same in all differences of one row, on any day.
    about: str
    title: Message
    evidence: Message

    @property
    def key(self) -> str:
        return f"{self.kind}:{self.about}"


NONE_FITS = Cause(
    Kind.UNKNOWN,
    "",
    msg("No cause was found"),
    msg("None of the causes that MaM tests gives their PU."),
)


class Case(NamedTuple):
    """An asset whose two PUs differ."""

    paper: Paper
    price: Price
    said: Said


def rounding_of(pu: Decimal, cuts: Decimal = _CUTS) -> Decimal:
    """A PU nearer than this to theirs is the same."""
    return max(min(_last_digit(pu), _CENT, abs(pu) * _MOST_ROUNDING), abs(pu) * cuts)


def _last_digit(figure: Decimal) -> Decimal:
    return Decimal(1).scaleb(int(figure.as_tuple().exponent))


def floats(figures: Iterable[object]) -> Floats:
    """NaN stands for whatever is no number, such as None or a `MissingInput`."""
    return np.array([float(one) if isinstance(one, Decimal) else nan for one in figures])


Flags = NDArray[np.bool_]
Change = Callable[[engine.Terms], engine.Terms | None]


class Cases:
    """Every array has an item for each case, which is NaN where that case has no such figure."""

    def __init__(self, cases: Sequence[Case], inputs: Inputs) -> None:
        self.all, self.inputs = cases, inputs
        self.contracts = [one.paper.contract for one in cases]
        self.ours = floats(one.price.pu for one in cases)
        self.theirs = floats(one.said.pu for one in cases)
        self.rounding = floats(rounding_of(one.said.pu, _TRIAL_CUTS) for one in cases)
        self.our_rates = floats(one.price.rate for one in cases)
        self.market = _since_issue(inputs.market, self.contracts)
        self._book = _Papers(self.contracts, self.market)
        # Our PU over the engine's at our rate. A published PU may be a little off ours.
        self.scale = np.nan_to_num(self.ours / self.pus(self.our_rates), nan=1.0)

    def pus(
        self, rates: Floats, change: Change | None = None, market: engine.Market | None = None
    ) -> Floats:
        """At these rates, with each contract changed or in another market. None leaves one out."""
        if change is None and market is None:
            return self._book.each(engine.Book.pus_at, rates)
        wanted = zip(self.contracts, ~np.isnan(rates), strict=True)
        contracts = [(change(one) if change else one) if one and on else None for one, on in wanted]
        return self.pus_of(contracts, rates, market)

    def pus_of(
        self,
        contracts: Sequence[engine.Terms | None],
        rates: Floats,
        market: engine.Market | None = None,
    ) -> Floats:
        return _Papers(contracts, market or self.market).each(engine.Book.pus_at, rates)

    def from_spreads(self, spreads: Sequence[Decimal | None], market: engine.Market) -> Floats:
        pairs = zip(self.contracts, spreads, strict=True)
        papers = _Papers([None if spread is None else one for one, spread in pairs], market)
        pus = np.full(len(self.all), nan)
        if papers.places:
            given = [spreads[place] for place in papers.places]
            pus[papers.places] = floats(papers.book.pu_from_spread(given))
        return pus

    @cached_property
    def implied_rates(self) -> Floats:
        """The rate that gives their PU under our terms."""
        return self._book.each(engine.Book.rates_at, np.where(self.theirs > 0, self.theirs, nan))

    @cached_property
    def durations(self) -> Floats:
        """In du."""
        return self._book.each(engine.Book.durations_at, self.our_rates)

    @cached_property
    def next_payments(self) -> Floats:
        """In du."""
        days = np.full(len(self.all), nan)
        if self._book.places:
            days[self._book.places] = self._book.book.next_payments()
        return days

    @cached_property
    def their_rates(self) -> Floats:
        """Some systems list the contract's rate whatever they price at, so that one is left out."""
        given = floats(one.said.rate for one in self.all)
        contract = floats(one and contract_rate(one) for one in self.contracts)
        is_ours = np.abs(given - self.our_rates) <= self._rate_steps
        is_implied = np.abs(given - self.implied_rates) <= self._rate_steps
        return np.where((given == contract) & ~is_ours & ~is_implied, nan, given)

    @cached_property
    def only_rate_differs(self) -> Flags:
        """True where they give another rate, which gives their PU under our terms too."""
        given, steps = self.their_rates, self._rate_steps
        fits = np.abs(given - self.implied_rates) <= steps
        fits |= self.fit(self.pus(given))
        return fits & (np.abs(given - self.our_rates) > steps)

    @cached_property
    def arithmetic_differs(self) -> Flags:
        """True where they give a rate, and under our terms it gives another PU."""
        is_off = np.abs(self.their_rates - self.implied_rates) > self._rate_steps
        return is_off & ~self.fit(self.pus(self.their_rates))

    @cached_property
    def is_mostly_rate(self) -> Flags:
        """True where going from our rate to the one that they gave is most of the difference."""
        between = self.pus(self.their_rates)
        is_most = np.abs(self.ours - between) > np.abs(between - self.theirs)
        return self.only_rate_differs | (self.arithmetic_differs & is_most)

    def fit(self, pus: Floats) -> Flags:
        """True where the engine's PU is theirs, as it is or scaled like ours."""
        return self.is_theirs(pus) | self.is_theirs(pus * self.scale)

    def is_theirs(self, pus: Floats) -> Flags:
        """To count, a PU must also be far nearer to theirs than ours is."""
        limit = np.minimum(self.rounding, np.abs(self.ours - self.theirs) / 4)
        return np.abs(pus - self.theirs) <= limit

    @cached_property
    def _rate_steps(self) -> Floats:
        steps = floats(None if c.said.rate is None else _last_digit(c.said.rate) for c in self.all)
        return np.clip(steps, *_RATE_STEPS) * 1.001


def with_series(market: engine.Market, series: dict[str, list[engine.IndexValue]]) -> engine.Market:
    both = ChainMap(series, market.series)  # type: ignore[arg-type]  # it is only read
    return engine.Market(market.day, market.calendar, both, market.curves, market.conventions)


def _since_issue(market: engine.Market, contracts: list[engine.Terms | None]) -> engine.Market:
    """Every trial's market adds up the daily rates again, so it gets only those that accrue."""
    days = (day for one in contracts if one for day in (one.issue, one.accrual_start) if day)
    first = min(days, default=market.day) - _LONGEST_LAG
    daily = {name: [one for one in market.values(name) if one.day >= first] for name in DAILY}
    return with_series(market, daily)


class _Papers:
    """A book of the cases that have a contract."""

    def __init__(self, contracts: Sequence[engine.Terms | None], market: engine.Market) -> None:
        self.places = [place for place, one in enumerate(contracts) if one]
        self.book = engine.Book([one for one in contracts if one], market)

    def each(self, work: Callable[..., Floats], figures: Floats) -> Floats:
        results = np.full(len(figures), nan)
        if self.places:
            within = np.arange(len(self.places))
            results[self.places] = work(self.book, within, figures[self.places])
        return results
