"""The schedules of many private-credit papers at once: `schedule.steps_of` on arrays.

Every array is flat, along one of two axes, which the comments name in brackets:

    [paper]  one item for each paper, in the order of `terms`
    [flow]   one for each period still to be paid: all of paper 0's by date, then paper 1's...

`per_paper[owner]` repeats a paper's value for each of its flows, and `per_flow[first]` picks each
paper's next flow. A day is an ordinal (`date.toordinal`) or a rank (`Calendar.rank`, which numbers
the business days, so that the difference of two ranks is a du).

Take a market at rank 250. Paper 0 started at 100, paid interest at 226, repays 40% at 352 and
matures at 478. Paper 1 started at 150 and pays everything at 402.

    [paper]  start      100  150        [flow]  owner           0    0     1
             last_paid  226   -1                begin         226  352   150
             counts       2    1                end           352  478   402
             first        0    2                owed_before  100%  60%  100%
                                                owed_after    60%    0     0
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np

from mam.core.calendars import Ints
from mam.core.rounding import Flags, to_units
from pricing.engine.arithmetic import starts_of
from pricing.engine.market import Market
from pricing.engine.months import month_of, ordinals_in, split
from pricing.engine.schedule import PERCENT_PLACES, repayments
from pricing.engine.terms import (
    AMORTISATION,
    BALANCE_AMORTISATION,
    CAPITALISATION,
    EXTRAORDINARY,
    INTEREST,
    Terms,
)

# 100% of the issue value, in the whole units in which shares of it are held.
WHOLE = 100 * 10**PERCENT_PLACES

_OF_BALANCE = 3
_KINDS = {AMORTISATION: 0, INTEREST: 1, CAPITALISATION: 2} | dict.fromkeys(
    (BALANCE_AMORTISATION, EXTRAORDINARY), _OF_BALANCE
)
# A rank fits 16 bits, so `paper << 16 | rank` is one key that sorts by paper and then by day.
_RANK_BITS = 16


def column(values: Sequence[Hashable], convert: Callable[[Any], float], dtype: type) -> Any:
    """An array of converted values. Terms repeat a lot, so each distinct one is converted once."""
    converted = {value: convert(value) for value in set(values)}
    return np.fromiter(map(converted.__getitem__, values), dtype, len(values))


class Schedules:
    """The periods still to be paid, for terms that have passed `check_credit`.

    A paper is `irregular` if its terms have `amortises_balance`, or if it capitalises interest, is
    repaid in full before maturity, or has nothing left to pay. Its flows here are then
    meaningless, and the caller must use `steps_of`.
    """

    start: Ints  # [paper] rank from which it accrues
    last_paid: Ints  # [paper] rank of its latest payment, or -1 if there was none
    counts: Ints  # [paper] how many flows it has: at least one
    first: Ints  # [paper] index of its first flow
    irregular: Flags  # [paper]
    owner: Ints  # [flow] index of its paper
    begin: Ints  # [flow] rank on which the period starts
    end: Ints  # [flow] rank on which it is paid
    owed_before: Ints  # [flow] principal owed during the period, out of `WHOLE`
    owed_after: Ints  # [flow] principal owed after the payment, out of `WHOLE`

    def __init__(self, terms: Sequence[Terms], market: Market) -> None:
        self._market = market
        count = len(terms)
        self.start = market.calendar.ranks(_ordinals(t.accrual_start or t.issue for t in terms))
        maturity = _ordinals(t.maturity for t in terms)  # [paper] ordinal
        last = market.calendar.ranks(maturity)  # [paper] rank
        self.irregular = np.array([t.amortises_balance for t in terms], dtype=bool)
        self.irregular |= last <= np.maximum(self.start, market.paid_rank)

        holders, days, kinds, shares = _events(terms)
        self.irregular[holders[kinds == _KINDS[CAPITALISATION]]] = True
        listed = np.zeros(count, dtype=bool)  # [paper] whether its events give its interest dates
        listed[holders[kinds == _KINDS[INTEREST]]] = True
        payers, coupon_days = self._coupons(terms, maturity, listed)

        ranks = market.calendar.ranks(days)  # [event]
        shares *= kinds == _KINDS[AMORTISATION]
        self._restate(terms, holders, ranks, shares, np.unique(holders[kinds == _OF_BALANCE]))

        # [date] every date that ends a period, unsorted: generated coupons, events, maturities.
        owner = np.concatenate([payers, holders, np.arange(count)])
        end = np.concatenate([market.calendar.ranks(coupon_days), ranks, last])  # rank
        repaid = np.zeros(len(owner), dtype=np.int64)  # out of WHOLE
        repaid[len(payers) : len(payers) + len(holders)] = shares
        self._lay_out(owner << _RANK_BITS | np.minimum(end, last[owner]), repaid, last)

    def _restate(
        self, terms: Sequence[Terms], holders: Ints, ranks: Ints, shares: Ints, papers: Ints
    ) -> None:
        """Put in `shares` what these papers, which amortise their balance, repay of the issue.

        Each share depends on the one before, so they are worked out in decimals. The arrays but
        `papers` are per event, and a day's first event takes all that the day repays.
        """
        for paper, first in zip(papers.tolist(), np.searchsorted(holders, papers), strict=True):
            repaid = repayments(terms[paper], self._market.calendar)
            own = slice(first, first + len(terms[paper].events))
            shares[own] = [_share(repaid.pop(rank, None)) for rank in ranks[own].tolist()]

    def _coupons(self, terms: Sequence[Terms], maturity: Ints, listed: Flags) -> tuple[Ints, Ints]:
        """The interest dates of the papers that list none. Per coupon: its paper and its ordinal.

        The arguments, and all that is worked out before `owner`, are per paper.
        """
        first = _ordinals(t.first_coupon or t.maturity for t in terms)
        (month, day), (last_month, last_day) = split(first), split(maturity)
        if called := [paper for paper, t in enumerate(terms) if t.final]:
            last_day[called] = [terms[paper].deed_maturity.day for paper in called]
        # A first coupon that was only rolled to a business day, or cut by a short month, does not
        # set the day of the month: the maturity does. See `schedule._interest_days`.
        usual, ranks = ordinals_in(month, last_day), self._market.calendar.ranks
        moved = (usual <= first) & (ranks(usual) == ranks(first))
        day[moved] = last_day[moved]
        # Months between coupons. Where none is given, a huge interval leaves just the first date.
        every = np.array([t.coupon_months or 10_000 for t in terms], dtype=np.int64)
        # Old coupons are skipped, but for the last two or so: one of them began the current period.
        skipped = ((month_of(self._market.day) - month) // every - 2).clip(0)
        month += skipped * every
        counts = np.maximum((last_month - month) // every + 1, 0) * ~listed
        # [coupon] its paper, and its place among that paper's: counts 2, 1 give 0 0 1 and 0 1 0.
        owner = np.repeat(np.arange(len(terms)), counts)
        nth = np.arange(len(owner)) - starts_of(counts)[owner]
        return owner, ordinals_in(month[owner] + nth * every[owner], day[owner])

    def _lay_out(self, keys: Ints, repaid: Ints, last: Ints) -> None:
        """Turn dates into flows. `keys` and `repaid` are per date, and `last` is per paper."""
        order = np.argsort(keys, kind="stable")
        # From here `repaid` is a running total, which carries on from one paper to the next.
        keys, repaid = keys[order], np.cumsum(repaid[order])
        # Of a paper's dates on one business day keep the last, whose total includes the others.
        distinct = np.diff(keys, append=-1) != 0
        keys, repaid = keys[distinct], repaid[distinct]
        # [period] past ones included: its paper, and the rank on which it ends.
        owner, end = keys >> _RANK_BITS, keys & (1 << _RANK_BITS) - 1
        # [paper] how many periods it has, and the indices of its first and its final one.
        counts = np.bincount(owner, minlength=len(last))
        first = starts_of(counts)
        final = first + counts - 1

        # [period] what is owed after it. The total that earlier papers repaid is taken off first.
        owed = WHOLE - (repaid - np.concatenate([[0], repaid])[first][owner])
        owed[final] = 0
        # [period] the balance and the end of the period before, reset at each paper's first.
        before, previous = np.roll(owed, 1), np.roll(end, 1)
        before[first], previous[first] = WHOLE, 0
        self.irregular[owner[before <= 0]] = True

        # The flows are the periods not yet paid. The final one always stays, so that no paper
        # is left without a flow.
        start = self.start[owner]
        due = end > np.maximum(start, self._market.paid_rank)
        due[final] = True
        self.owner, self.end = owner[due], end[due]
        self.begin = np.maximum(previous, start)[due]
        self.owed_before, self.owed_after = before[due], owed[due]
        self.counts = np.bincount(self.owner, minlength=len(last))
        self.first = starts_of(self.counts)
        running = self.begin[self.first]  # [paper] rank on which the current period began
        self.last_paid = np.where(running > self.start, running, -1)


def _ordinals(days: Iterable[Any]) -> Ints:
    return np.fromiter(map(date.toordinal, days), np.int64)


def _events(terms: Sequence[Terms]) -> tuple[Ints, Ints, Ints, Ints]:
    """Per listed event: its paper, its ordinal, its code in `_KINDS` and its share of `WHOLE`."""
    events = [event for t in terms for event in t.events]
    holders = np.repeat(np.arange(len(terms)), np.array([len(t.events) for t in terms], dtype=int))
    kinds = np.array([_KINDS[event.kind] for event in events], dtype=np.int64)
    shares = column([event.percent for event in events], _share, np.int64)
    return holders, _ordinals([event.day for event in events]), kinds, shares


def _share(percent: Decimal | None) -> int:
    return to_units(percent, PERCENT_PLACES) if percent and 0 < percent <= 100 else 0
