"""Which funds hold an asset at the run's price. Nothing here writes."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from decimal import Decimal

import numpy as np

from pricing.checks.custody import lots_at_stated_prices
from pricing.market.credit_events.exchanges import exchanges
from pricing.market.inputs import Inputs
from pricing.models import FundValue
from pricing.valuation.lot_arrays import Lots
from pricing.valuation.lots import holdings_of
from pricing.valuation.repaid import lots_of

# Far more than floats can be off by.
_MARGIN = 1 + 1e-9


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


def may_exceed(
    inputs: Inputs, amounts: Mapping[int, float], limits: Mapping[int, float]
) -> set[int]:
    """The assets of which some fund may hold over its limit, at these amounts for a unit.

    It works on arrays and errs only by including an asset, so few are left for `lots_by_fund`.
    """
    held = holdings_of(inputs, limits.keys(), amounts.keys()).lots
    lots, counts = Lots.joined(list(held.values())), [len(own.ids) for own in held.values()]
    funds, assets = np.repeat(np.arange(len(held)), counts), np.array(sorted(amounts), np.int64)
    pairs, pair_of = np.unique(
        funds * len(assets) + np.searchsorted(assets, lots.assets), return_inverse=True
    )
    fund, asset = np.divmod(pairs, len(assets))
    units = np.bincount(pair_of, np.abs(lots.quantities))
    worth = units * np.array([amounts[pk] for pk in assets.tolist()])[asset]
    is_over = worth * _MARGIN > np.array([limits[pk] for pk in held])[fund]
    # Their positions may give other quantities, or name other paper.
    altered = inputs.changed.union(one.successor for one in exchanges(inputs).values())
    return altered.intersection(amounts).union(assets[asset[is_over]].tolist())
