"""How one asset moved in a fund, from a day on which it had a value to the next.

No amount is what the others leave over. Gains come from prices, on what was held overnight.
Purchases and sales come from quantities, at the day's price, since a position has no trade prices.
Cash comes from the terms and events.
"""

from dataclasses import astuple, dataclass, replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple, Self

from mam.core.rounding import round_half_up
from pricing import engine
from pricing.analysis.fair_value.holdings import ByLevel, Holding, Level
from pricing.market import futures
from pricing.market.corporate_actions import NOTHING, Payout, acted_on
from pricing.market.defaults.cases import cases_on
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.payouts import payout_since
from pricing.models import Price
from pricing.sources import foreign
from pricing.sources.marks import unit_value_of
from pricing.valuation.lot_arrays import lot_value
from pricing.valuation.repaid import share_left, units_redeemed_since
from pricing.valuation.tally import ZERO


@dataclass
class Roll:
    """Amounts are net of provisions, and signed, so that all but the last add up to it."""

    opening: Decimal = ZERO
    purchases: Decimal = ZERO
    sales: Decimal = ZERO
    cash: Decimal = ZERO
    gains: Decimal = ZERO
    provisions: Decimal = ZERO
    transfers_in: Decimal = ZERO
    transfers_out: Decimal = ZERO
    closing: Decimal = ZERO

    def __add__(self, other: Self) -> "Roll":
        return Roll(*(a + b for a, b in zip(self.amounts, other.amounts, strict=True)))

    @property
    def amounts(self) -> tuple[Decimal, ...]:
        return astuple(self)

    @property
    def difference(self) -> Decimal:
        return self.closing - sum(self.amounts[:-1])


class Transfer(NamedTuple):
    """It takes place as `day` begins, so that day's gain belongs to the new level."""

    day: date
    source: Level
    target: Level
    moved: Holding
    # The one that brought the new level.
    price: Price | None = None


def transferred(old: ByLevel, new: ByLevel, day: date) -> tuple[ByLevel, list[Transfer]]:
    """What was held overnight, at the levels that it has on `day`."""
    held, made = dict(old), []

    def move(source: Level, target: Level, share: Decimal) -> None:
        whole = held.pop(source)
        moved = whole if share == 1 else whole.part(share)
        if share != 1:
            held[source] = whole + whole.part(-share)
        held[target] = held[target] + moved if target in held else moved
        made.append(Transfer(day, source, target, moved, new[target].price))

    def growth(level: Level) -> Decimal:
        after, before = (side[level].quantity if level in side else ZERO for side in (new, held))
        return after - before

    if marked := next((level for level in new if level is not Level.KEPT), None):
        for level in old:
            if level not in new and level is not Level.KEPT:
                move(level, marked, Decimal(1))
    if Level.KEPT in old or Level.KEPT in new:
        # Lots that changed category: what one side lost while the other gained.
        for source, target in [(a, b) for a in held for b in new if a is not b]:
            units = min(-growth(source), growth(target))
            if units > 0 and source in held and units <= held[source].quantity:
                move(source, target, units / held[source].quantity)
    return held, made


def moved(
    inputs: Inputs, asset_id: int, old: Holding | None, new: Holding | None, run_id: int
) -> Roll:
    """From `old` to the day of `inputs`, which `run_id` priced. May raise `MissingInput`."""
    if asset_id in futures.registered(inputs):
        # A future is worth its day's adjustment, which is settled in cash the day after.
        return Roll(cash=-old.net if old else ZERO, gains=new.net if new else ZERO)
    if old is None:
        assert new
        return _traded(Roll(provisions=-new.provision), new.quantity, new.gross)
    payout = _payout(inputs, asset_id, old, new)
    cash = sum((lot_value(q, unit) for q in old.quantities for _, unit in payout.cash), ZERO)
    overnight = payout.quantity(old.quantity)
    if new is None:
        kept = _on_leaving(inputs, asset_id, old, overnight, cash, run_id)
        share = kept / old.gross if old.gross else ZERO
        new, provision = Holding(old.code, inputs.day), round_half_up(old.provision * share, 2)
    else:
        share = overnight / new.quantity if new.quantity else ZERO
        kept = round_half_up(new.gross * share, 2)
        # What is sold takes its provision along. That of what is bought is a loss of the day.
        provision = round_half_up(new.provision * max(share, Decimal(1)), 2)
    roll = Roll(cash=ZERO - cash, gains=kept + cash - old.gross)
    roll.provisions = old.provision - provision
    return _traded(roll, new.quantity - overnight, new.net - (kept - provision))


def _traded(roll: Roll, units: Decimal, amount: Decimal) -> Roll:
    """With the same units, lots that were split or joined may still differ by a cent."""
    if not units:
        return replace(roll, gains=roll.gains + amount)
    return replace(roll, purchases=amount) if units > 0 else replace(roll, sales=amount)


def _paper(inputs: Inputs, asset_id: int) -> Paper:
    return inputs.papers([asset_id])[0]


def _payout(inputs: Inputs, asset_id: int, old: Holding, new: Holding | None) -> Payout:
    paid_on = new.price.last_payment if new and new.price else inputs.day
    unusual = inputs.changed, cases_on(inputs), acted_on(inputs, old.day), foreign.paying(inputs)
    if (paid_on and paid_on > old.day) or any(asset_id in ids for ids in unusual):
        return inputs.derived(_received_since, asset_id, old.day)
    return NOTHING


def _received_since(inputs: Inputs, asset_id: int, since: date) -> Payout:
    """The cash that one unit did bring, and the units that it now is."""
    paper, case = inputs.derived(_paper, asset_id), cases_on(inputs).get(asset_id)
    if not paper.contract:
        due = payout_since(inputs, paper, since)
        return due._replace(cash=(*due.cash, *_recovered(inputs, asset_id, since)))
    cash = [(one.day, one.amount) for one in engine.payments(paper.contract, inputs.market, since)]
    taken = units_redeemed_since(inputs, paper, since)
    cash = [*(case.honoured(cash) if case else cash), *_recovered(inputs, asset_id, since)]
    cash += [(one.day, one.amount * one.percent / 100) for one in taken]
    paid = ((day, unit * share_left(one for one in taken if one.day < day)) for day, unit in cash)
    return Payout(tuple(paid), after=share_left(taken))


def _recovered(inputs: Inputs, asset_id: int, since: date) -> list[tuple[date, Decimal]]:
    case = cases_on(inputs).get(asset_id)
    return [one for one in case.recoveries if one[0] > since] if case else []


def _on_leaving(
    inputs: Inputs, asset_id: int, old: Holding, units: Decimal, cash: Decimal, run_id: int
) -> Decimal:
    """What it was worth on the day on which the fund no longer had it."""
    contract, case = inputs.derived(_paper, asset_id).contract, cases_on(inputs).get(asset_id)
    if case and case.ended_on:
        if not case.unpaid:
            return ZERO
    elif contract and not contract.exchanged and not engine.is_live(contract, inputs.market):
        return ZERO
    price = Price.objects.filter(run=run_id, asset=asset_id).first()
    if price and not old.overdue and (unit := unit_value_of(price)) is not None:
        return lot_value(units, unit)
    # With no price, as of paper that was exchanged, it leaves at its last value.
    return max(old.gross - cash, ZERO) if old.gross > 0 else old.gross - cash
