"""A whole day worked out in memory, as a run would. Nothing here writes."""

from collections.abc import Collection, Iterator
from typing import Any

from mam.core.bulk import chunked
from pricing.market.inputs import Inputs
from pricing.models import FundValue, Price
from pricing.runs.stages import STAGES, Workday
from pricing.sources.marks import Mark, marks_among
from pricing.sources.waterfall import Priced
from pricing.valuation.valued import Valued


class Recomputation(Workday):
    """Read every price first: the funds are valued from them."""

    def __init__(self, inputs: Inputs, with_estimates: bool = False) -> None:
        super().__init__(inputs)
        self.with_estimates = with_estimates
        self._marks: dict[int, Mark] = {}

    def prices(self) -> Iterator[Priced]:
        for price in self._rows_of(Price):
            self._marks[price.asset_id] = Mark.of(price)
            yield price

    def funds(self) -> Iterator[Valued]:
        return self._rows_of(FundValue)

    def marks(self, asset_ids: Collection[int] | None = None) -> dict[int, Mark]:
        return marks_among(self._marks, asset_ids)

    def _rows_of(self, model: type) -> Iterator[Any]:
        for stage in STAGES:
            if stage.gives is model:
                ids = stage.subjects(self)
                for part in chunked(ids, stage.size or len(ids)):
                    yield from stage.work(self, part)
