"""A record's versions and what changed in each, for `parts/history.html`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeVar

from django.db import models
from django.utils.text import capfirst

from mam.core import wording
from mam.core.models import Batch, Observation, User
from mam.core.roles import Role

# Each field's label, and its value in words.
Facts = Mapping[str, str]
Row = TypeVar("Row", bound=Observation)


@dataclass(frozen=True)
class Change:
    label: str
    before: str
    after: str


@dataclass(frozen=True)
class Version:
    at: datetime
    who: User | None
    reason: str
    changes: list[Change]
    is_first: bool
    batch: Batch | None = None


def facts(record: Any, names: Iterable[str]) -> dict[str, str]:
    """The named fields of a record, or of one of its historical rows, in words."""
    fields = (record._meta.get_field(name) for name in names)
    return {label_of(field): in_words(field, getattr(record, field.name)) for field in fields}


def label_of(field: Any) -> str:
    return str(capfirst(field.verbose_name))


def in_words(field: Any, value: Any) -> str:
    if field.name == "cnpj":
        return wording.cnpj(value)
    if field.name == "roles":
        return wording.say(", ".join(str(role.label) for role in Role if role in value))
    return wording.say(dict(field.flatchoices).get(value, value) if field.choices else value)


def differences(before: Facts, after: Facts) -> list[Change]:
    pairs = (
        Change(label, before.get(label, wording.NOTHING), after.get(label, wording.NOTHING))
        for label in {**before, **after}
    )
    return [change for change in pairs if change.before != change.after]


def row_versions(
    record: Any, names: Iterable[str], more: Callable[[Any], Facts] | None = None
) -> list[Version]:
    """The versions of a model with row history, newest first."""
    versions: list[Version] = []
    before: Facts = {}
    for row in record.history.select_related("history_user").order_by("history_id"):
        after = {**facts(row, names), **(more(row) if more else {})}
        if changes := differences(before, after):
            reason = row.history_change_reason or ""
            versions.append(
                Version(row.history_date, row.history_user, reason, changes, not before)
            )
        before = after
    return versions[::-1]


def observed_versions(
    rows: models.QuerySet[Row], describe: Callable[[Row], Facts]
) -> list[Version]:
    """One key's observations, newest first, each against the one in force when it arrived."""
    versions: list[Version] = []
    earlier: list[tuple[datetime | None, Facts]] = []
    rows = rows.select_related("batch__actor", "batch__voided_by").defer("batch__report")
    for row in rows.order_by("batch_id", "pk"):
        batch, after = row.batch, describe(row)
        live = [seen for ended, seen in earlier if ended is None or ended > batch.created_at]
        changes = differences(live[-1] if live else {}, after)
        versions.append(
            Version(batch.created_at, batch.actor, batch.reason, changes, not live, batch)
        )
        earlier.append((batch.voided_at, after))
    return versions[::-1]


def merged(*histories: list[Version]) -> list[Version]:
    return sorted((v for one in histories for v in one), key=lambda v: v.at, reverse=True)
