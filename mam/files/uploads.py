"""Files sent from a browser wait in the storage, where any worker can reach them."""

import hashlib
import logging
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from functools import partial
from typing import Any

from django.core.files.base import ContentFile, File
from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone

from mam.core import limits, locks, progress, storage
from mam.core.batches import IMPORTERS
from mam.core.errors import Refused
from mam.core.importing import Layout, Outcome, bundles
from mam.core.importing.service import read_file, try_import
from mam.core.importing.turns import Source, opened_in_turn
from mam.core.messages import msg
from mam.core.models import Batch, ColumnMapping, Upload, UploadPart, User
from mam.core.reading import Document, Problem
from mam.core.reading.archives import PackedFile
from mam.core.roles import require
from mam.files import upload_progress, upload_summary
from marketdata.layouts.broker_messages import BrokerMessages

FAULTS_KEPT = 1000
UNCHECKED = msg("It waits to be checked. Nothing was stored.")

logger = logging.getLogger(__name__)


class UnderWay(Refused):
    def __init__(self, upload: Upload) -> None:
        super().__init__(msg("These same files are already being imported."))
        self.upload = upload


def upload_open(
    *,
    actor: User,
    files: Sequence[File],
    day: date | None,
    mapping: ColumnMapping | None = None,
    once: bool = False,
    again: bool = False,
    role: str = "",
) -> Upload:
    """Nothing here is an input yet: each file is audited when it is imported.

    With `once`, it raises `UnderWay` while the actor's same files are still being imported.
    """
    require(actor, IMPORTERS)
    drop_old_uploads()
    asked = {"actor": actor, "day": day, "again": again, "role": role}
    upload = Upload(**asked, digest=_digest(files) if once and not mapping else "")
    if mapping:
        upload.mapping = {"kind": mapping.kind, "columns": mapping.columns}
    with transaction.atomic():
        if upload.digest:
            locks.hold(f"upload:{actor.pk}")
            for same in Upload.objects.filter(**asked, digest=upload.digest):
                if upload_progress.progress_of(same):
                    raise UnderWay(same)
        upload.save()
        parts = [upload.parts.create(name=(f.name or "")[:255], size=f.size) for f in files]
    try:
        for part, file in zip(parts, files, strict=True):
            storage.put(part.path, file)
    except Refused as refusal:
        upload.finished_at, upload.failure = timezone.now(), refusal.message.to_json()
        upload.save(update_fields=["finished_at", "failure"])
        raise
    # The wait for a worker starts only now.
    upload.started_at = timezone.now()
    upload.save(update_fields=["started_at"])
    return upload


def _digest(files: Sequence[File]) -> str:
    digest = hashlib.sha256()
    for file in files:
        digest.update(ascii((file.name, file.size)).encode())
        for chunk in file.chunks():
            digest.update(chunk)
        file.seek(0)
    return digest.hexdigest()


def upload_hold(*, actor: User, file: File, day: date | None) -> UploadPart:
    """Keep a broker's message while its sender checks how it is read."""
    upload = upload_keep(actor=actor, files=[file], day=day)
    upload.parts.update(result={"summary": UNCHECKED.to_json(), "unchecked": True})
    return upload.parts.get()


def upload_keep(*, actor: User, files: Sequence[File], day: date | None = None) -> Upload:
    """Files that no worker takes, for a page that asks something about them first."""
    upload = upload_open(actor=actor, files=files, day=day)
    upload.taken_at = upload.finished_at = timezone.now()
    upload.save(update_fields=["taken_at", "finished_at"])
    return upload


def part_stored(part: UploadPart, batch: Batch) -> None:
    part.batch, part.result = batch, _result(Outcome(part.name, batch))
    part.save()


def drop_old_uploads() -> None:
    old = Upload.objects.filter(started_at__lt=timezone.now() - upload_progress.KEPT_FOR)
    for part in UploadPart.objects.filter(upload__in=old):
        storage.discard(part.path)
    old.delete()


def load(part: UploadPart) -> bytes:
    with storage.failures(), suppress(OSError), default_storage.open(part.path) as stream:
        return read_file(stream)
    raise Refused(msg("The file is no longer kept. Send it again."))


def unmatched(actor: User) -> QuerySet[UploadPart]:
    """The actor's files that wait for their columns to be matched, and were not sent again."""
    own = UploadPart.objects.filter(upload__actor=actor)
    again = own.filter(name=OuterRef("name"), pk__gt=OuterRef("pk"))
    return own.filter(~Exists(again), result__mappable=True).defer("result").order_by("pk")


def upload_run(upload_id: int) -> None:
    """Import the files, once.

    An upload that was interrupted is not taken up again: its sender was told to send the files
    again, and may have corrected them.
    """
    untaken = Upload.objects.filter(pk=upload_id, taken_at=None, finished_at=None)
    upload = untaken.first()
    if upload is None or upload_progress.progress_of(upload) is None:
        return
    if upload.role:
        upload.actor.roles = [role for role in upload.actor.roles if role == upload.role]
    waiting = upload.parts.filter(result__isnull=True).order_by("pk")
    changes = Upload.objects.filter(pk=upload_id)
    pulse = upload_progress.Pulse(upload)
    with progress.watch(pulse.beat):
        if not untaken.update(taken_at=timezone.now()):
            return
        failure = None
        try:
            _unbundle(upload, list(waiting.all()))
            for part, opened in opened_in_turn(list(waiting.all()), _source, upload.day):
                _import(upload, part, opened, pulse)
        except Refused as refusal:
            failure = refusal.message.to_json()
        except Exception:
            logger.exception("Upload %s failed", upload_id)
            failure = msg("An unexpected error stopped it. The server's log has more.").to_json()
        changes.update(finished_at=timezone.now(), failure=failure)


def _unbundle(upload: Upload, parts: list[UploadPart]) -> None:
    """Put the files of each archive in its place. One past the limits stays, to be refused."""
    files, room = len(parts), limits.STREAMED_MB * limits.MB
    for bundle in parts:
        members = bundles.members_of(_source(bundle))
        size = sum(member.size for member in members)
        if members and files - 1 + len(members) <= limits.FILES and size <= room:
            files, room = files - 1 + len(members), room - size
            _replace(upload, bundle, members)


def _replace(upload: Upload, bundle: UploadPart, members: list[PackedFile]) -> None:
    storage.discard(bundle.path)
    with transaction.atomic():
        parts = [upload.parts.create(name=bundles.path_of(m)[-255:], size=m.size) for m in members]
        bundle.delete()
    for part, member in zip(parts, members, strict=True):
        try:
            storage.put(part.path, ContentFile(member.read()))
        except Refused as refusal:
            part.result = _result(Outcome(part.name, problems=[Problem(refusal.message)]))
            part.save()


def _source(part: UploadPart) -> Source:
    return part.name, partial(load, part)


def _import(
    upload: Upload, part: UploadPart, opened: Document | None, pulse: upload_progress.Pulse
) -> None:
    def vet(layout: Layout, day: date | None) -> None:
        """A worker that stood still was shown as interrupted, so a correction may have come."""
        since = Batch.objects.filter(kind=layout.key, created_at__gt=upload.started_at)
        own = upload.parts.exclude(batch=None).values("batch")
        if pulse.has_lapsed and since.exclude(pk__in=own).exists():
            raise Refused(
                msg(
                    "It stood still, and a newer file of its kind came meanwhile. Send it again "
                    "if it is still right."
                )
            )

    mapping = ColumnMapping(name=part.name, **upload.mapping) if upload.mapping else None
    outcome = try_import(
        actor=upload.actor,
        source=_source(part),
        day=upload.day,
        opened=opened,
        mapping=mapping,
        vet=vet,
        again=upload.again,
    )
    part.batch, part.result = outcome.batch, _result(outcome)
    part.save()
    if not part.result["may_be_message"]:
        storage.discard(part.path)


def _result(outcome: Outcome) -> dict[str, Any]:
    return {
        "summary": outcome.summary.to_json(),
        "repeated": outcome.repeated,
        "superseded": bool(outcome.superseded_by),
        "changes": outcome.report.changes.count,
        "warnings": outcome.report.warnings.count,
        "set_aside": outcome.report.set_aside.count,
        "causes": upload_summary.causes_in(outcome.report),
        "first_day": outcome.first_day and outcome.first_day.isoformat(),
        "mappable": outcome.mappable,
        "may_be_message": outcome.mappable or outcome.refused_as == BrokerMessages.label,
        "mapping": outcome.report.mapping and outcome.report.mapping.to_json(),
        "faults": [
            {"sheet": p.sheet, "row": p.row, "column": p.column, "cause": p.cause.to_json()}
            for p in outcome.problems[:FAULTS_KEPT]
        ],
        "fault": outcome.problems[0].message.to_json() if outcome.problems else None,
        "more_faults": len(outcome.problems[FAULTS_KEPT:]),
    }
