"""One day's trades and ANBIMA's rates, read in bulk and cleaned with what that day knew."""

from collections.abc import Callable, Collection, Sequence, Set
from datetime import date
from typing import Any

import numpy as np
from django.db.models import FloatField, Q, QuerySet
from django.db.models.functions import Cast

from mam.core.calendars import Ints
from mam.core.rounding import Floats
from marketdata.models import PublishedPrice, Trade
from marketdata.trades import trades_of_day, with_merges
from pricing import engine
from pricing.engine.arithmetic import YEAR
from pricing.engine.estimator import Index, Kind
from pricing.engine.indices import DI_CURVE
from pricing.market.estimates import evidence as why
from pricing.market.estimates.evidence import Evidence
from pricing.market.estimates.measures import Measured
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.published_rates import rate_for

# Gives the private credit among some codes, as it stood on a day.
Lookup = Callable[[Inputs, Set[str]], dict[str, Paper]]

# For this many days after its issue, paper that trades at par is being placed.
PLACEMENT_DAYS = 30
# In % of the PU, how near par a trade is at par.
_AT_PAR = 0.005
# In points, how far a reported rate may be from that of its PU.
_SAME_RATE = 1.0
# In calendar days.
_LONGEST_LAG = 90


def observed_on(then: Inputs, lookup: Lookup, codes: Collection[str] | None = None) -> Evidence:
    """Of all paper, or for a page, of these codes with even the cancelled and the retail trades."""
    rates, trades = _published(then, codes), _trades(then, codes)
    named = {row[0] for row in (*rates, *trades)}
    twins = {twin: kept for twin, kept in then.merges.codes.items() if twin in named}
    papers = lookup(then, named.difference(twins).union(twins.values()))
    find = (papers | {twin: papers[kept] for twin, kept in twins.items() if kept in papers}).get
    published = _of_published(then, [(paper, row) for row in rates if (paper := find(row[0]))])
    traded = [(paper.id, *row[1:]) for row in trades if (paper := find(row[0]))]
    only_pus = np.isnan(published.rate)
    needed = {row[0] for row in traded}.union(published.paper[only_pus].tolist())
    if not needed:
        return published
    measured = Measured(then, sorted(p for p in papers.values() if p.id in needed))
    read_pus(measured, published, np.flatnonzero(only_pus))
    return Evidence.joined([published, _of_trades(measured, traded)] if traded else [published])


def typed_on(then: Inputs) -> list[Trade]:
    """The few that are read as `Deal`s: new issues, and trades that state their own unit."""
    rows = then.derived(_of_the_day).filter(publisher=Trade.Publisher.TEMPLATE)
    rows = rows.filter(Q(origin=Trade.Origin.ISSUE) | ~Q(unit=""), cancelled=False)
    return with_merges(rows.order_by("pk"), then.merges)


def read_pus(measured: Measured, found: Evidence, places: Ints) -> None:
    """Fill in the rate and the price of these rows, from their PU on the day of `measured`."""
    rows = _rows_of(measured, found.paper[places])
    found.rate[places] = measured.book.rates_at(rows, found.pu[places])
    prices = found.pu[places] / measured.book.pars[rows] * 100
    # ANBIMA's own percentage stands where the terms give no PU par.
    found.price[places] = np.where(np.isnan(prices), found.price[places], prices)


def _of_the_day(then: Inputs) -> QuerySet[Trade]:
    return trades_of_day(then.snapshot, then.day)


def _published(then: Inputs, codes: Collection[str] | None) -> list[Any]:
    rows = PublishedPrice.objects.filter(day=then.day)
    rows = then.snapshot.filter(rows if codes is None else rows.filter(code__in=codes))
    names = "code", "rate", "pu", "par_percent", "publisher", "remuneration"
    in_order = rows.order_by("batch_id", "pk").values_list(*names, named=True)
    return list({row.code: row for row in in_order}.values())


def _of_published(then: Inputs, rows: list[tuple[Paper, Any]]) -> Evidence:
    found = Evidence.of(
        [paper.id for paper, _ in rows],
        kind=Kind.ANBIMA,
        day=then.day.toordinal(),
        rate=[rate_for(paper.contract, then.day, row) for paper, row in rows],
        pu=[row.pu for _, row in rows],
    )
    for place in np.flatnonzero(np.isnan(found.rate)):
        found.price[place] = rows[place][1].par_percent or np.nan
    return found.take(~np.isnan(found.rate) | (found.pu > 0))


def _trades(then: Inputs, codes: Collection[str] | None) -> list[tuple[Any, ...]]:
    figures = [Cast(name, FloatField()) for name in ("rate", "pu", "volume", "quantity")]
    rows = then.derived(_of_the_day).filter(origin=Trade.Origin.SECONDARY, unit="")
    if codes is None:
        rows = rows.alias(size=figures[2]).filter(
            cancelled=False, size__gte=float(then.methodology.retail_trade)
        )
    else:
        rows = rows.filter(code__in=codes)
    return list(rows.order_by("pk").values_list("code", "settlement", "cancelled", *figures))


def _of_trades(measured: Measured, traded: Sequence[tuple[Any, ...]]) -> Evidence:
    then, book = measured.inputs, measured.book
    ids, settled, cancelled, rates, pus, sizes, quantities = zip(*traded, strict=True)
    lag_of = {day: _lag(then, day) for day in set(settled)}
    lags = np.array([lag_of[day] for day in settled])
    found = Evidence.of(
        ids, kind=Kind.TRADE, day=then.day.toordinal(), rate=rates, pu=pus, size=sizes, late=lags
    )
    found.leave_out(np.array(cancelled), why.CANCELLED)
    found.leave_out(found.size < float(then.methodology.retail_trade), why.RETAIL)

    rows = _rows_of(measured, found.paper)
    # A PU is that of the day of settlement, so it is brought back to the trade's.
    paid = (lags > 0) & (book.next_payments()[rows] <= lags)
    worth = np.where(paid, np.nan, found.pu / _carry(measured, rows) ** lags)
    found.price[:] = worth / book.pars[rows] * 100
    _settle_rates(measured, found, rows, worth)
    found.leave_out(np.isnan(found.rate) & paid, why.PAID_BETWEEN)

    starts = [max(one.issue or date.min, one.accrual_start or date.min) for one in book.terms]
    seasoned = np.array([(then.day - start).days > PLACEMENT_DAYS for start in starts])
    at_par = (np.abs(found.price - 100) < _AT_PAR) | (found.rate == measured.contract_rates[rows])
    found.leave_out(at_par & seasoned[rows], why.AT_PAR)
    _join_legs(found, np.array(quantities, float))
    return found


def _lag(then: Inputs, settled: date | None) -> int:
    """In du. A date that is not known, or that cannot be right, is taken as the trade's own."""
    is_later = settled and 0 < (settled - then.day).days <= _LONGEST_LAG
    return then.calendar.count(then.day, settled) if settled and is_later else 0


def _settle_rates(measured: Measured, found: Evidence, rows: Ints, worth: Floats) -> None:
    """Take the PU's rate where none was reported, or where the reported one is in another unit.

    If the two disagree, either the unit or the paper's terms are wrong. The one that is nearer to
    the contract's rate is believed. Where that is the reported one, no PU of that paper is.
    """
    implied, at_issue = measured.book.rates_at(rows, worth), measured.contract_rates[rows]
    in_percent = measured.index[rows] == Index.PERCENT_OF_CDI
    disagree = np.abs(found.rate - implied) > np.where(in_percent, 10, 1) * _SAME_RATE
    wrong_unit = disagree & (np.abs(implied - at_issue) < np.abs(found.rate - at_issue))
    belied = (
        np.bincount(rows, disagree & ~wrong_unit) > np.bincount(rows, ~np.isnan(found.rate)) / 2
    )
    found.price[belied[rows]] = np.nan
    found.leave_out(belied[rows] & np.isnan(found.rate), why.BELIED)
    from_pu = (np.isnan(found.rate) & ~belied[rows]) | wrong_unit
    found.rate[from_pu] = implied[from_pu]


def _carry(measured: Measured, rows: Ints) -> Floats:
    """What each paper's PU grows by in a day: the DI, and for a floater its own margin."""
    try:
        overnight = float(measured.inputs.market.curve(DI_CURVE).rates_at(1)) / 100
    except engine.MissingInput:
        return np.full(len(rows), np.nan)
    index, rates = measured.index[rows], measured.contract_rates[rows] / 100
    one_day = (1 + overnight) ** (1 / YEAR)
    in_percent = np.where(index == Index.PERCENT_OF_CDI, 1 + (one_day - 1) * rates, one_day)
    return np.where(index == Index.DI, one_day * (1 + rates) ** (1 / YEAR), in_percent)


def _join_legs(found: Evidence, quantities: Floats) -> None:
    """A broker buys and sells one quantity on one day. One leg stays, at their median."""
    places = np.flatnonzero(found.kept & ~np.isnan(found.rate + quantities))
    places = places[np.lexsort((found.rate[places], quantities[places], found.paper[places]))]
    is_new = np.ones(len(places), bool)
    is_new[1:] = (np.diff(found.paper[places]) != 0) | (np.diff(quantities[places]) != 0)
    starts = np.flatnonzero(is_new)
    counts = np.diff(starts, append=len(places))
    lower, upper = places[starts + (counts - 1) // 2], places[starts + counts // 2]
    others = np.zeros(len(found), bool)
    others[places] = True
    others[lower] = False
    found.markup[lower] = found.rate[places[starts + counts - 1]] - found.rate[places[starts]]
    for column in (found.rate, found.price):
        column[lower] = (column[lower] + column[upper]) / 2
    found.late[lower] = np.logical_and.reduceat(found.late[places], starts)
    found.leave_out(others, why.OTHER_LEG)


def _rows_of(measured: Measured, ids: Ints) -> Ints:
    """Its papers are in order of id."""
    return np.searchsorted([paper.id for paper in measured.papers], ids)
