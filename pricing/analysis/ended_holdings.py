"""Paper that a run no longer prices, and that keeps a fund from having a value."""

from collections import defaultdict
from typing import Any, NamedTuple

from instruments.models import Asset
from mam.core.bulk import among
from pricing.models import FundValue, Run


class EndedHolding(NamedTuple):
    asset: Asset
    # A stored message: that of the first of its funds.
    reason: dict[str, Any]
    values: list[FundValue]


def ended_holdings(run: Run) -> list[EndedHolding]:
    """By code. It has no row among the prices, so no list of those shows it."""
    if not run.incomplete_count:
        return []
    reasons: dict[int, dict[str, Any]] = {}
    values = defaultdict(list)
    incomplete = run.fund_values.filter(net_assets=None).select_related("fund")
    for value in incomplete.only("run", "fund", "problems").order_by("fund__key"):
        for pk, reason in value.problems:
            if pk is not None:
                reasons.setdefault(pk, reason)
                values[pk].append(value)
    priced = run.prices.filter(asset__in=among(reasons)).values("asset")
    assets = Asset.objects.filter(pk__in=among(reasons)).exclude(pk__in=priced).order_by("code")
    return [EndedHolding(asset, reasons[asset.pk], values[asset.pk]) for asset in assets]
