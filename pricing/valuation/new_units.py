"""Lots that are no longer what their position says. Nothing here writes.

Since the position's date they were split, partly redeemed, or exchanged for other paper.
"""

from decimal import Decimal

from pricing import engine
from pricing.market.papers import Paper
from pricing.market.payouts import payout_since
from pricing.sources.marks import Mark
from pricing.valuation.lot_arrays import WIDE
from pricing.valuation.repaid import units_left
from pricing.valuation.tally import Lot, Tally


def after_actions(tally: Tally, paper: Paper, held: list[Lot], mark: Mark) -> list[Lot]:
    """Add the cash distributed since the portfolio's date. Returns the lots as they now are."""
    assert tally.portfolio
    try:
        payout = tally.inputs.derived(payout_since, paper, tally.portfolio.day)
    except engine.MissingInput as lack:
        tally.problems.setdefault(paper.id, lack.message.to_json())
        return held
    for day, unit in payout.cash:
        tally.add_cash(paper.id, [quantity for _, quantity in held], day, unit)
    if payout.before == payout.after:
        return held
    for pk, quantity in held:
        if mark.pu is not None:
            tally.own.setdefault(pk, (mark.pu, "adjusted"))
        tally.quantities[pk] = payout.quantity(quantity)
    return [(pk, tally.quantities[pk]) for pk, _ in held]


def after_redemptions(tally: Tally, paper: Paper, held: list[Lot], mark: Mark) -> list[Lot]:
    """The lots as partial redemptions have left them."""
    assert tally.portfolio
    if (left := units_left(tally.inputs, paper, tally.portfolio.day)) == 1:
        return held
    for pk, quantity in held:
        if mark.pu is not None:
            tally.own.setdefault(pk, (mark.pu, "part_redeemed"))
        tally.quantities[pk] = WIDE.multiply(quantity, left)
    return [(pk, tally.quantities[pk]) for pk, _ in held]


def add_received(
    tally: Tally, asset_id: int, held: list[Lot], ratio: Decimal, new: Tally, mark: Mark | None
) -> None:
    """Count under the old code the other paper that these lots became, as `new` valued it."""
    tally.holdings += new.holdings
    tally.income += new.income
    tally.provided += new.provided
    tally.problems = new.problems | tally.problems
    tally.notes += new.notes
    tally.redeemed = [pk for pk in tally.redeemed if pk != asset_id or new.redeemed]
    for pk, _ in held:
        unit = mark.pu if mark else None
        if pk in new.own:
            unit = new.own_worth.get(pk, new.own[pk][0])
        if unit is not None and pk in new.quantities:
            tally.own[pk], tally.quantities[pk] = (unit, "exchanged"), new.quantities[pk]
        elif unit is not None:
            tally.own[pk] = WIDE.multiply(unit, ratio), "exchanged"
