"""Why a price is what it is, rebuilt from the inputs that its run saw."""

from dataclasses import dataclass, field
from decimal import Decimal

from django.db.models import F

from mam.core.models import Batch
from marketdata.models import IndexValue, PublishedPrice
from pricing import engine
from pricing.inputs import Inputs, Paper
from pricing.models import Price


@dataclass(frozen=True)
class Why:
    paper: Paper
    published: PublishedPrice | None
    working: engine.Explanation | None = None
    # Each of the engine's inputs, with the file or entry that brought it.
    inputs: list[tuple[engine.Input, Batch | None]] = field(default_factory=list)

    @property
    def present_value(self) -> Decimal | None:
        values = [flow.present_value for flow in self.working.flows] if self.working else []
        known = [value for value in values if value is not None]
        return sum(known, Decimal(0)) if known else None

    @property
    def uses_curve(self) -> bool:
        return bool(self.working and any(f.curve_rate is not None for f in self.working.flows))


def explain_price(price: Price) -> Why:
    inputs = Inputs.from_json(price.run.inputs)
    (paper,) = inputs.papers([price.asset_id])
    quotes = PublishedPrice.objects.select_related("batch__file")
    published = quotes.filter(pk=(price.evidence or {}).get("published", 0)).first()
    if paper.contract is None:
        return Why(paper, published)
    try:
        working = engine.explain(paper.contract, inputs.market, price.rate)
    except engine.Gap:
        # The price's own reason already says what was missing.
        return Why(paper, published)
    return Why(paper, published, working, [(one, _origin(one, inputs)) for one in working.inputs])


def _origin(used: engine.Input, inputs: Inputs) -> Batch | None:
    if used.curve in inputs.curves:
        return inputs.curves[used.curve].batch
    if not used.series:
        return None
    values = IndexValue.objects.filter(series=used.series, day__lte=used.day or inputs.day)
    known = inputs.snapshot.filter(values).exclude(released__gt=inputs.day)
    last = known.order_by("day", F("released").asc(nulls_first=True), "batch_id").last()
    return last.batch if last else None
