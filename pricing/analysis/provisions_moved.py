"""How the provisions on holdings moved between two runs. Nothing here writes.

It follows from the events, so it is the same whichever days between the two were priced. Each asset
is compared on the days on which an event or the committee turned its provision.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from mam.core import bulk
from pricing.market.defaults.cases import Case, cases_on
from pricing.market.inputs import Inputs
from pricing.models import CaseEventKind as Kind
from pricing.models import FundValue, Policy, Run
from pricing.policies.kinds.provisions import ProvisionOverride
from pricing.sources.distress import Worth, arrears_owed, cash_since, worth_on
from pricing.valuation.lot_arrays import lot_value
from pricing.valuation.lots import followers_in, holdings_of
from pricing.valuation.maturity import kept_to_maturity
from pricing.valuation.provisions.holdings import (
    doubtful_assets,
    dropped_lots,
    provided_in,
    ruling_for,
)
from pricing.valuation.provisions.ladders import provision_of
from pricing.valuation.repaid import lots_of
from pricing.valuation.tally import ZERO


@dataclass
class Movement:
    added: Decimal = ZERO
    reversed: Decimal = ZERO
    written_off: Decimal = ZERO

    def move(self, before: Decimal, after: Decimal) -> None:
        self.added += max(after - before, ZERO)
        self.reversed += max(before - after, ZERO)

    def write_off(self, provision: Decimal, gross: Decimal) -> None:
        """The provision is first brought to what is lost, and then all of it is used."""
        self.move(provision, gross)
        self.written_off += gross


class Held(NamedTuple):
    """A fund's lots and claims of one asset."""

    gross: Decimal = ZERO
    provision: Decimal = ZERO


def holdings_moved(
    opening: FundValue | None, closing: FundValue, inputs: Inputs, first: date
) -> Iterator[tuple[int, Decimal, Movement, Decimal]]:
    """Each asset's id, with its provision before, how that moved, and its provision after.

    `inputs` are those of the closing run. With no opening, it counts from the day `first`.
    """
    start = opening.run.day if opening else first - timedelta(1)
    before, after = _by_asset(opening), _by_asset(closing)
    turns = inputs.derived(_turning_days, start)
    lost = inputs.derived(_written_off, start, opening.run if opening else None)
    for pk in sorted(before.keys() | after.keys() | turns.keys() | lost.keys()):
        movement, left = Movement(), after.get(pk, Held()).provision
        last = before.get(pk, Held())
        for day in turns.get(pk, ()):
            if (held := _held(inputs, closing.fund_id, pk, day)) is not None:
                movement.move(last.provision, held.provision)
                last = held
        if pk in lost and pk not in after:
            gross = _lost(inputs, closing.fund_id, lost[pk])
            movement.write_off(last.provision, last.gross if gross is None else gross)
        else:
            movement.move(last.provision, left)
        yield pk, before.get(pk, Held()).provision, movement, left


def _by_asset(value: FundValue | None) -> dict[int, Held]:
    totals: dict[int, Held] = {}
    for row in provided_in(value) if value else ():
        if row.gross > 0:
            gross, provision = totals.get(row.asset_id, Held())
            totals[row.asset_id] = Held(gross + row.gross, provision + row.provision)
    return totals


def _written_off(inputs: Inputs, start: date, opening: Run | None) -> dict[int, Case]:
    """The write-offs that the opening run did not have, even if they are dated before it."""
    cases = {pk: case for pk, case in cases_on(inputs).items() if case.written_off_on}
    if opening is None or not cases:
        return {pk: case for pk, case in cases.items() if (case.written_off_on or start) > start}
    earlier = cases_on(Inputs.from_json(opening.inputs))
    had = {pk for pk, case in earlier.items() if case.written_off_on}
    return {pk: case for pk, case in cases.items() if pk not in had}


def _turning_days(inputs: Inputs, start: date) -> dict[int, list[date]]:
    """By asset, the business days between the runs on which to compare its provision."""
    calendar = inputs.calendar
    days: dict[int, set[date]] = defaultdict(set)
    for pk, case in cases_on(inputs).items():
        for event in case.events:
            if event.kind in (Kind.RECOVERY, Kind.RENEGOTIATION) and event.day > start:
                day = calendar.following(event.day)
                days[pk] |= {calendar.shift(day, -1), day}
    decided = Policy.objects.filter(
        kind=ProvisionOverride.kind, pk__in=bulk.among(inputs.known_policies())
    )
    for policy in decided.exclude(expires_on__lte=start):
        first = calendar.following(policy.effective_from)
        last = calendar.preceding(policy.expires_on or inputs.day)
        own = {day for day in (calendar.shift(first, -1), first, last) if start < day < inputs.day}
        for pk in _reached(inputs, policy.lifts or policy, own):
            days[pk] |= own
    ends = {pk: case.written_off_on for pk, case in cases_on(inputs).items()}
    turns = {
        pk: sorted(day for day in own if start < day < (ends.get(pk) or inputs.day))
        for pk, own in days.items()
    }
    return {pk: own for pk, own in turns.items() if own}


def _reached(inputs: Inputs, policy: Policy, days: set[date]) -> set[int]:
    concern = policy.content.concerns()
    return {
        pk
        for day in days
        for pk, paper in doubtful_assets(inputs.as_on(day)).items()
        if paper.code == concern.asset
        or (concern.issuer and paper.terms and paper.terms.payer_id == concern.issuer)
    }


def _held(inputs: Inputs, fund_id: int, asset_id: int, day: date) -> Held | None:
    """None if the fund held it and it had no price."""
    then = inputs.as_on(day)
    ruling = ruling_for(then, fund_id, asset_id)
    amounts = _amounts(inputs, fund_id, asset_id, day) if ruling else []
    if amounts is None:
        return None
    provisions = (provision_of(amount, ruling.percent) for amount in amounts if ruling)
    return Held(sum(amounts, ZERO), sum(provisions, ZERO))


def _lost(inputs: Inputs, fund_id: int, case: Case) -> Decimal | None:
    """What it was worth on the eve of the write-off, less the cash that came on the day."""
    assert case.written_off_on
    day = inputs.calendar.following(case.written_off_on)
    eve, then = inputs.calendar.shift(day, -1), inputs.as_on(day)
    lots = inputs.as_on(eve).derived(_lots, case.paper.id).get(fund_id)
    # A fund whose first position is of the day itself has no eve.
    if lots is None and fund_id not in inputs.as_on(eve).portfolios:
        lots = then.derived(_lots, case.paper.id).get(fund_id)
    if not lots:
        return ZERO
    if (worth := worth_on(inputs, case.paper.id, eve)) is None:
        return None
    cash = cash_since(then, cases_on(then)[case.paper.id], eve)
    units = ((q, sum(_parts(inputs, case.paper.id, own, worth), -cash)) for q, own in lots)
    return sum((lot_value(q, max(unit, ZERO)) for q, unit in units), ZERO)


def _amounts(inputs: Inputs, fund_id: int, asset_id: int, day: date) -> list[Decimal] | None:
    """The gross value of each lot and of each claim."""
    if not (lots := inputs.as_on(day).derived(_lots, asset_id).get(fund_id)):
        return []
    if (worth := worth_on(inputs, asset_id, day)) is None:
        return None
    return [lot_value(q, unit) for q, own in lots for unit in _parts(inputs, asset_id, own, worth)]


def _parts(inputs: Inputs, asset_id: int, own: Decimal | None, worth: Worth) -> list[Decimal]:
    """A lot's PU, and its claim on one unit."""
    if own is None:
        return [worth.pu, worth.arrears]
    return [own, arrears_owed(inputs.as_on(worth.day), asset_id)]


def _lots(inputs: Inputs, asset_id: int) -> dict[int, list[tuple[Decimal, Decimal | None]]]:
    """By fund, each long lot's quantity, and its own PU if it is kept to maturity."""
    holdings = holdings_of(inputs, inputs.portfolios.keys(), {asset_id})
    kept, case = kept_to_maturity(inputs, holdings), cases_on(inputs).get(asset_id)
    own = {lot: pu for one in kept.values() for lot, pu in one.pus.items()}
    if own and case and case.ended_on and (worth := worth_on(inputs, asset_id, inputs.day)):
        own = {lot: min(pu, worth.pu) for lot, pu in own.items()}
    funds = {portfolio.pk: fund_id for fund_id, portfolio in inputs.portfolios.items()}
    rows = inputs.lots.filter(portfolio__in=bulk.among(funds))
    # A custodian's price takes no provision of ours.
    custodied = rows.filter(
        asset=asset_id, portfolio__fund__in=holdings.followers, custodian_pu__isnull=False
    )
    rows = rows.exclude(portfolio__in=custodied.values("portfolio"))
    lots = defaultdict(list)
    for lot in lots_of(inputs, rows, [asset_id]):
        lots[funds[lot.portfolio_id]].append((lot.quantity, own.get(lot.pk)))
    for fund_id, claims in inputs.derived(_dropped).items():
        lots[fund_id] += [(quantity, None) for quantity in claims.get(asset_id, ())]
    return {pk: [lot for lot in held if lot[0] > 0] for pk, held in lots.items()}


def _dropped(inputs: Inputs) -> dict[int, dict[int, list[Decimal]]]:
    return dropped_lots(inputs, inputs.portfolios, followers_in(inputs))
