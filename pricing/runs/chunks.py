"""How a run splits each stage into chunks, and stores and reads back their rows."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from mam.core import audit, bulk
from mam.core.stored_format import stored_tables
from pricing.checks import table
from pricing.checks.findings import FindingRow
from pricing.checks.what_if import stored_marks
from pricing.market.estimates.fits import fitted
from pricing.market.inputs import Inputs
from pricing.models import Chunk, Detour, Finding, FundValue, Price, RunFit
from pricing.models.selectors import prices_among
from pricing.runs.stages import STAGES, Rows, Stage, Workday
from pricing.sources.marks import Mark
from pricing.sources.waterfall import Priced
from pricing.valuation.valued import Valued


class StoredDay(Workday):
    """A run's day. What the earlier stages gave is in the database, whichever worker did them."""

    with_estimates = True

    def __init__(self, inputs: Inputs, run_id: int) -> None:
        super().__init__(inputs)
        self.run_id = run_id

    def marks(self, asset_ids: Collection[int] | None = None) -> dict[int, Mark]:
        if asset_ids is None:
            # All are asked for only once all are stored, and the checks of funds read them too.
            return self.inputs.derived(stored_marks, self.run_id)
        return Mark.stored(prices_among(self.run_id, asset_ids))

    def fit(self) -> list[tuple[str]]:
        return [(fitted(self.inputs),)]

    def check_prices(self, asset_ids: list[int]) -> list[FindingRow]:
        rows = table.check_prices(self.inputs, self.run_id, asset_ids)
        return [row for row in rows if row.asset_id not in self.outside]

    def check_funds(self) -> list[FindingRow]:
        return table.check_funds(self.inputs, self.run_id)


@dataclass(frozen=True)
class Work:
    model: type[RunFit] | type[Price] | type[FundValue] | type[Finding]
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
            rows = rows.filter(**{f"{key}__in": bulk.among(chunk.ids)})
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
        return audit.digest_of_rows([stored_as[field] for field in self.fields], rows)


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


class _FitWork(Work):
    def stored(self, chunk: Chunk) -> Rows:
        return list(RunFit.objects.filter(run=chunk.run_id).values_list(*self.fields))


def _work_of(stage: Stage) -> Work:
    def compute(chunk: Chunk, inputs: Inputs) -> Rows:
        # Kept with the inputs, so that what one chunk read serves this worker's next.
        return stage.work(inputs.derived(StoredDay, chunk.run_id), chunk.ids)

    kind = _KINDS.get(stage.gives, Work)
    return kind(stage.gives, _FIELDS[stage.gives], stage.size, compute)


_KINDS: dict[type, type[Work]] = {RunFit: _FitWork, Price: _PriceWork}
_FIELDS = {
    RunFit: ("data",),
    Price: Priced._fields,
    FundValue: Valued._fields,
    Finding: FindingRow._fields,
}
# In the order in which a run goes through them.
WORK = {stage.phase: _work_of(stage) for stage in STAGES}
