"""What `verify_audit` checks. Each app adds its own checks in an `integrity` module."""

import hashlib
from collections.abc import Callable, Iterator
from datetime import date
from typing import Any

from django.core.files.storage import default_storage
from django.db.models import Max, OuterRef, Subquery
from django.utils import timezone

from mam.core import audit, batches, retention, row_versions
from mam.core.discovery import load_from_apps
from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.core.models import (
    AuditEvent,
    AuditHead,
    Batch,
    IntegrityCheck,
    LegalHold,
    StoredFile,
    least_retention,
)
from mam.core.rotation import Due, Reading, due, subjects

Check = Callable[[], Message]
_CHECKS: list[Check] = []


class Altered(Refused):
    """Something on record no longer matches its hash or its audit event."""


def record_altered(record: object) -> Altered:
    return Altered(msg("The record of %(name)s was altered.", name=str(record)))


def check(function: Check) -> Check:
    """Register a function that says what it verified, or raises `Altered`.

    It reads all its records every night, unless it takes them from `mam.core.rotation`.
    """
    _CHECKS.append(function)
    return function


def verify(reading: Reading | None = None) -> Iterator[Message]:
    """Run every check, the chain first, and stop at the first thing that was altered."""
    load_from_apps("integrity")
    reading = reading or Reading()
    # The rows' history comes last, since a check against the log can say more of what changed.
    functions, place = (*_CHECKS, versions), reading.place
    for step, function in enumerate(functions, 1):
        # With both, a place that was kept before an upgrade cannot skip another check.
        name = f"{step} {function.__module__}.{getattr(function, '__name__', '')}"
        if name in place.passed:
            yield Message.from_json(place.passed[name])
            continue
        with reading.at(name, step, len(functions)):
            result = function()
        place.passed[name], place.last_ids = result.to_json(), {}
        yield result
        reading.on_progress(reading)


def versions() -> Message:
    for model in row_versions.versioned_models():
        for row in row_versions.unlike_their_history(model):
            raise record_altered(row)
    return msg("Funds, issuers, people, meetings and drafts: each row matches its last version.")


@check
def chain() -> Message:
    # The head is read first, so that events added during the check do not look like tampering.
    head = AuditHead.objects.first() or AuditHead()
    before = AuditEvent.objects.filter(pk=OuterRef("pk") - 1).values("hash")
    events: Due[Any] = due(AuditEvent.objects.annotate(hash_before=Subquery(before)))
    for event in events:
        previous = AuditHead().hash if event.pk == 1 else event.hash_before
        if previous is None:
            raise _event_missing(_last_event(pk__lt=event.pk) + 1)
        if event.previous_hash != previous or audit.event_hash(event) != event.hash:
            raise _event_altered(event.pk)
    if AuditEvent.objects.filter(pk=head.number).exclude(hash=head.hash).exists():
        raise _event_altered(head.number)
    if (last := _last_event()) < head.number:
        raise _event_missing(last + 1)
    if last > (AuditHead.objects.first() or AuditHead()).number:
        raise Altered(msg("The head of the audit chain was altered."))
    return msg("Audit chain: %(count)s events intact.", count=len(events))


def _last_event(**among: int) -> int:
    return AuditEvent.objects.filter(**among).aggregate(last=Max("pk"))["last"] or 0


def _event_missing(number: int) -> Altered:
    return Altered(msg("Audit event %(number)s was removed or moved.", number=str(number)))


def _event_altered(number: int) -> Altered:
    return Altered(msg("Audit event %(number)s was altered.", number=str(number)))


@check
def inputs() -> Message:
    """Each batch against the events that recorded its arrival and its voiding."""
    # Rows are listed before events, so that one which arrives meanwhile is no surprise.
    rows = Batch.objects.select_related("file").defer("report")
    found = dict(rows.values_list("pk", "voided_at"))
    events = AuditEvent.objects.filter(subject_type=Batch._meta.label_lower)
    arrivals = events.exclude(action=batches.VOIDED.code)
    voidings = events.filter(action=batches.VOIDED.code)
    read = due(arrivals)
    for some in (read, due(voidings)):
        for event in some:
            batch = rows.filter(pk=int(event.subject_id)).first()
            if not (batch and _agrees(batch, event)):
                raise record_altered(event.subject_label)
    voided = {pk for pk, at in found.items() if at}
    if unlogged := found.keys() - subjects(arrivals) | voided - subjects(voidings):
        raise record_altered(rows.get(pk=min(unlogged)).name)
    return msg("Files and entries: %(count)s match the log.", count=len(read))


def _agrees(batch: Batch, event: AuditEvent) -> bool:
    signed = (event.actor_id, event.reason)
    if event.action == batches.VOIDED.code:
        return bool(batch.voided_at) and signed == (batch.voided_by_id, batch.void_reason)
    summary = batches.summary(batch)
    if event.details.get("contents") != summary["contents"]:
        raise Altered(msg("A row of %(name)s was changed, added or removed.", name=batch.name))
    return signed == (batch.actor_id, batch.reason) and event.data == audit.canonical(summary)


@check
def earlier_heads() -> Message:
    """A chain that was cut or rewritten no longer has the heads that earlier checks saw."""
    seen = IntegrityCheck.objects.filter(failure__isnull=True, head_number__gt=0)
    heads = sorted(set(seen.values_list("head_number", "head_hash")))
    events = AuditEvent.objects.filter(pk__in=seen.values("head_number"))
    hashes = dict(events.values_list("pk", "hash"))
    for number, expected in heads:
        if hashes.get(number) != expected:
            raise Altered(
                msg("Audit event %(number)s is not what an earlier check saw.", number=str(number))
            )
    return msg("Heads seen by earlier checks: %(count)s are in the chain.", count=len(heads))


@check
def stored_files() -> Message:
    files = due(StoredFile.objects.filter(disposed_at=None), "stored_at")
    for stored in files:
        if not (_is_intact(stored) or StoredFile.objects.get(pk=stored.pk).disposed_at):
            raise file_altered(stored)
    return msg("Stored files: %(count)s match their hashes.", count=len(files))


def file_altered(stored: StoredFile) -> Altered:
    return Altered(
        msg(
            "The stored file %(name)s (%(path)s) is missing or was altered.",
            name=str(stored.batches.first() or stored),
            path=stored.path,
        )
    )


def _is_intact(stored: StoredFile) -> bool:
    try:
        with default_storage.open(stored.path) as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest() == stored.sha256
    except OSError:
        return False


@check
def retention_dates() -> Message:
    """No date is earlier than five years or than an extension, and each disposal is logged."""
    floors = {
        int(event.subject_id): date.fromisoformat(event.details["changes"]["retain_until"][1])
        for event in AuditEvent.objects.filter(action=retention.EXTENDED.code).order_by("pk")
    }
    for stored in due(StoredFile.objects.all(), "stored_at"):
        least = least_retention(timezone.localdate(stored.stored_at))
        shortened = stored.retain_until < max(least, floors.get(stored.pk, least))
        if shortened or (stored.disposed_at and not _disposal_is_logged(stored)):
            name = str(stored.batches.first() or stored)
            raise Altered(msg("The retention of %(name)s was altered.", name=name))
    disposed = StoredFile.objects.exclude(disposed_at=None).count()
    return msg("Retention: no date was shortened. Disposals on record: %(count)s.", count=disposed)


def _disposal_is_logged(stored: StoredFile) -> bool:
    return AuditEvent.objects.filter(
        action=retention.DISPOSED.code,
        subject_type=stored._meta.label_lower,
        subject_id=stored.pk,
        data=audit.canonical(retention.disposal(stored)),
    ).exists()


@check
def holds() -> Message:
    # Holds are read before events, so that one changed during the check is not taken as altered.
    lifted = dict(LegalHold.objects.values_list("pk", "lifted_at"))
    codes = (retention.HOLD_PLACED.code, retention.HOLD_LIFTED.code)
    unlogged = {(pk, codes[0]) for pk in lifted}
    unlogged |= {(pk, codes[1]) for pk, at in lifted.items() if at}
    for event in AuditEvent.objects.filter(action__in=codes):
        hold = LegalHold.objects.filter(pk=event.details["hold"]).first()
        if hold and _hold_agrees(hold, event):
            unlogged.discard((hold.pk, event.action))
        else:
            unlogged.add((event.details["hold"], event.action))
    if unlogged:
        raise Altered(msg("Legal hold %(number)s was altered.", number=min(unlogged)[0]))
    return msg("Legal holds: %(count)s match the log.", count=len(lifted))


def _hold_agrees(hold: LegalHold, event: AuditEvent) -> bool:
    logged = (event.subject_type, event.subject_id, event.actor_id, event.reason)
    subject = (hold.subject_type, str(hold.subject_id))
    if event.action == retention.HOLD_LIFTED.code:
        return bool(hold.lifted_at) and logged == (*subject, hold.lifted_by_id, hold.lift_reason)
    covered = set(hold.files.values_list("sha256", flat=True)) >= set(event.details["held"])
    return covered and logged == (*subject, hold.placed_by_id, hold.reason)
