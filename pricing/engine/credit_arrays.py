"""The steps of `credit` for many assets at once.

The axes are those of `schedule_arrays`: [paper], and [flow] for each period still to be paid.
Amounts and factors are whole numbers of their last decimal:

    balances            1e-8 of a real   R$ 1,000  is 100_000_000_000
    PUs and payments    1e-6 of a real   R$ 1,000  is   1_000_000_000
    interest factors    1e-9             1.1       is   1_100_000_000
    index factors       1e-8             1.1       is     110_000_000

Floats work out the powers. A paper is flagged as doubtful if their error could change one of its
digits, if an amount is too large, or if an input is missing. `Book` redoes those in decimals.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from mam.core.calendars import Ints
from mam.core.rounding import Flags, Floats, round_floats, to_units, truncate_floats
from pricing.engine.arithmetic import FLOAT_ERROR, YEAR, scale
from pricing.engine.daily import DailySeries
from pricing.engine.indexation import correction
from pricing.engine.indices import BY_ANNIVERSARY, DAILY
from pricing.engine.market import Market
from pricing.engine.results import MissingInput
from pricing.engine.schedule_arrays import WHOLE, Schedules, column
from pricing.engine.terms import Indexation, Terms

_UNIT = 10**8
_NANO = 10**9
# Whole numbers up to here are safe in `scale`.
_LARGEST = 9e17


class CreditArrays:
    """The accrued values and the payments of papers that follow one index."""

    pu_par: Ints  # [paper] millionths of a real; meaningless where `doubtful`
    doubtful: Flags  # [paper]

    def __init__(self, terms: Sequence[Terms], index: str, plan: Schedules, market: Market) -> None:
        self._index, self._plan, self._market = index, plan, market
        self.doubtful = plan.irregular.copy()
        # [paper] the issue value in 1e-8.
        face = column([t.face for t in terms], partial(to_units, places=8), np.int64)
        # [paper] the logarithm of one business day's growth at the fixed coupon.
        self._log_coupon = np.log1p(column([t.coupon for t in terms], float, float) / 100) / YEAR
        indexation = self._indexation(terms) if index in BY_ANNIVERSARY else None

        # [flow] the balance during the period in 1e-8, corrected by the index up to today.
        self._before = scale(face[plan.owner], plan.owed_before, WHOLE)
        if indexation is not None:
            self.doubtful |= face * (indexation / _UNIT) > _LARGEST
            self._before = scale(self._before, indexation[plan.owner], _UNIT)

        # [paper] the rank on which the current period began, and its factor so far in 1e-9.
        since = np.minimum(plan.begin[plan.first], market.rank)
        factor, unsure = _fixed_factors(self._log_coupon * (market.rank - since))
        if index in DAILY:
            self._shares = column([t.share for t in terms], float, float)  # [paper] % of the index
            # [paper] the index's factor since the period began, in 1e-8.
            self._accrued, unknown = market.derived(DailySeries, index).factors(since, self._shares)
            unsure |= unknown | (self._accrued * factor > _LARGEST * 1e6)
            # The product of the two factors, rounded half up to 9 decimals.
            factor = (scale(self._accrued.astype(np.int64), factor, _UNIT // 10) + 5) // 10
        vna = self._before[plan.first]  # [paper] 1e-8
        self.doubtful |= unsure | (vna * (factor / _NANO) > _LARGEST)
        self.pu_par = (vna + _interest(vna, factor, _NANO)) // 100

    def amounts(self) -> tuple[Ints, Flags]:
        """Per flow, its payment in millionths. Per paper, whether its payments are doubtful."""
        plan = self._plan
        # [flow] the logarithm of the fixed coupon's growth over the whole period.
        logs = self._log_coupon[plan.owner] * (plan.end - plan.begin)
        if self._index in DAILY:
            interest, unsure = self._floating_interest(logs)
        else:
            factor, unsure = _fixed_factors(logs)
            unsure |= self._before * (factor / _NANO) > _LARGEST
            interest = _interest(self._before, factor, _NANO * 100)
        # [flow] the balance after the payment: that of the next flow, or 0 after a paper's last.
        after = np.roll(self._before, -1)
        after[plan.first + plan.counts - 1] = 0
        doubtful = self.doubtful.copy()
        doubtful[plan.owner[unsure]] = True
        return interest + (self._before - after) // 100, doubtful

    def _floating_interest(self, logs: Floats) -> tuple[Ints, Flags]:
        """Per flow: the interest projected on the curve, in millionths, and if it is doubtful."""
        plan, market = self._plan, self._market
        # [flow] du from today to the period's start (0 if it has begun) and to its end.
        near, far = (np.maximum(ranks - market.rank, 0) for ranks in (plan.begin, plan.end))
        # Indexed by du: the curve's rate in % a year, and then for one day as a fraction.
        table = market.curve(DAILY[self._index].curve).projected_table(np.concatenate([near, far]))
        one_day = np.expm1(np.log1p(table / 100) / YEAR)
        fractions = self._shares / 100
        # [flow] logarithms of the index's growth from today: `ahead` to the period's end, and
        # `behind` to its start. For a period that has begun, `behind` is minus what has accrued.
        ahead = far * np.log1p(fractions[plan.owner] * one_day[far])
        behind, opening = np.roll(ahead, 1), near[plan.first]
        behind[plan.first] = opening * np.log1p(fractions * one_day[opening])
        behind[plan.first] -= np.log(self._accrued / _UNIT)
        rate = np.expm1(logs + ahead - behind)  # [flow] interest over the period, as a fraction
        balance = self._before / 100  # [flow] millionths
        size = np.abs(logs) + np.abs(ahead) + np.abs(behind) + 1
        whole, unsure = truncate_floats(balance * rate, balance * (1 + rate) * size * FLOAT_ERROR)
        return whole.astype(np.int64), unsure

    def _indexation(self, terms: Sequence[Terms]) -> Ints:
        """Per paper, the index's correction since its start (B3's factor C), in 1e-8.

        It is worked out in decimals, once for each distinct clause and start. 0 means unknown.
        """
        keys = list(zip([t.indexation for t in terms], self._plan.start.tolist(), strict=True))
        factors = column(keys, self._correction, np.int64)
        self.doubtful |= factors == 0
        return factors

    def _correction(self, key: tuple[Indexation, int]) -> int:
        try:
            units = to_units(self._market.derived(correction, *key, self._market.rank).value, 8)
        except MissingInput:
            return 0
        return units if units < _LARGEST else 0


def _fixed_factors(logs: Floats) -> tuple[Ints, Flags]:
    """exp(logs) rounded to whole numbers of 1e-9, and which of them are doubtful."""
    units = np.exp(logs) * _NANO
    whole, unsure = round_floats(units, units * FLOAT_ERROR * (1 + np.abs(logs)))
    return whole.astype(np.int64), unsure


def _interest(balance: Ints, factor: Ints, divisor: int) -> Ints:
    """balance × (factor − 1), truncated. A `divisor` of `_NANO` keeps the balance's unit."""
    gain = factor - _NANO
    return np.sign(gain) * scale(balance, np.abs(gain), divisor)
