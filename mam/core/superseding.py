"""Which batches stand over a batch, and which it stands over. Nothing here writes."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from django.db.models import Max, Min, QuerySet

from mam.core import bulk, digests
from mam.core.batches import CURRENT
from mam.core.models import Batch

# Where a row came from and what it replaced, which are no part of what it says.
_PROVENANCE = ("id", "batch", "row", "replaced")


class Beneath(NamedTuple):
    """What voiding a batch would do to its records."""

    # The batches that would count again, latest first.
    restored: list[Batch]
    # How many of its records no other batch gives, and how many a later batch has replaced.
    alone: int
    covered: int


def standing_over(batch: Batch) -> list[Batch]:
    """The later batches that give something else for one of its keys, latest first."""
    if not Batch.objects.filter(pk__gt=batch.pk, voided_at=None).exists():
        return []
    ids = set()
    for model in _keyed_models(batch):
        later = _rivals(model, batch).filter(batch__gt=batch.pk)
        if not later.exists():
            continue
        said = [f.attname for f in model._meta.concrete_fields if f.name not in _PROVENANCE]
        own = dict(_by_key(model.objects.filter(batch=batch), said))
        winners = {key: row for key, row in _by_key(later, said) if key in own}
        # Parts, such as a portfolio's lots, are not compared.
        has_parts = any(
            table.via != "batch" and _is_part(table, model) for table in digests.tables()
        )
        ids |= {row[0] for key, row in winners.items() if has_parts or row[1:] != own[key][1:]}
    return [one for one in _batches(ids) if not (one.file_id and one.file_id == batch.file_id)]


def beneath(batch: Batch) -> Beneath:
    winners: Counter[int] = Counter()
    for model in _keyed_models(batch):
        own = {key: 0 for key, _ in _by_key(model.objects.filter(batch=batch))}
        own |= {key: row[0] for key, row in _by_key(_rivals(model, batch)) if key in own}
        winners.update(own.values())
    covered = sum(count for pk, count in winners.items() if pk > batch.pk)
    return Beneath(_batches({pk for pk in winners if pk < batch.pk}), winners[0], covered)


def _keyed_models(batch: Batch) -> list[Any]:
    tables = digests.tables_of(batch.pk)
    return [table.model for table in tables if table.via == "batch" and table.model.KEY]


def _is_part(table: digests.Table, model: Any) -> bool:
    return table.model._meta.get_field(table.via.partition("__")[0]).related_model is model


def _rivals(model: Any, batch: Batch) -> QuerySet[Any]:
    """The rows of other live batches that may share a key with it."""
    rows = CURRENT.filter(model.objects.exclude(batch=batch))
    own = model.objects.filter(batch=batch)
    if "day" in model.KEY:
        span = own.aggregate(first=Min("day"), last=Max("day"))
        return rows.filter(day__range=(span["first"], span["last"]))
    return rows.filter(**{f"{model.KEY[0]}__in": own.values(model.KEY[0])})


def _by_key(rows: QuerySet[Any], fields: Any = ()) -> Iterator[tuple[Any, tuple[Any, ...]]]:
    """Each row's key, with its batch and these fields. The winner of a key comes last."""
    key = rows.model.KEY
    for row in rows.order_by("batch_id", "pk").values_list(*key, "batch_id", *fields).iterator():
        yield row[: len(key)], row[len(key) :]


def _batches(ids: set[int]) -> list[Batch]:
    return list(Batch.objects.filter(pk__in=bulk.among(ids)).defer("report").order_by("-pk"))
