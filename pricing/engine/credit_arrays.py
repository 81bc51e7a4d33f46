"""The steps of `credit` for many assets at once.

Money is held as whole numbers of 1e-8. Floats work out the powers; an asset with a result too
near a rounding edge, or with anything missing, is flagged and left to the decimal path.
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
    """Assets that follow one index. `pu_par` is in millionths, and void where `doubtful`."""

    def __init__(self, terms: Sequence[Terms], index: str, plan: Schedules, market: Market) -> None:
        self._index, self._plan, self._market = index, plan, market
        self.doubtful = plan.irregular.copy()
        face = column([t.face for t in terms], partial(to_units, places=8), np.int64)
        self._log_coupon = np.log1p(column([t.coupon for t in terms], float, float) / 100) / YEAR
        indexation = self._indexation(terms) if index in BY_ANNIVERSARY else None

        self._before = scale(face[plan.owner], plan.owed_before, WHOLE)
        if indexation is not None:
            self.doubtful |= face * (indexation / _UNIT) > _LARGEST
            self._before = scale(self._before, indexation[plan.owner], _UNIT)

        since = np.minimum(plan.begin[plan.first], market.rank)
        factor, unsure = _fixed_factors(self._log_coupon * (market.rank - since))
        if index in DAILY:
            self._shares = column([t.share for t in terms], float, float)
            self._accrued, unknown = market.derived(DailySeries, index).factors(since, self._shares)
            unsure |= unknown | (self._accrued * factor > _LARGEST * 1e6)
            factor = (scale(self._accrued.astype(np.int64), factor, _UNIT // 10) + 5) // 10
        vna = self._before[plan.first]
        self.doubtful |= unsure | (vna * (factor / _NANO) > _LARGEST)
        self.pu_par = (vna + _interest(vna, factor, _NANO)) // 100

    def amounts(self) -> tuple[Ints, Flags]:
        """Each payment to come in millionths, and the assets whose payments are void."""
        plan = self._plan
        logs = self._log_coupon[plan.owner] * (plan.end - plan.begin)
        if self._index in DAILY:
            interest, unsure = self._floating_interest(logs)
        else:
            factor, unsure = _fixed_factors(logs)
            unsure |= self._before * (factor / _NANO) > _LARGEST
            interest = _interest(self._before, factor, _NANO * 100)
        after = np.roll(self._before, -1)
        after[plan.first + plan.counts - 1] = 0
        doubtful = self.doubtful.copy()
        doubtful[plan.owner[unsure]] = True
        return interest + (self._before - after) // 100, doubtful

    def _floating_interest(self, logs: Floats) -> tuple[Ints, Flags]:
        plan, market = self._plan, self._market
        near, far = (np.maximum(ranks - market.rank, 0) for ranks in (plan.begin, plan.end))
        table = market.curve(DAILY[self._index].curve).projected_table(np.concatenate([near, far]))
        one_day = np.expm1(np.log1p(table / 100) / YEAR)
        fractions = self._shares / 100
        ahead = far * np.log1p(fractions[plan.owner] * one_day[far])
        behind, opening = np.roll(ahead, 1), near[plan.first]
        behind[plan.first] = opening * np.log1p(fractions * one_day[opening])
        behind[plan.first] -= np.log(self._accrued / _UNIT)
        rate = np.expm1(logs + ahead - behind)
        balance = self._before / 100
        size = np.abs(logs) + np.abs(ahead) + np.abs(behind) + 1
        whole, unsure = truncate_floats(balance * rate, balance * (1 + rate) * size * FLOAT_ERROR)
        return whole.astype(np.int64), unsure

    def _indexation(self, terms: Sequence[Terms]) -> Ints:
        """Factor C in units of 1e-8, worked out exactly once for each distinct start."""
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
    units = np.exp(logs) * _NANO
    whole, unsure = round_floats(units, units * FLOAT_ERROR * (1 + np.abs(logs)))
    return whole.astype(np.int64), unsure


def _interest(balance: Ints, factor: Ints, divisor: int) -> Ints:
    """balance × (factor − 1), cut towards zero."""
    gain = factor - _NANO
    return np.sign(gain) * scale(balance, np.abs(gain), divisor)
