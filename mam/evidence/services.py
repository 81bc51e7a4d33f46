"""Asking for a pack, building it and removing its zip."""

import hashlib
import shutil
import tempfile
from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path
from typing import IO, Any

from django.core.files import File
from django.core.files.storage import default_storage
from django.db import transaction
from django.utils import timezone

from mam.core import audit, storage
from mam.core.batches import CURRENT
from mam.core.errors import Refused, cause_of
from mam.core.messages import msg, noop
from mam.core.models import EvidencePack, User
from mam.core.private_files import written_whole
from mam.core.roles import COMPLIANCE, require
from mam.core.visibility import period_of, require_day
from mam.evidence.contents import Pack
from mam.evidence.sample import Sample
from mam.evidence.sample_list import Item

REQUESTED = audit.Action("core.pack.requested", noop("Evidence pack requested"))
BUILT = audit.Action("core.pack.built", noop("Evidence pack built"))
FAILED = audit.Action("core.pack.failed", noop("Evidence pack failed"))
REMOVED = audit.Action("core.pack.removed", noop("Evidence pack's zip removed"))


@transaction.atomic
def pack_request(*, actor: User, first_day: date, last_day: date, reason: str = "") -> EvidencePack:
    """The command acts as the system account."""
    if not actor.is_system:
        require(actor, COMPLIANCE)
    if last_day < first_day:
        raise Refused(msg("The period ends before it starts."))
    period = {"first_day": first_day, "last_day": last_day}
    pack = EvidencePack.objects.create(actor=actor, reason=reason, **period)
    audit.record(REQUESTED, actor=actor, subject=pack, reason=reason, **period)
    return pack


@transaction.atomic
def sample_request(*, actor: User, items: Sequence[Item], reason: str = "") -> EvidencePack:
    """A pack of these assets and dates alone, which an auditor may ask for too."""
    if not (actor.is_system or actor.is_auditor):
        require(actor, COMPLIANCE)
    if not items:
        raise Refused(msg("The list has no asset."))
    days = [require_day(actor, item.day) for item in items]
    # A date that is no business day takes the one before.
    first = max(CURRENT.calendar(min(days)).preceding(min(days)), period_of(actor)[0])
    asked = {"first_day": first, "last_day": max(days)}
    sample = [[str(day), code] for day, code in items]
    pack = EvidencePack.objects.create(actor=actor, reason=reason, sample=sample, **asked)
    audit.record(REQUESTED, actor=actor, subject=pack, reason=reason, count=len(items), **asked)
    return pack


def pack_build(pack_id: int, output: Path | None = None) -> None:
    """Write the zip, by default among the stored files. A failure goes to the pack's row."""
    unfinished = EvidencePack.objects.filter(pk=pack_id, finished_at=None)
    if not (pack := unfinished.first()):
        return
    try:
        # Each attempt has its own draft, since a task can be delivered twice.
        with tempfile.TemporaryFile() as draft:
            made = _write(pack, draft, lambda percent: unfinished.update(percent_done=percent))
            with transaction.atomic():
                if unfinished.update(finished_at=timezone.now(), **made):
                    _deliver(draft, pack, output)
                    audit.record(BUILT, actor=pack.actor, subject=pack, sha256=made["sha256"])
    except Exception as error:
        unwritten = msg("The file could not be stored: %(cause)s", cause=str(error))
        cause = unwritten if isinstance(error, OSError) else cause_of(error)
        with transaction.atomic():
            if unfinished.update(finished_at=timezone.now(), failure=cause.to_json()):
                audit.record(FAILED, actor=pack.actor, subject=pack, cause=cause)


def _write(pack: EvidencePack, draft: Any, progress: Callable[[int], Any]) -> dict[str, Any]:
    contents = Sample(draft, pack) if pack.sample else Pack(draft, pack.first_day, pack.last_day)
    contents.write(progress)
    draft.seek(0)
    return {"sha256": hashlib.file_digest(draft, "sha256").hexdigest(), "size": draft.tell()}


def _deliver(draft: IO[bytes], pack: EvidencePack, output: Path | None) -> None:
    draft.seek(0)
    if output is None:
        storage.put(pack.path, File(draft))
        return
    with written_whole(output) as stream:
        shutil.copyfileobj(draft, stream)


def has_zip(pack: EvidencePack) -> bool:
    return pack.succeeded and default_storage.exists(pack.path)


@transaction.atomic
def pack_remove(*, actor: User, pack: EvidencePack) -> None:
    """Free the disk. The pack's hash stays on record."""
    require(actor, COMPLIANCE)
    if has_zip(pack):
        storage.erase(pack.path)
        audit.record(REMOVED, actor=actor, subject=pack)
