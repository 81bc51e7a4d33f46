"""Which funds hold an asset at the run's price. Nothing here writes."""

from collections import defaultdict
from collections.abc import Collection
from decimal import Decimal

from pricing.checks.custody import lots_at_stated_prices
from pricing.market.inputs import Inputs
from pricing.models import FundValue
from pricing.valuation.repaid import lots_of


def lots_by_fund(
    inputs: Inputs, run_id: int, asset_ids: Collection[int], fund_id: int | None = None
) -> dict[int, dict[int, list[Decimal]]]:
    """By asset id and then fund id, the quantity of each lot."""
    if not asset_ids:
        return {}
    values = FundValue.objects.filter(run=run_id, **({"fund": fund_id} if fund_id else {}))
    fund_of = dict(values.values_list("portfolio", "fund"))
    lots = inputs.lots.filter(portfolio__in=values.values("portfolio"))
    held: dict[int, dict[int, list[Decimal]]] = defaultdict(lambda: defaultdict(list))
    apart = inputs.derived(lots_at_stated_prices, run_id)
    for pk, asset_id, portfolio_id, quantity in lots_of(inputs, lots, asset_ids):
        if quantity and pk not in apart:
            held[asset_id][fund_of[portfolio_id]].append(quantity)
    return held
