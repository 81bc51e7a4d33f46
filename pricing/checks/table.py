"""Running every check that a module of this package has registered. Nothing here writes."""

from decimal import Decimal
from typing import Any

from mam.core.discovery import load_modules
from pricing.checks.findings import OF_FUNDS, OF_PRICES, FindingRow, finding_row
from pricing.checks.price_range import ZERO, PriceRange
from pricing.market.inputs import Inputs

load_modules("pricing.checks")


def in_order(checks: dict[str, Any]) -> list[tuple[str, Any]]:
    """By module, so that a run's exceptions do not depend on which was imported first."""
    return sorted(checks.items(), key=lambda pair: pair[1].__module__)


def check_prices(inputs: Inputs, run_id: int, asset_ids: list[int]) -> list[FindingRow]:
    """The exceptions of these assets, in their order. `asset_ids` must be ascending."""
    checked = PriceRange(inputs, run_id, asset_ids)
    drafts = [(kind, draft) for kind, check in in_order(OF_PRICES) for draft in check(checked)]
    subjects = {draft.subject or 0 for _, draft in drafts}
    pus = {price.asset_id: price.pu for price in checked.prices if price.asset_id in subjects}
    held, points = checked.quantities(subjects), checked.point_values(subjects)
    rows = []
    for kind, draft in sorted(drafts, key=lambda pair: pair[1].subject or 0):
        pk = draft.subject or 0
        point = points.get(pk, Decimal(1))
        effect = (draft.amount and point and draft.amount * point * held[pk]) if held[pk] else ZERO
        rows.append(finding_row(inputs.day, kind, draft, effect, asset_id=pk, figures=pus[pk]))
    return rows


def check_funds(inputs: Inputs, run_id: int) -> list[FindingRow]:
    return [
        finding_row(inputs.day, kind, draft, draft.amount, fund_id=draft.subject)
        for kind, check in in_order(OF_FUNDS)
        for draft in check(inputs, run_id)
    ]
