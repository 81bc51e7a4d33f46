"""Which funds hold an asset at the run's price. Nothing here writes."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from decimal import Decimal

import numpy as np

from mam.core.bulk import among
from pricing.checks.custody import lots_at_stated_prices
from pricing.checks.price_range import PriceRange
from pricing.engine.estimator.levels import numbered, totals
from pricing.market.credit_events.exchanges import exchanges
from pricing.market.inputs import Inputs
from pricing.models import FundValue
from pricing.valuation.lots import columns_of
from pricing.valuation.repaid import lots_of

# Of a limit. The rest is room for the error of floats.
_NEARLY = 0.999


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


def holders_among(
    checked: PriceRange, asset_ids: Collection[int]
) -> dict[int, dict[int, list[Decimal]]]:
    """`lots_by_fund` for the checks of a range, which then read no asset's lots twice."""
    known = checked.derived(_read_so_far)
    new = [pk for pk in asset_ids if pk not in known]
    found = lots_by_fund(checked.inputs, checked.run_id, new)
    known |= {pk: found.get(pk, {}) for pk in new}
    return {pk: known[pk] for pk in asset_ids if known[pk]}


def may_exceed(
    checked: PriceRange, amounts: Mapping[int, float], limits: Mapping[int, float]
) -> set[int]:
    """The assets whose amount for a unit, times some fund's units, may pass that fund's limit.

    It errs only by letting one through, and spares `holders_among` the many that are far from it.
    """
    values = FundValue.objects.filter(run=checked.run_id, portfolio__isnull=False)
    limit_of = {pk: limits[fund_id] for pk, fund_id in values.values_list("portfolio", "fund")}
    lots = checked.inputs.lots.filter(portfolio__in=among(limit_of), asset__in=among(amounts))
    assets, portfolios, quantities = columns_of(lots, asset=int, portfolio=int, quantity=float)
    holding, first = numbered(assets, portfolios)
    assets, portfolios = assets[first], portfolios[first]
    at_stake = totals(holding, np.abs(quantities)) * [amounts[pk] for pk in assets.tolist()]
    is_near = at_stake / _NEARLY >= [limit_of[pk] for pk in portfolios.tolist()]
    # Positions may still list these as the paper that they were exchanged for.
    received = {one.successor for one in exchanges(checked.inputs).values()}
    return set(assets[is_near].tolist()) | (received & amounts.keys())


def _read_so_far(checked: PriceRange) -> dict[int, dict[int, list[Decimal]]]:
    return {}
