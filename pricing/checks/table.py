"""Running every check that a module of this package has registered. Nothing here writes."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from mam.core import audit
from mam.core.discovery import load_modules
from mam.core.rounding import round_half_up
from pricing.checks.carrying import carried_funds, carried_prices
from pricing.checks.feeders import through_masters
from pricing.checks.findings import (
    OF_FUNDS,
    OF_PRICES,
    FindingDraft,
    FindingRow,
    Raised,
    finding_row,
)
from pricing.checks.holders import holders_among
from pricing.checks.materiality import Size
from pricing.checks.price_range import ZERO, PriceRange
from pricing.checks.review import net_assets_in
from pricing.market.inputs import Inputs

load_modules("pricing.checks")

AMOUNT_PLACES = 10


def in_order(checks: dict[str, Any]) -> list[tuple[str, Any]]:
    """By module, so that a run's exceptions do not depend on which was imported first."""
    return sorted(checks.items(), key=lambda pair: pair[1].__module__)


def check_prices(inputs: Inputs, run_id: int, asset_ids: list[int]) -> list[FindingRow]:
    """The exceptions of these assets, in their order. `asset_ids` must be ascending."""
    checked = PriceRange(inputs, run_id, asset_ids)
    drafts = [(kind, draft) for kind, check in in_order(OF_PRICES) for draft in check(checked)]
    raised = _identified(inputs.day, _unrepeated(drafts))
    raised += carried_prices(inputs, checked.prices, raised)
    subjects = {one.draft.subject or 0 for one in raised}
    pus = {price.asset_id: price.pu for price in checked.prices if price.asset_id in subjects}
    holders = holders_among(checked, subjects)
    points = checked.point_values(holders.keys())
    rows = []
    for one in sorted(raised, key=lambda one: one.draft.subject or 0):
        pk, amount = one.draft.subject or 0, one.draft.amount
        point, lots = points.get(pk, Decimal(1)), holders.get(pk, {})
        pu = checked.before[pk].pu if pus[pk] is None and pk in checked.before else pus[pk]
        sizes = {
            fund_id: Size(_times(amount, point, sum(held)), _times(pu, point, sum(held)))
            for fund_id, held in sorted(lots.items())
        }
        # A short lot adds to the total like a long one.
        gross = sum(abs(quantity) for held in lots.values() for quantity in held)
        effect = _times(amount, point, gross) if gross else ZERO
        row = finding_row(inputs.day, one.kind, one.draft, effect, asset_id=pk, figures=pus[pk])
        rows.append(_completed(row, one, through_masters(inputs, run_id, sizes)))
    return _distinct(rows)


def check_funds(inputs: Inputs, run_id: int) -> list[FindingRow]:
    net_assets = net_assets_in(run_id)
    drafts = ((kind, one) for kind, check in in_order(OF_FUNDS) for one in check(inputs, run_id))
    raised = _identified(inputs.day, drafts)
    raised += carried_funds(inputs, set(net_assets), raised)
    own = {(one.kind, one.draft.cause, one.draft.subject) for one in raised}
    rows = []
    for one in raised:
        pk, amount = one.draft.subject, one.draft.amount
        if pk is None:
            sizes = dict.fromkeys(sorted(net_assets), Size(None))
        else:
            sizes = {pk: Size(amount, net_assets.get(pk))}
            # A feeder that the same check raised for the same cause has its own figure.
            sizes = {
                fund_id: size
                for fund_id, size in through_masters(inputs, run_id, sizes).items()
                if fund_id == pk or (one.kind, one.draft.cause, fund_id) not in own
            }
        row = finding_row(inputs.day, one.kind, one.draft, amount, fund_id=pk)
        rows.append(_completed(row, one, sizes))
    return _distinct(rows)


def _unrepeated(drafts: list[tuple[str, FindingDraft]]) -> Iterator[tuple[str, FindingDraft]]:
    amounts = {(kind, draft.subject): draft.amount for kind, draft in drafts}
    for kind, draft in drafts:
        said = (amounts.get((other, draft.subject)) or ZERO for other in draft.unless)
        if not any(2 * abs(amount) >= abs(draft.amount or ZERO) for amount in said if amount):
            yield kind, draft


def _identified(day: date, drafts: Iterable[tuple[str, FindingDraft]]) -> list[Raised]:
    """Give each draft the key that the same exception has on other days."""
    raised, seen = [], Counter[Any]()
    for kind, draft in drafts:
        event_day = day if draft.event else None
        identity = (str(kind), draft.subject, draft.cause, event_day)
        seen[identity] += 1
        raised.append(
            Raised(kind, draft, event_day, audit.digest([*identity, seen[identity]])[:32])
        )
    return raised


def _times(unit: Decimal | None, point: Decimal | None, quantity: Decimal | int) -> Decimal | None:
    return unit and point and unit * point * quantity


def _completed(row: FindingRow, one: Raised, sizes: dict[int, Size]) -> FindingRow:
    draft = one.draft
    return row._replace(
        key=one.key,
        cause=draft.cause,
        likely=draft.likely.to_json() if draft.likely else None,
        event_day=one.event_day,
        amount=None if draft.amount is None else round_half_up(draft.amount, AMOUNT_PLACES),
        effects=[[fund_id, *map(_cents, size)] for fund_id, size in sizes.items()] or None,
    )


def _cents(figure: Decimal | None) -> str | None:
    return None if figure is None else f"{round_half_up(figure, 2):f}"


def _distinct(rows: list[FindingRow]) -> list[FindingRow]:
    """Two causes may give one subject the same words, and a run's fingerprints must differ."""
    counts = Counter(row.fingerprint for row in rows)
    return [
        row._replace(fingerprint=audit.digest([row.fingerprint, row.key]))
        if counts[row.fingerprint] > 1
        else row
        for row in rows
    ]
