"""The layout has no purchase rate, so each lot keeps that of the stored lot that it replaces."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from instruments.models import Category, Position
from instruments.position_xml.holdings import Holding
from mam.core.messages import msg
from mam.core.reading import Problem

_SEVERAL = msg(
    "The lots of this asset and purchase date had several purchase rates, and the "
    "quantity does not tell which is this one's. Enter it in the portfolio."
)
_OTHER_DATE = msg(
    "This asset had a purchase rate under another purchase date, and it was not kept. "
    "Enter it in the portfolio."
)


class Paid(NamedTuple):
    day: date | None
    rate: Decimal | None = None
    # For layout 5.0, which does not say what is kept to maturity.
    category: str = Category.TRADING


def inherited(
    lots: Sequence[Holding],
    asset_ids: Mapping[str, int],
    day: date,
    held: Sequence[Position],
    held_on: date,
    warnings: list[Problem],
) -> dict[int, Paid]:
    """The purchase of each lot of `day`, by its `id`. `held` is the portfolio of `held_on`."""
    paid = {id(lot): Paid(_bought(lot, day)) for lot in lots}
    old: dict[int, list[Position]] = defaultdict(list)
    new: dict[int, dict[date | None, list[Holding]]] = defaultdict(lambda: defaultdict(list))
    for position in held:
        old[position.asset_id].append(position)
    for lot in lots:
        new[asset_ids[lot.code]][paid[id(lot)].day].append(lot)
    for asset_id, by_day in new.items():
        for alike, replaced in _pairs(by_day, old[asset_id], held_on, warnings):
            for lot, found in _matched(alike, replaced, warnings):
                paid[id(lot)] = found._replace(day=paid[id(lot)].day or found.day)
    return paid


def _bought(lot: Holding, day: date) -> date | None:
    """The layout requires a date, so for an unknown one files give `day` and no price."""
    return None if lot.bought == day and not lot.record.amount("pucompra") else lot.bought


def _pairs(
    by_day: dict[date | None, list[Holding]],
    old: list[Position],
    held_on: date,
    warnings: list[Problem],
) -> Iterator[tuple[list[Holding], list[Position]]]:
    """One asset's lots, with the stored ones that they may be."""
    left = [one for one in old if one.purchase_day not in by_day and one.purchase_rate is not None]
    newly_dated = []
    for bought, lots in by_day.items():
        if same := [one for one in old if one.purchase_day == bought]:
            yield lots, same
        elif bought is None:
            yield lots, left
        elif bought <= held_on:
            newly_dated += lots
    if undated := [one for one in left if one.purchase_day is None]:
        yield newly_dated, undated
    elif left:
        warnings.extend(lot.record.problem("dtoperacao", _OTHER_DATE) for lot in newly_dated)


def _matched(
    lots: list[Holding], held: list[Position], warnings: list[Problem]
) -> Iterator[tuple[Holding, Paid]]:
    """Where the stored lots differ in what was paid, the quantity decides."""
    unclaimed, rest = list(held), []
    for lot in lots:
        if same := next((old for old in unclaimed if old.quantity == lot.quantity), None):
            unclaimed.remove(same)
            yield lot, Paid(same.purchase_day, same.purchase_rate, same.category)
        else:
            rest.append(lot)
    rates = {old.purchase_rate for old in unclaimed or held}
    days = {old.purchase_day for old in unclaimed or held}
    categories = {old.category for old in unclaimed or held}
    category = categories.pop() if len(categories) == 1 else Category.TRADING
    for lot in rest:
        if len(rates) == 1:
            yield (
                lot,
                Paid(next(iter(days)) if len(days) == 1 else None, next(iter(rates)), category),
            )
        elif rates:
            warnings.append(lot.record.problem("", _SEVERAL))
