"""Paper that was repaid, in whole or in part, since a position listed it. Nothing here writes."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from math import prod

from instruments.models import AMORTISATIONS, Schedule
from mam.core.messages import Message, msg
from pricing import engine
from pricing.engine.results import UnitsRedeemed
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper

# No share repays more than it says, so listed shares that add up to less leave something owed.
_NEARLY_ALL = 99.9
_KINDS = frozenset(kind.value for kind in AMORTISATIONS)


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


def units_redeemed_since(
    inputs: Inputs, contract: engine.Terms, since: date
) -> list[UnitsRedeemed]:
    return engine.units_redeemed(contract, inputs.market, since)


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
    if is_over and contract.maturity >= (paper.terms.maturity or contract.maturity):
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
