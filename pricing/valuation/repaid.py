"""Paper that was repaid or exchanged since a position listed it. Nothing here writes."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date
from decimal import Decimal
from math import prod
from typing import NamedTuple

from django.db.models import QuerySet

from instruments.models import AMORTISATIONS, Position, Schedule
from mam.core import bulk
from mam.core.messages import Message, msg
from pricing import engine
from pricing.engine.results import UnitsRedeemed
from pricing.market.credit_events.exchanges import exchanges, with_predecessors
from pricing.market.defaults.cases import cases_on
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.valuation.lot_arrays import WIDE

# No share repays more than it says, so listed shares that add up to less leave something owed.
_NEARLY_ALL = 99.9
_KINDS = frozenset(kind.value for kind in AMORTISATIONS)


class HeldLot(NamedTuple):
    """A position's row, with the asset and the quantity that it now stands for."""

    pk: int
    asset_id: int
    portfolio_id: int
    quantity: Decimal


def repaid_early(inputs: Inputs, among: set[int]) -> set[int]:
    """Those of these assets that have nothing left to pay. Few of them reach the engine."""
    day, likely = inputs.day.isoformat(), inputs.changed & among
    for pk, rows in inputs.snapshot.filter(Schedule.objects.all()).values_list("asset", "events"):
        if pk in among and rows and rows[0][0] <= day:
            shares = (float(share or 0) for on, kind, share in rows if on <= day and kind in _KINDS)
            if sum(shares) > _NEARLY_ALL:
                likely.add(pk)
    return {
        paper.id
        for paper in inputs.papers(likely)
        if paper.contract and engine.repaid_on(paper.contract, inputs.market)
    }


def units_redeemed_since(inputs: Inputs, paper: Paper, since: date) -> list[UnitsRedeemed]:
    """The partial redemptions. One that fell due during a default is taken not to have come."""
    due = engine.units_redeemed(paper.contract, inputs.market, since) if paper.contract else []
    case = cases_on(inputs).get(paper.id) if due else None
    return [one for one in due if not (case and case.was_in_default(one.day))]


def units_left(inputs: Inputs, paper: Paper, held_on: date, before: date = date.max) -> Decimal:
    """The share of a position's units that no partial redemption has taken since."""
    try:
        redemptions = inputs.derived(units_redeemed_since, paper, held_on)
    except engine.MissingInput:
        # The fund's income reports it.
        return Decimal(1)
    return share_left(one for one in redemptions if one.day < before)


def lots_of(
    inputs: Inputs, rows: QuerySet[Position], asset_ids: Collection[int]
) -> Iterator[HeldLot]:
    """Those of `rows` that now hold these assets, after exchanges and partial redemptions."""
    wanted, listed = set(asset_ids), with_predecessors(inputs, asset_ids)
    changed = listed & inputs.changed
    if plain := listed - changed:
        found = rows.filter(asset__in=bulk.among(plain))
        yield from map(HeldLot._make, found.values_list("pk", "asset", "portfolio", "quantity"))
    if not changed:
        return
    names = ("pk", "asset", "portfolio", "portfolio__day", "quantity")
    for pk, asset_id, portfolio_id, day, quantity in rows.filter(
        asset__in=bulk.among(changed)
    ).values_list(*names):
        now, units = inputs.derived(_became, asset_id, day)
        if now in wanted:
            yield HeldLot(pk, now, portfolio_id, WIDE.multiply(quantity, units))


def _became(inputs: Inputs, asset_id: int, held_on: date) -> tuple[int, Decimal]:
    """What one unit in a position of that day now is: an asset, and how many units of it."""
    units = units_left(inputs, inputs.papers([asset_id])[0], held_on)
    made = exchanges(inputs).get(asset_id)
    if made is None or made.day <= held_on:
        return asset_id, units
    now, more = _became(inputs, made.successor, made.day)
    return now, units * made.ratio * more


def share_left(redemptions: Iterable[UnitsRedeemed]) -> Decimal:
    return prod((1 - one.percent / 100 for one in redemptions), start=Decimal(1))


def gone_by(inputs: Inputs, paper: Paper, held_on: date) -> Message | None:
    """Why a position of this day should no longer list paper that has no price."""
    assert paper.contract and paper.terms
    contract = paper.contract
    is_over = inputs.calendar.following(contract.maturity) <= held_on
    if is_over and contract.exchanged:
        return msg(
            "It was exchanged for other paper on %(day)s, and is still in the position. "
            "Correct the one or the other.",
            day=contract.maturity,
        )
    agreed = date.max if paper.terms.is_perpetual else paper.terms.maturity or contract.maturity
    if is_over and contract.maturity >= agreed:
        return still_held(contract.maturity)
    repaid = None if contract.exchanged else engine.repaid_on(contract, inputs.market)
    if repaid and repaid <= held_on:
        return msg(
            "Its events repaid all of it on %(day)s, and it is still in the position. "
            "Correct the one or the other.",
            day=repaid,
        )
    return None


def still_held(maturity: date) -> Message:
    return msg(
        "It matured on %(day)s and is still in the position. Correct the one or the other.",
        day=maturity,
    )
