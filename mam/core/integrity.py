"""What `verify_audit` checks. Each app adds its own checks in an `integrity` module."""

import hashlib
from collections.abc import Callable, Iterator

from django.core.files.storage import default_storage
from django.utils.module_loading import autodiscover_modules

from mam.core import audit, batches
from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.core.models import AuditEvent, AuditHead, Batch, StoredFile

Check = Callable[[], Message]
_CHECKS: list[Check] = []


class Altered(Refused):
    """Something on record no longer matches its hash or its audit event."""


def check(function: Check) -> Check:
    """Register a function that says what it verified, or raises `Altered`."""
    _CHECKS.append(function)
    return function


def verify() -> Iterator[Message]:
    """Run every check, the chain first, and stop at the first thing that was altered."""
    autodiscover_modules("integrity")
    for function in _CHECKS:
        yield function()


@check
def chain() -> Message:
    # The head is read first, so that events appended during the check are no surprise.
    head = AuditHead.objects.first() or AuditHead()
    number, previous = 0, AuditHead().hash
    for event in AuditEvent.objects.order_by("pk").iterator():
        number += 1
        if event.pk != number:
            raise Altered(msg("Audit event %(number)s was removed or moved.", number=str(number)))
        broken = event.previous_hash != previous or audit.event_hash(event) != event.hash
        if broken or (number == head.number and event.hash != head.hash):
            raise Altered(msg("Audit event %(number)s was altered.", number=str(number)))
        previous = event.hash
    if number < head.number:
        raise Altered(msg("Audit event %(number)s was removed or moved.", number=str(number + 1)))
    if number > (AuditHead.objects.first() or AuditHead()).number:
        raise Altered(msg("The head of the audit chain was altered."))
    return msg("Audit chain: %(count)s events intact.", count=number)


@check
def inputs() -> Message:
    """Each batch against the events that recorded its arrival and its voiding."""
    found = {batch.pk: batch for batch in Batch.objects.select_related("file").defer("report")}
    events = AuditEvent.objects.filter(subject_type=Batch._meta.label_lower).order_by("pk")
    logged: set[int] = set()
    voided: set[int] = set()
    for event in events.iterator():
        pk = int(event.subject_id)
        # A batch may have arrived or been voided since the first query.
        if pk not in found or event.action == batches.VOIDED.code:
            found.update(Batch.objects.in_bulk([pk]))
        if pk not in found or not _agrees(found[pk], event):
            raise Altered(msg("The record of %(name)s was altered.", name=event.subject_label))
        (voided if event.action == batches.VOIDED.code else logged).add(pk)
    for pk, batch in found.items():
        if pk not in logged or (pk in voided) != (batch.voided_at is not None):
            raise Altered(msg("The record of %(name)s was altered.", name=batch.name))
    return msg("Files and entries: %(count)s match the log.", count=len(found))


def _agrees(batch: Batch, event: AuditEvent) -> bool:
    signed = (event.actor_id, event.reason)
    if event.action == batches.VOIDED.code:
        return signed == (batch.voided_by_id, batch.void_reason)
    summary = audit.canonical(batches.summary(batch))
    return signed == (batch.actor_id, batch.reason) and event.data == summary


@check
def stored_files() -> Message:
    count = 0
    for stored in StoredFile.objects.order_by("pk").iterator():
        try:
            with default_storage.open(stored.path) as stream:
                intact = hashlib.file_digest(stream, "sha256").hexdigest() == stored.sha256
        except OSError:
            intact = False
        if not intact:
            raise Altered(
                msg(
                    "The stored file %(name)s (%(path)s) is missing or was altered.",
                    name=str(stored.batches.first() or stored),
                    path=stored.path,
                )
            )
        count += 1
    return msg("Stored files: %(count)s match their hashes.", count=count)
