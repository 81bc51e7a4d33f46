"""What a chunk computes, and where its rows are stored."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from mam.core import audit, bulk
from pricing.inputs import Inputs
from pricing.models import Chunk, FundValue, Phase, Price
from pricing.valuation import Mark, Valued, value_funds
from pricing.waterfall import Priced, price_papers

Rows = Sequence[Sequence[Any]]


@dataclass(frozen=True)
class Work:
    model: type[Price] | type[FundValue]
    # The first names what the chunk's ids are ids of.
    fields: tuple[str, ...]
    chunk_size: int
    compute: Callable[[Chunk, Inputs], Rows]

    def store(self, chunk: Chunk, rows: Rows) -> None:
        bulk.insert(self.model, ["run", *self.fields], ((chunk.run_id, *row) for row in rows))

    def stored(self, chunk: Chunk) -> Rows:
        key = self.fields[0]
        rows = self.model.objects.filter(
            run=chunk.run_id, **{f"{key}__gte": chunk.ids[0], f"{key}__lte": chunk.ids[-1]}
        )
        return list(rows.order_by(key).values_list(*self.fields))

    def digest(self, rows: Rows) -> str:
        """Empty fields are left out, so that a field added later changes no earlier digest."""
        return audit.digest(
            [
                {k: v for k, v in zip(self.fields, row, strict=True) if v is not None and v != ""}
                for row in rows
            ]
        )


def _price(chunk: Chunk, inputs: Inputs) -> Rows:
    return price_papers(inputs, inputs.papers(chunk.ids))


def _value(chunk: Chunk, inputs: Inputs) -> Rows:
    prices = Price.objects.filter(run=chunk.run_id).values_list("asset", *Mark._fields)
    return value_funds(inputs, chunk.ids, {pk: Mark(*mark) for pk, *mark in prices})


WORK = {
    Phase.ASSETS: Work(Price, Priced._fields, 2500, _price),
    Phase.FUNDS: Work(FundValue, Valued._fields, 250, _value),
}
