"""A stock of receivables that may have arrived cut."""

from collections.abc import Iterator
from datetime import timedelta

from instruments.holdings import standing
from instruments.layouts.receivables import possibly_cut
from instruments.models import Stock
from pricing.checks.findings import FindingDraft
from pricing.market.inputs import Inputs


def cut_stock(inputs: Inputs, run_id: int) -> Iterator[FindingDraft]:
    """Raised on the first business day that the stock stands."""
    for fund_id, stock in sorted(standing(Stock, inputs.snapshot, inputs.day).items()):
        if stock.day > inputs.eve:
            before = standing(Stock, inputs.snapshot, stock.day - timedelta(1), [fund_id])
            if (earlier := before.get(fund_id)) and stock.is_far_below(earlier):
                yield FindingDraft(fund_id, possibly_cut(stock, earlier), earlier.face - stock.face)
