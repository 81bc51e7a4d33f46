"""A whole day worked out in memory, as a run would. Nothing here writes."""

from collections.abc import Iterator

from mam.core.bulk import chunked
from pricing.market.inputs import Inputs
from pricing.sources.marks import Mark
from pricing.sources.waterfall import Priced
from pricing.valuation import coverage
from pricing.valuation.lots import holdings_of
from pricing.valuation.tally import Valued
from pricing.valuation.valuer import Valuer, price_papers

_ASSETS_AT_ONCE = 2500
_FUNDS_AT_ONCE = 250


class Recomputation:
    """Read every price first: the funds are valued from them."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self._marks: dict[int, Mark] = {}

    def prices(self) -> Iterator[Priced]:
        for part in chunked(coverage.assets_to_price(self.inputs), _ASSETS_AT_ONCE):
            for price in price_papers(self.inputs, self.inputs.papers(part)):
                self._marks[price.asset_id] = Mark.of(price)
                yield price

    def funds(self) -> Iterator[Valued]:
        valuer = Valuer(self.inputs, self._marks)
        for part in chunked(coverage.funds_to_value(self.inputs), _FUNDS_AT_ONCE):
            yield from valuer.value(holdings_of(self.inputs, part))
