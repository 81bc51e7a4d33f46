"""What a chunk computes, and where its rows are stored."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from mam.core import audit, bulk
from mam.core.stored_format import stored_tables
from pricing.checks.findings import FindingRow
from pricing.checks.table import check_funds, check_prices
from pricing.market.inputs import Inputs
from pricing.models import Chunk, Detour, Finding, FundValue, Phase, Price
from pricing.sources.marks import Mark
from pricing.sources.waterfall import Priced
from pricing.valuation.lots import holdings_of
from pricing.valuation.tally import Valued
from pricing.valuation.valuer import Valuer, price_papers

Rows = Sequence[Sequence[Any]]


@dataclass(frozen=True)
class Work:
    model: type[Price] | type[FundValue] | type[Finding]
    # The first names what the chunk's ids are ids of.
    fields: tuple[str, ...]
    # None for one chunk, which is there even if it has no ids.
    chunk_size: int | None
    compute: Callable[[Chunk, Inputs], Rows]

    def split(self, ids: list[int]) -> list[list[int]]:
        return list(bulk.chunked(ids, self.chunk_size)) if self.chunk_size else [ids]

    def store(self, chunk: Chunk, rows: Rows) -> None:
        bulk.insert(self.model, ["run", *self.fields], ((chunk.run_id, *row) for row in rows))

    def stored(self, chunk: Chunk) -> Rows:
        key = self.fields[0]
        rows = self.model.objects.filter(run=chunk.run_id)
        if self.chunk_size:
            rows = rows.filter(**{f"{key}__gte": chunk.ids[0], f"{key}__lte": chunk.ids[-1]})
        else:
            # A lone chunk has the rows that the chunks of assets leave.
            rows = rows.filter(**{key: None})
        return list(rows.order_by(key, "pk").values_list(*self.lookups))

    @property
    def lookups(self) -> Sequence[str]:
        """Where each field is read back from."""
        return self.fields

    def digest(self, rows: Rows) -> str:
        """Empty fields are left out, so that a field added later changes no earlier digest."""
        columns = stored_tables("runs")[self.model._meta.label_lower].columns
        stored_as = {column.field: column.name for column in columns}
        names = [stored_as[field] for field in self.fields]
        return audit.digest(
            [
                {k: v for k, v in zip(names, row, strict=True) if v is not None and v != ""}
                for row in rows
            ]
        )


class _PriceWork(Work):
    """Prices that passed over the same sources for the same causes share one `Detour`."""

    def store(self, chunk: Chunk, rows: Rows) -> None:
        at = self.fields.index("passed_over")
        # The waterfall gives such prices the very same list.
        detours = {id(row[at]): row[at] for row in rows if row[at]}
        stored = Detour.objects.bulk_create(Detour(steps=steps) for steps in detours.values())
        pks = {key: detour.pk for key, detour in zip(detours, stored, strict=True)}
        bulk.insert(
            Price,
            ["run", *self._renamed("detour")],
            ((chunk.run_id, *row[:at], pks.get(id(row[at])), *row[at + 1 :]) for row in rows),
        )

    @property
    def lookups(self) -> Sequence[str]:
        return self._renamed("detour__steps")

    def _renamed(self, name: str) -> list[str]:
        return [name if field == "passed_over" else field for field in self.fields]


def _price(chunk: Chunk, inputs: Inputs) -> Rows:
    return price_papers(inputs, inputs.papers(chunk.ids))


def _value(chunk: Chunk, inputs: Inputs) -> Rows:
    return inputs.derived(_valuer, chunk.run_id).value(holdings_of(inputs, chunk.ids))


def _valuer(inputs: Inputs, run_id: int) -> Valuer:
    """Every price is stored before the first fund is valued, so a worker reads them once."""
    return Valuer(inputs, Mark.stored(Price.objects.filter(run=run_id)))


def _check_prices(chunk: Chunk, inputs: Inputs) -> Rows:
    return check_prices(inputs, chunk.run_id, chunk.ids)


def _check_funds(chunk: Chunk, inputs: Inputs) -> Rows:
    return check_funds(inputs, chunk.run_id)


# In the order in which a run goes through them.
WORK = {
    Phase.ASSETS: _PriceWork(Price, Priced._fields, 2500, _price),
    Phase.FUNDS: Work(FundValue, Valued._fields, 100, _value),
    Phase.PRICE_CHECKS: Work(Finding, FindingRow._fields, 25_000, _check_prices),
    Phase.FUND_CHECKS: Work(Finding, FindingRow._fields, None, _check_funds),
}
