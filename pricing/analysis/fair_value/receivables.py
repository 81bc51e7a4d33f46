"""How a FIDC's receivables moved, from a day on which they had a value to the next.

A stock that stands only accrues. When another replaces it, each receivable is followed into that
one, as the ladder's study follows it.
"""

from decimal import Decimal
from functools import lru_cache
from typing import Any

import numpy as np

from instruments.models import ExitReport, Stock
from mam.core.memo import SharedMemo
from pricing.analysis.fair_value.holdings import receivables_in
from pricing.analysis.fair_value.movements import Roll
from pricing.analysis.fidc.study import history, rolls
from pricing.analysis.fidc.study.rolls import Exit
from pricing.market.inputs import Inputs
from pricing.models import FundValue
from pricing.valuation.fidc.stock import NONE, Appraisal, appraise, reais
from pricing.valuation.tally import ZERO

# A year of daily stocks, for a few funds.
_replacements: SharedMemo[Roll] = SharedMemo("receivables", kept=2000, days=400)


class Follower:
    """Of one fund. It reads each stock once, if it is given the days in order."""

    def __init__(self) -> None:
        self._held = lru_cache(2)(history.held_in)

    def moved(self, before: FundValue, after: FundValue) -> Roll:
        """May raise `MissingInput`."""
        old, new = receivables_in(before), receivables_in(after)
        if new and not old:
            return Roll(purchases=new.gross, provisions=ZERO - new.provision)
        if not (old and (was := stock_id(before))):
            return Roll()
        roll = Roll(provisions=old.provision - (new.provision if new else ZERO))
        now = stock_id(after)
        if new and was == now:
            return roll + Roll(gains=new.gross - old.gross)
        stocks = Stock.objects.select_related("batch")
        first, second = stocks.get(pk=was), stocks.get(pk=now) if now else None
        reports = history.reports_of(first, second.day if second else after.run.day)
        state = [
            *([value.pk, value.run.started_at] for value in (before, after)),
            *([report.pk, report.batch.created_at] for report in reports),
        ]

        def build() -> Roll:
            return self._replaced(Inputs.stored_by(after.run), old.gross, first, second, reports)

        return roll + _replacements.get(state, build)

    def _replaced(
        self,
        inputs: Inputs,
        opening: Decimal,
        old: Stock,
        new: Stock | None,
        reports: list[ExitReport],
    ) -> Roll:
        """What leaves does so at its value of the day. With no `new`, the stock was emptied."""
        carried, held = appraise(inputs, old), self._held(old)
        roll = Roll(gains=_sum(carried.value) - opening)
        staying = kept = np.zeros_like(held.face)
        if new:
            now, later = appraise(inputs, new), rolls.followed(held, self._held(new))
            stays = later != NONE
            staying = np.where(stays, np.minimum(held.face, now.columns.face[later]), 0)
            kept = _worth(carried, staying)
            roll += Roll(gains=_sum(now.value[later[stays]]) - _sum(kept))
            roll += _bought(now, later[stays], held.day)
        faces = rolls.explained(held, held.face - staying, history.reported_in(reports))
        left = {how: _worth(carried, face) for how, face in faces.items()}
        # A stock does not say why a receivable left. One late and all provided for is lost.
        is_lost = (carried.days_late > 0) & (carried.provision == carried.value) & (staying == 0)
        unexplained = carried.value - kept - sum(left.values())
        return roll + Roll(
            sales=-_sum(left[Exit.REPURCHASED] + left[Exit.RENEGOTIATED]),
            cash=-_sum(left[Exit.COLLECTED] + unexplained * ~is_lost),
            gains=-_sum(left[Exit.LOST] + unexplained * is_lost),
        )


def stock_id(value: FundValue) -> int | None:
    return (value.fidc or {}).get("stock", {}).get("id")


def _bought(now: Appraisal, followed: Any, since: int) -> Roll:
    """At its cost, if the stock has that and it was bought after the day `since`."""
    is_new = np.ones(len(now.value), bool)
    is_new[followed] = False
    has_cost = (now.columns.bought > since) & (now.columns.cost != NONE)
    paid = _sum(np.where(has_cost, now.columns.cost, now.value)[is_new])
    return Roll(purchases=paid, gains=_sum(now.value[is_new]) - paid)


def _worth(found: Appraisal, face: Any) -> Any:
    """The value of so many cents of each receivable's face."""
    return np.rint(found.value * (face / np.maximum(found.columns.face, 1))).astype(np.int64)


def _sum(cents: Any) -> Decimal:
    return reais(cents.sum())
