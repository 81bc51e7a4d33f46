"""The paper that was exchanged for other paper by a day. Nothing here writes."""

from collections.abc import Collection
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from instruments import periods
from instruments.models import CreditEvent
from instruments.models import CreditEventKind as Kind
from pricing.market.defaults.cases import cases_on
from pricing.market.inputs import Inputs


class Exchange(NamedTuple):
    # The business day on which it took place.
    day: date
    successor: int
    ratio: Decimal


def exchanges(inputs: Inputs) -> dict[int, Exchange]:
    """By the id of the paper that was given up."""
    return inputs.derived(_exchanges) if inputs.changed else {}


def _exchanges(inputs: Inputs) -> dict[int, Exchange]:
    rows = CreditEvent.objects.filter(kind=Kind.EXCHANGE, day__lte=inputs.day)
    ids = set(inputs.snapshot.filter(rows).values_list("asset", flat=True))
    events = periods.credit_events(inputs.snapshot, ids) if ids else {}
    # Paper that is all due, or was written off, stays as it is.
    ids -= {pk for pk, case in cases_on(inputs).items() if case.ended_on} if ids else set()
    return {
        paper.id: Exchange(
            inputs.calendar.following(one.day), inputs.merges.asset(one.successor_id), one.ratio
        )
        for paper in inputs.papers(ids)
        if paper.contract and paper.contract.exchanged
        for one in events[paper.id]
        if one.successor_id and one.ratio and one.day == paper.contract.maturity
        if not one.cancelled
    }


def with_successors(inputs: Inputs, asset_ids: Collection[int]) -> set[int]:
    """These assets, and all that their holders have received for them."""
    found, made = set(asset_ids), exchanges(inputs)
    while more := {one.successor for pk, one in made.items() if pk in found} - found:
        found |= more
    return found


def with_predecessors(inputs: Inputs, asset_ids: Collection[int]) -> set[int]:
    """These assets, and all under whose code an older position may hold them."""
    found, made = set(asset_ids), exchanges(inputs)
    while more := {pk for pk, one in made.items() if one.successor in found} - found:
        found |= more
    return found
