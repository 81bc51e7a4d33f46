"""The schedules of many private-credit assets at once, as flat arrays."""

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
from pricing.engine.schedule import PERCENT_PLACES
from pricing.engine.terms import AMORTISATION, CAPITALISATION, INTEREST, Terms

WHOLE = 100 * 10**PERCENT_PLACES

_KINDS = {AMORTISATION: 0, INTEREST: 1, CAPITALISATION: 2}
# A rank fits 16 bits, so an asset and a day make one number to sort by.
_RANK_BITS = 16


def column(values: Sequence[Hashable], convert: Callable[[Any], float], dtype: type) -> Any:
    """An array of converted values. Terms repeat a lot, so each distinct one is converted once."""
    converted = {value: convert(value) for value in set(values)}
    return np.fromiter(map(converted.__getitem__, values), dtype, len(values))


class Schedules:
    """The periods still to be paid, as `schedule.steps_of` gives them, for checked terms.

    Per asset: `start` and `last_paid` (ranks, -1 for none), `counts`, `first` (its first row),
    and `irregular` for those that these arrays do not describe. Each asset has at least one row.
    Per row: `owner`, `begin` and `end` (ranks), `owed_before` and `owed_after` (out of `WHOLE`).
    """

    def __init__(self, terms: Sequence[Terms], market: Market) -> None:
        self._market = market
        count = len(terms)
        self.start = market.calendar.ranks(_ordinals(t.accrual_start or t.issue for t in terms))
        maturity = _ordinals(t.maturity for t in terms)
        last = market.calendar.ranks(maturity)
        self.irregular = np.array([t.amortises_balance for t in terms], dtype=bool)
        self.irregular |= last <= np.maximum(self.start, market.paid_rank)

        holders, days, kinds, shares = _events(terms)
        self.irregular[holders[kinds == _KINDS[CAPITALISATION]]] = True
        listed = np.zeros(count, dtype=bool)
        listed[holders[kinds == _KINDS[INTEREST]]] = True
        payers, coupon_days = self._coupons(terms, maturity, listed)

        owner = np.concatenate([payers, holders, np.arange(count)])
        end = market.calendar.ranks(np.concatenate([coupon_days, days, maturity]))
        repaid = np.zeros(len(owner), dtype=np.int64)
        repaid[len(payers) : len(payers) + len(holders)] = shares * (kinds == _KINDS[AMORTISATION])
        self._lay_out(owner << _RANK_BITS | np.minimum(end, last[owner]), repaid, last)

    def _coupons(self, terms: Sequence[Terms], maturity: Ints, listed: Flags) -> tuple[Ints, Ints]:
        """Generated interest dates, from shortly before the market's day."""
        first = _ordinals(t.first_coupon or t.maturity for t in terms)
        (month, day), (last_month, last_day) = split(first), split(maturity)
        usual, ranks = ordinals_in(month, last_day), self._market.calendar.ranks
        moved = (usual <= first) & (ranks(usual) == ranks(first))
        day[moved] = last_day[moved]
        # With no interval, one that overshoots any maturity leaves just the first date.
        every = np.array([t.coupon_months or 10_000 for t in terms], dtype=np.int64)
        skipped = ((month_of(self._market.day) - month) // every - 2).clip(0)
        month += skipped * every
        counts = np.maximum((last_month - month) // every + 1, 0) * ~listed
        owner = np.repeat(np.arange(len(terms)), counts)
        nth = np.arange(len(owner)) - starts_of(counts)[owner]
        return owner, ordinals_in(month[owner] + nth * every[owner], day[owner])

    def _lay_out(self, keys: Ints, repaid: Ints, last: Ints) -> None:
        order = np.argsort(keys, kind="stable")
        keys, repaid = keys[order], np.cumsum(repaid[order])
        # Of the events on one business day keep the last, which carries their running total.
        distinct = np.diff(keys, append=-1) != 0
        keys, repaid = keys[distinct], repaid[distinct]
        owner, end = keys >> _RANK_BITS, keys & (1 << _RANK_BITS) - 1
        counts = np.bincount(owner, minlength=len(last))
        first = starts_of(counts)
        final = first + counts - 1

        owed = WHOLE - (repaid - np.concatenate([[0], repaid])[first][owner])
        owed[final] = 0
        before, previous = np.roll(owed, 1), np.roll(end, 1)
        before[first], previous[first] = WHOLE, 0
        self.irregular[owner[before <= 0]] = True

        start = self.start[owner]
        due = end > np.maximum(start, self._market.paid_rank)
        due[final] = True
        self.owner, self.end = owner[due], end[due]
        self.begin = np.maximum(previous, start)[due]
        self.owed_before, self.owed_after = before[due], owed[due]
        self.counts = np.bincount(self.owner, minlength=len(last))
        self.first = starts_of(self.counts)
        running = self.begin[self.first]
        self.last_paid = np.where(running > self.start, running, -1)


def _ordinals(days: Iterable[Any]) -> Ints:
    return np.fromiter(map(date.toordinal, days), np.int64)


def _events(terms: Sequence[Terms]) -> tuple[Ints, Ints, Ints, Ints]:
    events = [event for t in terms for event in t.events]
    holders = np.repeat(np.arange(len(terms)), np.array([len(t.events) for t in terms], dtype=int))
    kinds = np.array([_KINDS[event.kind] for event in events], dtype=np.int64)
    shares = column([event.percent for event in events], _share, np.int64)
    return holders, _ordinals([event.day for event in events]), kinds, shares


def _share(percent: Decimal | None) -> int:
    return to_units(percent, PERCENT_PLACES) if percent and 0 < percent <= 100 else 0
