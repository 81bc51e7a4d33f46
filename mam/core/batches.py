"""Adding and voiding inputs, and naming exactly which ones a calculation saw."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import date
from operator import attrgetter
from typing import Any, Self, TypeVar

from django.db import connection, models, transaction
from django.dispatch import Signal
from django.utils import timezone

from mam.core import audit, bulk, digests, locks, storage
from mam.core.calendars import Calendar
from mam.core.errors import Refused, require_reason
from mam.core.fields import search_text
from mam.core.messages import msg, noop
from mam.core.models import Batch, Holiday, User
from mam.core.roles import ADMINS, ANALYSTS, Roles, require

IMPORTED = audit.Action("core.batch.imported", noop("File imported"))
ENTERED = audit.Action("core.batch.entered", noop("Data entered by form"))
VOIDED = audit.Action("core.batch.voided", noop("File or entry voided"))

# Sent with `batch`, `actor` and `reason` inside the voiding transaction.
voided = Signal()

# Labels for the kinds of batch that only a form makes. The others have their layout's.
FORM_KINDS = {"feriados": noop("Holidays")}

PEOPLE = "usuarios"
# Whoever may add some kind of batch.
IMPORTERS = ANALYSTS | ADMINS

M = TypeVar("M", bound=models.Model)


def keepers_of(kind: str) -> Roles:
    """Who may add or void a batch of this kind."""
    return ADMINS if kind == PEOPLE else ANALYSTS


def form_kind(key: str, label: str) -> str:
    FORM_KINDS[key] = label
    return key


@contextmanager
def open_batch(
    *,
    actor: User,
    kind: str,
    name: str,
    data: bytes | None = None,
    day: date | None = None,
    reason: str = "",
) -> Iterator[Batch]:
    """Store rows whole or not at all. `data` is the file; a form has none.

    The block inserts observations, and may set the batch's `day`, `row_count` and `report`.
    Batches of one kind take turns, so that each sees what it supersedes.
    """
    require(actor, keepers_of(kind))
    with transaction.atomic():
        locks.hold(f"batch:{kind}")
        batch = Batch.objects.create(
            kind=kind,
            name=name[:255],
            search=search_text(name, reason),
            file=None if data is None else storage.store(data),
            day=day,
            reason=reason,
            actor=actor,
        )
        yield batch
        batch.save(update_fields=["day", "row_count", "report"])
        if batch.row_count >= bulk.LARGE:
            bulk.analyse(Batch, *(table.model for table in digests.tables_of(batch.pk)))
        action = ENTERED if data is None else IMPORTED
        audit.record(action, actor=actor, subject=batch, reason=reason, **summary(batch))


def summary(batch: Batch) -> dict[str, Any]:
    """What the audit log keeps about a batch."""
    return {
        "kind": batch.kind,
        "name": batch.name,
        "day": batch.day,
        "rows": batch.row_count,
        "sha256": batch.file.sha256 if batch.file else None,
        "contents": digests.of_batch(batch.pk),
    }


@transaction.atomic
def batch_void(*, actor: User, batch: Batch, reason: str) -> Batch:
    """Stop a batch from feeding new prices. Its rows stay, for the runs that used them."""
    require(actor, keepers_of(batch.kind))
    require_reason(reason)
    locks.hold(f"batch:{batch.kind}")
    batch.refresh_from_db()
    if batch.voided_at:
        raise Refused(msg("%(name)s is already voided.", name=batch.name))
    batch.voided_at, batch.voided_by, batch.void_reason = timezone.now(), actor, reason
    batch.save(update_fields=["voided_at", "voided_by", "void_reason"])
    voided.send(Batch, batch=batch, actor=actor, reason=reason)
    audit.record(VOIDED, actor=actor, subject=batch, reason=reason)
    return batch


def state_of(batches: models.QuerySet[Batch]) -> list[Any]:
    """For a `Memo`: it changes whenever one of these arrives or is voided."""
    # The time is included because a restored database may give the same ids to other batches.
    figures = {"n": models.Count("pk"), "ids": models.Sum("pk"), "last": models.Max("created_at")}
    return list(batches.filter(voided_at=None).aggregate(**figures).values())


# The live ids on either side of each gap, counting from 0. The last row is the highest live id and
# null: live ids 1, 2, 5 and 6 give (0, 1), (2, 5) and (6, null). It is one statement, so that a
# batch committed or voided meanwhile cannot be seen by only a part of it.
_GAPS = """
    SELECT 0, MIN(id) FROM core_batch WHERE voided_at IS NULL
    UNION ALL
    SELECT id, (SELECT MIN(id) FROM core_batch WHERE voided_at IS NULL AND id > batch.id)
    FROM core_batch AS batch
    WHERE voided_at IS NULL
        AND NOT EXISTS (SELECT 1 FROM core_batch WHERE voided_at IS NULL AND id = batch.id + 1)
    ORDER BY 1
"""


@dataclass(frozen=True)
class Snapshot:
    """A set of batches: those up to `ceiling`, less `excluded`. With no ceiling, the live ones.

    The ceiling alone would not do: PostgreSQL may commit a lower id later, so ids that were not
    visible when the snapshot was taken are excluded along with the voided ones.
    """

    ceiling: int | None = None
    excluded: tuple[int, ...] = ()

    @classmethod
    def freeze(cls) -> Self:
        """The batches that are live now: committed, and not voided."""
        with connection.cursor() as cursor:
            cursor.execute(_GAPS)
            *gaps, (ceiling, _) = cursor.fetchall()
        return cls(ceiling, tuple(pk for below, above in gaps for pk in range(below + 1, above)))

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        return cls(data["ceiling"], tuple(data["excluded"]))

    def to_json(self) -> dict[str, Any]:
        return {"ceiling": self.ceiling, "excluded": list(self.excluded)}

    def difference(self, other: "Snapshot") -> list[int]:
        """In order, the ids of the batches that only one of two frozen snapshots sees."""
        lower, higher = sorted((self, other), key=lambda one: one.ceiling or 0)
        shared, top = lower.ceiling or 0, higher.ceiling or 0
        left_out = set(higher.excluded)
        below = sorted(pk for pk in left_out ^ set(lower.excluded) if pk <= shared)
        return below + [pk for pk in range(shared + 1, top + 1) if pk not in left_out]

    def sees(self, batch_id: int) -> bool:
        """Whether the batch counts. Only a frozen snapshot can tell without a query."""
        return batch_id <= (self.ceiling or 0) and batch_id not in self.excluded

    def filter(self, rows: models.QuerySet[M], via: str = "batch") -> models.QuerySet[M]:
        """The observations that this snapshot sees, superseded ones included."""
        if self.ceiling is None:
            return rows.filter(**{f"{via}__voided_at": None})
        rows = rows.filter(**{f"{via}__lte": self.ceiling})
        return rows.exclude(**{f"{via}__in": bulk.among(self.excluded)}) if self.excluded else rows

    def latest(self, rows: models.QuerySet[M], *key: str) -> dict[Any, M]:
        """The winning row for each key: one field's value, or a tuple of several."""
        key_of = attrgetter(*key)
        return {key_of(row): row for row in self.filter(rows).order_by("batch_id", "pk")}

    def winning(self, rows: models.QuerySet[M], *key: str) -> models.QuerySet[M]:
        """`latest` as a query, for lists that page and sort. No part of the key may be null."""
        seen, outer = self.filter(rows), models.OuterRef
        later = seen.filter(
            models.Q(batch__gt=outer("batch")) | models.Q(batch=outer("batch"), pk__gt=outer("pk")),
            **{name: outer(name) for name in key},
        )
        return seen.filter(~models.Exists(later))

    def calendar(self, day: date) -> Calendar:
        """The national calendar for prices dated `day`."""
        read = _holidays.get({})
        if self not in read:
            read[self] = list(self.latest(Holiday.objects.all(), *Holiday.KEY).values())
        known = [holiday for holiday in read[self] if holiday.applies_on(day)]
        decreed = (holiday.day for holiday in known if not holiday.exchange_only)
        return Calendar.national(day, decreed, (h.day for h in known if h.exchange_only))


CURRENT = Snapshot()
_holidays: ContextVar[dict[Snapshot, list[Holiday]]] = ContextVar("holidays")


@contextmanager
def holidays_read_once() -> Iterator[None]:
    """For a page that asks for the calendar many times and changes nothing."""
    token = _holidays.set({})
    try:
        yield
    finally:
        _holidays.reset(token)
