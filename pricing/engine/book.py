"""Many assets priced at once. The answers equal `explain`'s to the last digit.

A book sorts its papers into `FlowTable`s, one for each group that is discounted the same way:

    usual private credit   _Batch: Schedules, then CreditArrays, then a FlowTable
    all other papers       `reference`, in decimals and one at a time, then a FlowTable

An array here has one item for each paper of the book, [book], in the order of `terms`. A table or
a batch holds only some papers, and its `members` are their indices in the book. With members
[0, 2], `rates[members]` hands it the first and third rates, and `units[members] = ...` puts its
two answers back. A "gap" is the `MissingInput` that says why a paper has no answer.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import cached_property
from math import nan
from typing import Any, NamedTuple

import numpy as np

from mam.core.calendars import Ints
from mam.core.messages import msg
from mam.core.rounding import Floats, to_units
from pricing.engine import reference
from pricing.engine.arithmetic import exact
from pricing.engine.credit_arrays import CreditArrays
from pricing.engine.discounting import NO_RATE, Discounting, unusable_rate
from pricing.engine.flow_table import FlowTable
from pricing.engine.market import Market
from pricing.engine.results import MissingInput
from pricing.engine.schedule_arrays import Schedules
from pricing.engine.terms import CREDIT, QuoteForm, Terms, quote_form
from pricing.engine.validity import bad_terms, check_credit

Results = list[Decimal | MissingInput]

# Few enough assets for a batch's arrays to stay in the processor's cache.
_BATCH_SIZE = 4096
_NO_RATE = MissingInput(NO_RATE, "rate")
_NO_PU = MissingInput(msg("Supply a PU for this asset."), "rate")


class _Row(NamedTuple):
    """One asset's payments as the decimal path built them, in a `FlowTable`'s units."""

    place: int  # its index in the book
    du: list[int]  # [flow]
    amounts: list[int]  # [flow]
    vna: int | None


class _Batch:
    """Private credit on one index and quoted one way, with its places in the book."""

    def __init__(self, members: list[int], book: Book) -> None:
        self.members = np.array(members)  # [paper] its index in the book
        self.terms = [book.terms[i] for i in members]
        self.market = book.market
        self.plan = Schedules(self.terms, book.market)

    @cached_property
    def arrays(self) -> CreditArrays:
        with np.errstate(all="ignore"):
            return CreditArrays(self.terms, self.terms[0].index, self.plan, self.market)

    @np.errstate(all="ignore")
    def table(self) -> FlowTable | None:
        """The payments of the members that are not doubtful, or None if all are."""
        try:
            discounting = reference.discounting_of(self.terms[0], self.market)
            amounts, doubtful = self.arrays.amounts()
        except MissingInput:
            return None
        if doubtful.all():
            return None
        plan, sure = self.plan, ~doubtful  # [paper]
        rows = sure[plan.owner]  # [flow]
        du = plan.end[rows] - self.market.rank
        return FlowTable(discounting, self.members[sure], plan.counts[sure], du, amounts[rows])


class Book:
    """Each method answers in the order of `terms`, with a `MissingInput` where it has no answer.

    Private credit's payments are built on arrays. Those of federal bonds, of paper with a rare
    clause and of doubtful paper are built in decimals, which also says what input is missing.
    """

    @exact
    def __init__(self, terms: Sequence[Terms], market: Market) -> None:
        self.terms = terms = [one.on(market.day) if one.final else one for one in terms]
        self.market = market
        self._gaps: dict[int, MissingInput] = {}
        groups = defaultdict(list)
        for i, asset in enumerate(terms):
            if asset.method == CREDIT and not asset.has_rare_clause:
                try:
                    check_credit(asset)
                except MissingInput:
                    continue
                groups[asset.index, bool(asset.rate), asset.over_curve].append(i)
        self._batches = [
            _Batch(members[start : start + _BATCH_SIZE], self)
            for members in groups.values()
            for start in range(0, len(members), _BATCH_SIZE)
        ]

    def pu_from_rate(self, rates: Sequence[Decimal | None]) -> Results:
        return self._prices(rates, over_curve=False)

    def pu_from_spread(self, spreads: Sequence[Decimal | None]) -> Results:
        """Each payment discounted at (1 + the paper's risk-free curve) × (1 + its spread)."""
        return self._prices(spreads, over_curve=True)

    def rate_from_pu(self, pus: Sequence[Decimal | None]) -> Results:
        return self._rates(pus, over_curve=False)

    def spread_from_pu(self, pus: Sequence[Decimal | None]) -> Results:
        return self._rates(pus, over_curve=True)

    def duration(self, rates: Sequence[Decimal | None]) -> Results:
        """Macaulay duration in du, cut at two decimals as ANBIMA shows it."""
        floats = self._floats(rates)
        tables, gaps = self._tables_for(floats, over_curve=False)
        days = np.full(len(self.terms), nan)  # [book] du
        for table in tables:
            days[table.members] = table.durations(floats[table.members], _picker(table, rates))
        # Hundredths of a du. The 1e-9 keeps float error from truncating 12.34 to 12.33.
        units = (np.nan_to_num(days) * 100 + 1e-9).astype(np.int64)
        return self._results(
            units, 2, ~np.isnan(days), lambda i: gaps.get(i) or _rate_gap(rates[i])
        )

    def pu_par(self) -> Results:
        units = np.zeros(len(self.terms), dtype=np.int64)  # [book] millionths
        sure = np.zeros(len(self.terms), dtype=bool)  # [book] whether the arrays gave it
        for batch in self._batches:
            units[batch.members], sure[batch.members] = batch.arrays.pu_par, ~batch.arrays.doubtful
        return self._results(units, 6, sure, self._exact_par)

    def last_payment_days(self) -> list[date | None]:
        """The latest day, up to the market's, on which each asset paid cash. Needs no index."""
        ranks = np.full(len(self.terms), -1)  # [book] calendar rank, or -1 for no payment
        sure = np.zeros(len(self.terms), dtype=bool)  # [book] whether the arrays gave it
        for batch in self._batches:
            ranks[batch.members], sure[batch.members] = batch.plan.last_paid, ~batch.plan.irregular
        day_at = self.market.calendar.day_at
        days = [None if rank < 0 else day_at(rank) for rank in np.where(sure, ranks, -1).tolist()]
        for i in np.flatnonzero(~sure).tolist():
            with suppress(MissingInput):
                days[i] = reference.last_payment_day(self.terms[i], self.market)
        return days

    # For evidence, which has many figures of one paper and needs no decimals. Each takes a figure
    # for each of `places`, which are indices in the book and may repeat, and gives NaN for a gap.

    def rates_at(self, places: Ints, pus: Floats) -> Floats:
        return self._each(places, pus * 1e6, FlowTable.rates)

    def pus_at(self, places: Ints, rates: Floats) -> Floats:
        units = self._each(places, rates, FlowTable.prices)
        return np.where(units > 0, units / 1e6, nan)

    def durations_at(self, places: Ints, rates: Floats) -> Floats:
        return self._each(places, rates, FlowTable.durations)

    @cached_property
    def pars(self) -> Floats:
        """[book] `pu_par` in floats."""
        return self._floats([par if isinstance(par, Decimal) else None for par in self.pu_par()])

    def next_payments(self) -> Floats:
        """[book] The du to each paper's next payment."""
        days = np.full(len(self.terms), nan)
        for table in self.tables:
            days[table.members] = table.next_payments()
        return days

    def _each(
        self, places: Ints, figures: Floats, work: Callable[[FlowTable, Floats], Any]
    ) -> Floats:
        results = np.full(len(places), nan)
        for table in self.tables:
            rows = np.full(len(self.terms), -1)  # [book] its index in this table
            rows[table.members] = np.arange(len(table.members))
            own = (rows[places] >= 0) & ~np.isnan(figures)
            if own.any():
                results[own] = work(table.repeated(rows[places[own]]), figures[own])
        return results

    @cached_property
    def tables(self) -> list[FlowTable]:
        """The payments of every asset that has no gap, built on first use."""
        tables = [table for batch in self._batches if (table := batch.table())]
        left = np.ones(len(self.terms), dtype=bool)  # [book] whether it is in no table yet
        for table in tables:
            left[table.members] = False
        return tables + self._exact_tables(np.flatnonzero(left).tolist())

    def _prices(self, rates: Sequence[Decimal | None], over_curve: bool) -> Results:
        floats = self._floats(rates)
        tables, gaps = self._tables_for(floats, over_curve)
        units = self._units(tables, floats, rates)
        return self._results(units, 6, units > 0, lambda i: gaps.get(i) or _rate_gap(rates[i]))

    def _units(
        self, tables: list[FlowTable], rates: Floats, decimals: Sequence[Any] | None
    ) -> Ints:
        """[book] The PU in millionths at each rate in %, or 0 where there is none."""
        units = np.zeros(len(self.terms), dtype=np.int64)
        for table in tables:
            units[table.members] = table.prices(rates[table.members], _picker(table, decimals))
        return units

    def _rates(self, pus: Sequence[Decimal | None], over_curve: bool) -> Results:
        prices = np.round(self._floats(pus) * 1e6, 3)  # [book] millionths, NaN if not given
        tables, gaps = self._tables_for(prices, over_curve)
        rates = np.full(len(self.terms), nan)  # [book] %
        for table in tables:
            rates[table.members] = table.rates(prices[table.members])
        units = np.rint(np.nan_to_num(rates) * 1e6).astype(np.int64)
        return self._results(units, 6, ~np.isnan(rates), lambda i: gaps.get(i) or _pu_gap(pus[i]))

    def _tables_for(
        self, values: Floats, over_curve: bool
    ) -> tuple[list[FlowTable], dict[int, MissingInput]]:
        """The tables cut down to the papers whose value is not NaN, and the gaps by index."""
        whole = self.tables
        tables, gaps = [], dict(self._gaps)
        for table in whole:
            wanted = ~np.isnan(values[table.members])  # [paper] of this table
            if not wanted.any():
                continue
            discounting = table.discounting
            if over_curve:
                # A table's members share their risk-free curve.
                sample = self.terms[table.members[0]]
                try:
                    discounting = reference.spread_discounting(sample, self.market)
                except MissingInput as lack:
                    gaps |= dict.fromkeys(table.members.tolist(), lack.with_traceback(None))
                    continue
            tables.append(table.part(wanted, discounting))
        return tables, gaps

    def _exact_tables(self, places: list[int]) -> list[FlowTable]:
        """Build these papers' payments in decimals. One that lacks an input goes to `_gaps`."""
        market = self.market
        groups: dict[tuple[Discounting, str, bool], list[_Row]] = defaultdict(list)
        for i in places:
            terms = self.terms[i]
            try:
                vna = reference.quoted_vna(terms, reference.accrue(terms, market))
                payments = reference.project(terms, market)
                discounting = reference.discounting_of(terms, market)
            except MissingInput as lack:
                self._gaps[i] = lack.with_traceback(None)
                continue
            du = [market.calendar.count(market.day, payment.day) for payment in payments]
            amounts = [to_units(p.amount, discounting.precision.flow_places) for p in payments]
            row = _Row(i, du, amounts, None if vna is None else to_units(vna, 6))
            groups[discounting, reference.risk_free_curve(terms, market.day), vna is None].append(
                row
            )
        return [_table_of(discounting, rows) for (discounting, *_), rows in groups.items()]

    def _exact_par(self, i: int) -> Decimal | MissingInput:
        try:
            par = reference.accrue(self.terms[i], self.market).pu_par
        except MissingInput as lack:
            return lack.with_traceback(None)
        return bad_terms(msg("A discount bond has no PU par.")) if par is None else par

    def _floats(self, values: Sequence[Decimal | None]) -> Floats:
        if len(values) != len(self.terms):
            raise ValueError(f"Expected {len(self.terms)} values, got {len(values)}.")
        return np.array([nan if value is None else float(value) for value in values])

    @exact
    def _results(
        self,
        units: Ints,
        places: int,
        sure: Any,
        otherwise: Callable[[int], Decimal | MissingInput],
    ) -> Results:
        """`units` as decimals (1234 at 2 places is 12.34), or `otherwise(i)` where not `sure`."""
        results: Results = list(map(Decimal(1).scaleb(-places).__mul__, units.tolist()))
        for i in np.flatnonzero(~sure).tolist():
            results[i] = otherwise(i)
        return results


def spreads_of(terms: Sequence[Terms], market: Market, rates: Sequence[Decimal | None]) -> Results:
    """The spread that gives the same PU as each rate, quoted as `quote_form` says."""
    results: Results = [_NO_RATE if rate is None else rate for rate in rates]
    places = [
        i
        for i, (asset, rate) in enumerate(zip(terms, rates, strict=True))
        if rate is not None
        and asset.method != "LFT"
        and quote_form(asset.on(market.day)) is not QuoteForm.SPREAD
    ]
    book = Book([terms[i] for i in places], market)
    pus = book.pu_from_rate([rates[i] for i in places])
    spreads = book.spread_from_pu([None if isinstance(pu, MissingInput) else pu for pu in pus])
    for i, pu, spread in zip(places, pus, spreads, strict=True):
        results[i] = pu if isinstance(pu, MissingInput) else spread
    return results


def _rate_gap(rate: Decimal | None) -> MissingInput:
    return _NO_RATE if rate is None else unusable_rate(rate)


def _pu_gap(pu: Decimal | None) -> MissingInput:
    if pu is None:
        return _NO_PU
    return MissingInput(msg("Correct the PU: no rate gives %(pu)s.", pu=pu), "rate")


def _table_of(discounting: Discounting, rows: list[_Row]) -> FlowTable:
    return FlowTable(
        discounting,
        members=np.array([row.place for row in rows]),
        counts=np.array([len(row.du) for row in rows]),
        du=np.concatenate([row.du for row in rows]),
        amounts=np.concatenate([row.amounts for row in rows]),
        vna=None if rows[0].vna is None else np.array([row.vna for row in rows]),
    )


def _picker(table: FlowTable, decimals: Sequence[Any] | None) -> Callable[[int], Decimal] | None:
    """Looks up the book's `decimals` by a paper's index in this table."""
    return None if decimals is None else lambda i: decimals[table.members[i]]
