"""Splits, bonuses and cash distributions up to a day. Nothing here writes."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Max

from instruments.registry import asset_ids
from mam.core.rounding import round_half_up, truncate
from marketdata.corporate_actions import takes_actions
from marketdata.models import CorporateAction
from pricing.engine.arithmetic import ONE, ZERO, exact
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper

PLACES = 12


class Payout(NamedTuple):
    """What became of one unit since a day: the cash that it paid, and the units that it now is."""

    cash: tuple[tuple[date, Decimal], ...] = ()
    # Each `before` units are now `after`. They are kept apart, since a third has no exact decimal.
    before: Decimal = ONE
    after: Decimal = ONE

    def __bool__(self) -> bool:
        return bool(self.cash) or self.before != self.after

    @property
    def paid(self) -> Decimal:
        return sum((amount for _, amount in self.cash), ZERO)

    @exact
    def per_unit(self, amount: Decimal) -> Decimal:
        """An amount per old unit, restated per unit of today."""
        if self.before == self.after:
            return amount
        return _plain(truncate(amount * self.before / self.after, PLACES))

    @exact
    def quantity(self, held: Decimal) -> Decimal:
        """Fractions stay, since they are sold and paid to their holders."""
        return _plain(round_half_up(held * self.after / self.before, PLACES))

    def left_of(self, pu: Decimal) -> Decimal:
        """An earlier PU less the cash, per unit of today. It may be negative."""
        return self.per_unit(pu - self.paid)


NOTHING = Payout()


def actions_since(inputs: Inputs, code: str, day: date) -> list[CorporateAction]:
    """Those with a later ex date, in order. On one day, cash is paid on the earlier quantity."""
    if inputs.derived(_last_days).get(code, date.min) <= day:
        return []
    return [action for action in inputs.derived(_of_code, code) if action.day > day]


def acted_on(inputs: Inputs, since: date) -> dict[int, Paper]:
    """By id, the assets that may have a corporate action with an ex date after `since`."""
    return inputs.derived(_acted_on, since)


@exact
def payout_of(actions: Iterable[CorporateAction]) -> Payout:
    """Its cash is in the asset's own currency."""
    payout = NOTHING
    for action in actions:
        before, after = action.units
        cash = ((action.day, payout.quantity(action.amount)),) if action.amount else ()
        payout = Payout(payout.cash + cash, payout.before * before, payout.after * after)
    return payout


def _plain(value: Decimal) -> Decimal:
    return value.normalize() + 0


def _last_days(inputs: Inputs) -> dict[str, date]:
    rows = inputs.snapshot.filter(CorporateAction.objects.filter(day__lte=inputs.day))
    return dict(rows.values_list("code").annotate(Max("day")).order_by())


def _of_code(inputs: Inputs, code: str) -> list[CorporateAction]:
    rows = CorporateAction.objects.filter(code=code, day__lte=inputs.day)
    standing = inputs.snapshot.latest(rows, "day", "kind").values()
    return sorted(
        (row for row in standing if not row.withdrawn),
        key=lambda row: (row.day, row.amount is None, row.kind),
    )


def _acted_on(inputs: Inputs, since: date) -> dict[int, Paper]:
    codes = [code for code, day in inputs.derived(_last_days).items() if day > since]
    papers = inputs.papers(asset_ids(codes).values()) if codes else []
    return {paper.id: paper for paper in papers if paper.product and takes_actions(paper.product)}
