"""A stock of receivables that may have arrived cut."""

from collections.abc import Iterator
from datetime import timedelta

from instruments.holdings import standing
from instruments.layouts.receivables import possibly_cut
from instruments.models import Stock
from mam.core.messages import msg, noop
from pricing.checks import causes
from pricing.checks.findings import FindingDraft, fund_check
from pricing.market.inputs import Inputs


@fund_check("cut_stock", noop("Possibly cut stock"))
def cut_stock(inputs: Inputs, run_id: int) -> Iterator[FindingDraft]:
    """A FIDC's new stock is far smaller than the last. Raised on the first day that it stands."""
    for fund_id, stock in sorted(standing(Stock, inputs.snapshot, inputs.day).items()):
        if stock.day > inputs.eve:
            before = standing(Stock, inputs.snapshot, stock.day - timedelta(1), [fund_id])
            if (earlier := before.get(fund_id)) and stock.is_far_below(earlier):
                text, amount = possibly_cut(stock, earlier), stock.face - earlier.face
                cause, likely = causes.of_fund(fund_id), msg("A file that lost rows.")
                yield FindingDraft(fund_id, text, amount, "file", cause, likely, event=True)
