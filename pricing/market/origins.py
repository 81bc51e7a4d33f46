"""The file or entry that brought one of the engine's inputs."""

from django.db.models import F

from mam.core.models import Batch
from marketdata.models import IndexValue
from pricing import engine
from pricing.market.inputs import Inputs


def origin_of(used: engine.Input, inputs: Inputs) -> Batch | None:
    if used.curve in inputs.curves:
        return Batch.objects.get(pk=inputs.curves[used.curve].batch_id)
    if not used.series:
        return None
    values = IndexValue.objects.filter(series=used.series, day__lte=used.day or inputs.day)
    known = inputs.snapshot.filter(values).exclude(released__gt=inputs.day).select_related("batch")
    last = known.order_by("day", F("released").asc(nulls_first=True), "batch_id").last()
    # A correction with no release date may have replaced that one.
    if last and last.value != used.value:
        same_day = known.filter(day=last.day).order_by("-batch_id")
        last = next((row for row in same_day if row.value == used.value), last)
    return last.batch if last else None
