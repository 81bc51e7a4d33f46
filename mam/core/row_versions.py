"""Finding rows that are not what their history says, as after an edit made in the database."""

from collections.abc import Collection, Iterator
from typing import Any

from django.apps import apps
from django.db.models import Max

from mam.core import bulk


def versioned_models() -> list[Any]:
    return [m for m in apps.get_models() if hasattr(m._meta, "simple_history_manager_attribute")]


def unlike_their_history(model: Any) -> Iterator[Any]:
    """Each row that was changed or removed, as its last version has it, and each that was added."""
    # The second look clears a row that someone saved between the two queries of the first.
    for pk in sorted(_differing(model, suspects) if (suspects := _differing(model)) else ()):
        last = model.history.filter(id=pk).order_by("history_id").last()
        yield last.instance if last else model.objects.get(pk=pk)


def _differing(model: Any, among: Collection[int] | None = None) -> set[int]:
    """A model's `unversioned` fields are set with no new version."""
    skipped = ("id", *getattr(model, "unversioned", ()))
    names = [one.attname for one in model.history.model.tracked_fields if one.name not in skipped]
    chosen = {} if among is None else {"id__in": bulk.among(among)}
    last = model.history.filter(**chosen).order_by().values("id").annotate(last=Max("history_id"))
    versions = model.history.filter(history_id__in=last.values("last")).exclude(history_type="-")
    expected, found = (
        {pk: values for pk, *values in rows.values_list("id", *names)}
        for rows in (versions, model.objects.filter(**chosen))
    )
    return {pk for pk in expected.keys() | found.keys() if expected.get(pk) != found.get(pk)}
