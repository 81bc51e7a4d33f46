"""The table of checks. A new one is a function and a row here. Nothing here writes."""

from collections.abc import Callable, Iterator
from decimal import Decimal

from pricing.checks import benchmarks, examples, prices, stocks
from pricing.checks.findings import FindingDraft, FindingRow, finding_row
from pricing.checks.price_range import ZERO, PriceRange
from pricing.market.inputs import Inputs
from pricing.models import FindingKind

OF_PRICES: dict[FindingKind, Callable[[PriceRange], Iterator[FindingDraft]]] = {
    FindingKind.NO_PRICE: prices.no_price,
    FindingKind.MOVE: prices.move,
    FindingKind.FROZEN: prices.frozen,
    FindingKind.STALE: prices.stale,
    FindingKind.LOWER_SOURCE: prices.lower_source,
    FindingKind.PU_GAP: prices.pu_gap,
}
OF_FUNDS: dict[FindingKind, Callable[[Inputs, int], Iterator[FindingDraft]]] = {
    FindingKind.BENCHMARK: benchmarks.benchmark,
    FindingKind.TEST_PORTFOLIO: examples.standing_portfolio,
    FindingKind.CUT_STOCK: stocks.cut_stock,
}


def check_prices(inputs: Inputs, run_id: int, asset_ids: list[int]) -> list[FindingRow]:
    """By asset. `asset_ids` ascend."""
    checked = PriceRange(inputs, run_id, asset_ids)
    doubts = [(kind, doubt) for kind, check in OF_PRICES.items() for doubt in check(checked)]
    doubted = {doubt.subject or 0 for _, doubt in doubts}
    pus = {price.asset_id: price.pu for price in checked.prices if price.asset_id in doubted}
    held, points = checked.quantities(doubted), checked.point_values(doubted)
    rows = []
    for kind, doubt in sorted(doubts, key=lambda pair: pair[1].subject or 0):
        pk = doubt.subject or 0
        point = points.get(pk, Decimal(1))
        effect = (doubt.amount and point and doubt.amount * point * held[pk]) if held[pk] else ZERO
        rows.append(finding_row(inputs.day, kind, doubt, effect, asset_id=pk, figures=pus[pk]))
    return rows


def check_funds(inputs: Inputs, run_id: int) -> list[FindingRow]:
    return [
        finding_row(inputs.day, kind, doubt, doubt.amount, fund_id=doubt.subject)
        for kind, check in OF_FUNDS.items()
        for doubt in check(inputs, run_id)
    ]
