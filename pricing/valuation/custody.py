"""Lots of a fund that follows its custodian's prices. Nothing here writes."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal

from instruments.holdings import standing
from instruments.models import Asset, Portfolio
from mam.core import bulk
from mam.core.importing.report import listed
from mam.core.messages import Message, msg
from pricing.market import futures
from pricing.market.corporate_actions import acted_on, actions_since, payout_of
from pricing.market.credit_events.exchanges import exchanges
from pricing.market.defaults.cases import cases_on
from pricing.market.inputs import Inputs
from pricing.sources.marks import Mark, unit_value_of
from pricing.valuation.lots import Holdings

# The bases of such a lot's PU, in `FundValue.own_prices`.
STATED, ESTIMATED = "custodian", "custodian_estimate"
# Gives our marks of some assets on an earlier day.
MarksOn = Callable[[date, Collection[int]], Mapping[int, Mark]]
# By asset id and then position id.
_Stated = dict[int, dict[int, Decimal | None]]
_IN_DEFAULT = msg(
    "It had the custodian's price before its default, and ours may be far above that. "
    "Give the custodian's price in the position."
)


@dataclass
class Custody:
    """One fund's lots: PUs by position id, and what stops a value by asset id."""

    basis: str
    pus: dict[int, Decimal] = field(default_factory=dict)
    asset_ids: set[int] = field(default_factory=set)
    problems: dict[int, Message] = field(default_factory=dict)
    notes: list[Message] = field(default_factory=list)


def at_custodians_prices(
    inputs: Inputs, holdings: Holdings, marks: Mapping[int, Mark], marks_on: MarksOn
) -> dict[int, Custody]:
    """By fund id, for each of `holdings.followers`."""
    found = {}
    for fund_id in sorted(holdings.followers):
        portfolio, stated = holdings.portfolios[fund_id], _stated(inputs, holdings, fund_id)
        is_current = inputs.calendar.preceding(portfolio.day) == inputs.day
        custody = found[fund_id] = Custody(STATED if is_current else ESTIMATED)
        if unpriced := [pk for pk, lots in stated.items() if set(lots.values()) == {None}]:
            custody.notes.append(_at_our_prices(unpriced))
            lost = (pk for pk in unpriced if _lost_its_price(inputs, fund_id, pk))
            custody.problems |= dict.fromkeys(lost, _IN_DEFAULT)
        priced = {pk: _filled(stated[pk]) for pk in sorted(stated.keys() - unpriced)}
        if is_current:
            custody.asset_ids = set(priced)
            custody.pus = {lot: pu for lots in priced.values() for lot, pu in lots.items()}
        else:
            # What was redeemed since then has no mark, and its cash is receivable as in any fund.
            given_up = exchanges(inputs)
            live = {pk: lots for pk, lots in priced.items() if pk in marks or pk in given_up}
            then = marks_on(inputs.calendar.preceding(portfolio.day), live)
            _estimate(custody, inputs, portfolio.day, live, then, marks)
    return found


def _stated(inputs: Inputs, holdings: Holdings, fund_id: int) -> _Stated:
    """A future is left out: its adjustment is B3's, whoever holds it."""
    lots = inputs.lots.filter(portfolio=holdings.portfolios[fund_id]).order_by("pk")
    skipped = futures.registered(inputs)
    stated: _Stated = defaultdict(dict)
    for pk, asset_id, quantity, pu in lots.values_list("pk", "asset", "quantity", "custodian_pu"):
        if quantity and asset_id not in skipped and holdings.covers(asset_id):
            stated[asset_id][pk] = pu
    return stated


def _lost_its_price(inputs: Inputs, fund_id: int, asset_id: int) -> bool:
    """Whether it is in default, and the custodian priced it on the eve of that."""
    case = cases_on(inputs).get(asset_id)
    if not (case and case.unpaid and (since := case.late_since or case.ended_on)):
        return False
    eve = standing(Portfolio, inputs.snapshot, since - timedelta(1), [fund_id]).values()
    return inputs.lots.filter(
        portfolio__in=eve, asset=asset_id, custodian_pu__isnull=False
    ).exists()


def _defaulted_since(inputs: Inputs, asset_id: int, day: date) -> bool:
    """Whether it was in default on that day or later. A mere warning changes no price."""
    if (case := cases_on(inputs).get(asset_id)) is None:
        return False
    return case.was_in_default(day) or any(state for since, state in case.states if since > day)


def _filled(lots: dict[int, Decimal | None]) -> dict[int, Decimal]:
    """A lot with no price takes that of the asset's first lot that has one."""
    first = next(pu for pu in lots.values() if pu is not None)
    return {pk: first if pu is None else pu for pk, pu in lots.items()}


def _at_our_prices(asset_ids: list[int]) -> Message:
    codes = Asset.objects.filter(pk__in=bulk.among(asset_ids)).values_list("code", flat=True)
    return msg(
        "The position has no custodian's price for these assets, so they are at ours: %(names)s.",
        names=listed(sorted(codes)),
    )


def _estimate(
    custody: Custody,
    inputs: Inputs,
    held_on: date,
    priced: dict[int, dict[int, Decimal]],
    then: Mapping[int, Mark],
    now: Mapping[int, Mark],
) -> None:
    """Move each price as far as ours moved, which takes out any cash that was paid meanwhile."""
    for asset_id, lots in priced.items():
        old = unit_value_of(then[asset_id]) if asset_id in then else None
        new = unit_value_of(now[asset_id]) if asset_id in now else None
        # In a default the custodian's price holds its own provision, which ours says nothing of.
        if old is None or new is None or _defaulted_since(inputs, asset_id, held_on):
            custody.problems[asset_id] = msg(
                "The custodian's price is of %(day)s, and ours cannot bring it up to date. "
                "Import this day's position with the custodian's prices.",
                day=held_on,
            )
            continue
        custody.asset_ids.add(asset_id)
        # After a split, the gap between the two prices is spread over the new units.
        acted = acted_on(inputs, held_on).get(asset_id)
        payout = payout_of(actions_since(inputs, acted.code, held_on) if acted else ())
        for pk, pu in lots.items():
            moved = new + payout.per_unit(pu - old)
            custody.pus[pk] = max(moved, Decimal(0)) if min(pu, old, new) >= 0 else moved
    if custody.pus:
        note = msg(
            "An estimate: the custodian's prices are of %(day)s, and were moved as ours moved "
            "since.",
            day=held_on,
        )
        custody.notes.append(note)
