"""Papers as the estimator takes them, and their rates as spreads at duration and back."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import cache, cached_property
from math import nan
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from instruments.parties import groups_of
from instruments.products import PRODUCTS, AssetClass, Family
from instruments.ratings import RANKS
from mam.core.calendars import LAST_DAY, Ints
from mam.core.parsing import fold
from mam.core.rounding import Flags, Floats
from pricing import engine
from pricing.engine import estimator
from pricing.engine.arithmetic import YEAR
from pricing.engine.estimator import NONE, Index
from pricing.engine.terms import contract_rate
from pricing.market.credit.ratings import rating_of
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper

_FAMILIES = {
    **dict.fromkeys(Family, estimator.Family.SECURITISED),
    **dict.fromkeys(
        (Family.BANK_SENIOR, Family.BANK_SUBORDINATED, Family.DPGE), estimator.Family.BANK
    ),
    Family.CORPORATE: estimator.Family.CORPORATE,
}
_INDEXES = {
    engine.QuoteForm.SPREAD: Index.DI,
    engine.QuoteForm.PERCENT: Index.PERCENT_OF_CDI,
    engine.QuoteForm.YIELD: Index.FIXED,
    engine.QuoteForm.REAL_YIELD: Index.INFLATION,
}
_COLUMNS = (
    *("key", "party", "sister", "group", "family", "exempt", "issue_age"),
    *("rating", "sector", "guaranteed", "subordinated"),
)


def is_credit(paper: Paper) -> bool:
    """Whether it is private credit, with terms enough to have a rate."""
    terms, contract = paper.terms, paper.contract
    if terms is None or contract is None:
        return False
    return contract.method == engine.CREDIT and _is_of_credit(terms.product)


def contract_in(paper: Paper) -> engine.Terms:
    assert paper.contract
    return paper.contract


class Measured:
    """Some private credit on the pricing day. Each array has one item for each paper."""

    def __init__(
        self,
        inputs: Inputs,
        papers: Sequence[Paper],
        book: engine.Book | None = None,
        places: Sequence[int] = (),
    ) -> None:
        """`places` says where each paper is in `book`, if one that has them is at hand."""
        self.inputs, self.papers = inputs, papers
        if book is None:
            book = engine.Book([contract_in(paper) for paper in papers], inputs.market)
            places = range(len(papers))
        self.book, self.places = book, np.array(places, np.int64)
        self.contracts = contracts = [book.terms[place] for place in places]
        self.index = np.array([_INDEXES[engine.quote_form(one)] for one in contracts], np.int64)
        self.contract_rates = np.array([float(contract_rate(one)) for one in contracts])

    @cached_property
    def curves(self) -> NDArray[np.object_]:
        """The name of each one's risk-free curve."""
        day = self.inputs.day
        return np.array([engine.risk_free_curve(one, day) for one in self.contracts], object)

    @cached_property
    def durations(self) -> Floats:
        """In du."""
        inputs, day = self.inputs, self.inputs.day
        ends = np.array([one.maturity.toordinal() for one in self.contracts], np.int64)
        # Terms that end beyond the calendar have no price, but must not stop the others.
        ends = ends.clip(day.toordinal(), LAST_DAY.toordinal() - 1)
        terms = inputs.calendar.ranks(ends) - inputs.market.rank
        # At the contract's rate, so that no mark has a say. The term serves where terms fall short.
        durations = self.book.durations_at(self.places, self.contract_rates)
        return np.where(np.isnan(durations), terms, durations.round(2))

    def columns(self, sisters: Mapping[int, int]) -> estimator.Papers:
        inputs, day = self.inputs, self.inputs.day
        groups, rows = inputs.derived(numbered_groups), []
        for paper, contract in zip(self.papers, self.contracts, strict=True):
            terms, start = paper.terms, contract.issue or contract.accrual_start
            assert terms
            party = terms.payer_id or NONE
            family, is_junior = _of_product(terms.product)
            rows.append(
                (
                    paper.id if paper.id > 0 else NONE,
                    party,
                    sisters.get(party, NONE),
                    groups.get(sisters.get(party, party), NONE),
                    family,
                    terms.is_exempt,
                    (day - start).days / 365 if start else nan,
                    RANKS.get(rating_of(paper, inputs), nan),
                    _sector(terms.sector),
                    terms.is_guaranteed,
                    is_junior or terms.subordinated,
                )
            )
        table = np.array(rows, float).reshape(len(rows), len(_COLUMNS))
        columns = dict(zip(_COLUMNS, table.T, strict=True))
        has_rate = (columns["key"] != NONE) & (self.contract_rates != 0)
        return estimator.Papers.of(
            **columns,
            index=self.index,
            duration=np.maximum(self.durations, 1) / YEAR,
            issue_rate=np.where(has_rate, self.contract_rates, nan),
        )

    @np.errstate(all="ignore")
    def spreads(self, rows: Ints, rates: Floats, market: engine.Market) -> Floats:
        """Of these papers' rates on the market's day. NaN where that day lacks the curve."""
        ago = self.inputs.market.rank - market.rank
        base, index = self._base(rows, market, ago), self.index[rows]
        one_day = np.expm1(np.log1p(base) / YEAR)
        in_percent = index == Index.PERCENT_OF_CDI
        growth = np.where(in_percent, (1 + one_day * rates / 100) ** YEAR, 1 + rates / 100)
        return np.where(index == Index.DI, rates, (growth / (1 + base) - 1) * 100)

    @np.errstate(all="ignore")
    def rates(self, spreads: Floats) -> Floats:
        """The inverse of `spreads` on the pricing day, for one or more rows of all the papers."""
        base = self._base(np.arange(len(self.papers)), self.inputs.market, 0)
        growth = (1 + base) * (1 + spreads / 100)
        percent = np.expm1(np.log(growth) / YEAR) / np.expm1(np.log1p(base) / YEAR) * 100
        rates = np.where(self.index == Index.PERCENT_OF_CDI, percent, (growth - 1) * 100)
        return np.where(self.index == Index.DI, spreads, rates)

    def risk_free(self) -> Floats:
        """In % a year at each one's duration. NaN for DI+ paper, whose rate is its spread."""
        return self._base(np.arange(len(self.papers)), self.inputs.market, 0) * 100

    def _base(self, rows: Ints, market: engine.Market, ago: int) -> Floats:
        """The risk-free rate at each one's duration, as a fraction."""
        base, names = np.full(len(rows), nan), self.curves[rows]
        for name in set(names[self.index[rows] != Index.DI]):
            try:
                curve = market.curve(name)
            except engine.MissingInput:
                continue
            own = names == name
            base[own] = curve.rates_at(self.durations[rows[own]] + ago) / 100
        return base


def by_day(days: Ints, rows: Flags) -> Iterator[tuple[date, Ints]]:
    """The places of these rows, for each ordinal that they have."""
    for day in np.unique(days[rows]).tolist():
        yield date.fromordinal(day), np.flatnonzero(rows & (days == day))


def numbered_groups(inputs: Inputs) -> Mapping[int, int]:
    """By party, a number for its economic group."""
    named = groups_of(inputs.snapshot, inputs.merges)
    return {party: crc32(fold(name).encode()) for party, name in named.items()}


@cache
def _is_of_credit(code: str) -> bool:
    """A repo pays the rate of its collateral."""
    product = PRODUCTS[code]
    return product.family is not None and product.asset_class is not AssetClass.REPO


@cache
def _of_product(code: str) -> tuple[estimator.Family, bool]:
    """Its family, and whether all of it is subordinated."""
    family = PRODUCTS[code].family
    assert family
    return _FAMILIES[family], family is Family.BANK_SUBORDINATED


@cache
def _sector(name: str) -> int:
    return crc32(fold(name).encode()) if name else NONE
