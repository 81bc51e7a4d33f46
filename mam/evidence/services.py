"""Asking for a pack, building it and removing its zip."""

import hashlib
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any
from uuid import uuid4

from django.core.files.storage import default_storage
from django.db import transaction
from django.utils import timezone

from mam.core import audit
from mam.core.errors import Refused
from mam.core.messages import msg, noop
from mam.core.models import EvidencePack, User
from mam.core.roles import COMPLIANCE, require
from mam.evidence.contents import Pack
from mam.trail.checks import cause_of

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


def pack_build(pack_id: int, output: Path | None = None) -> None:
    """Write the zip, by default among the stored files. A failure goes to the pack's row."""
    unfinished = EvidencePack.objects.filter(pk=pack_id, finished_at=None)
    if not (pack := unfinished.first()):
        return
    target = output or Path(default_storage.path(pack.path))
    # Each attempt has its own draft, since a task can be delivered twice.
    draft = target.with_name(f".{uuid4().hex}.part")
    try:
        made = _write(pack, draft, lambda percent: unfinished.update(percent_done=percent))
        with transaction.atomic():
            if unfinished.update(finished_at=timezone.now(), **made):
                draft.replace(target)
                audit.record(BUILT, actor=pack.actor, subject=pack, sha256=made["sha256"])
    except Exception as error:
        unwritten = msg("The file could not be stored: %(cause)s", cause=str(error))
        cause = unwritten if isinstance(error, OSError) else cause_of(error)
        with transaction.atomic():
            if unfinished.update(finished_at=timezone.now(), failure=cause.to_json()):
                audit.record(FAILED, actor=pack.actor, subject=pack, cause=cause)
    finally:
        if draft.exists():
            draft.unlink()


def _write(pack: EvidencePack, path: Path, progress: Callable[[int], Any]) -> dict[str, Any]:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch(0o600)
    with path.open("w+b") as stream:
        Pack(stream, pack.first_day, pack.last_day).write(progress)
        stream.seek(0)
        sha256 = hashlib.file_digest(stream, "sha256").hexdigest()
    return {"sha256": sha256, "size": path.stat().st_size}


def has_zip(pack: EvidencePack) -> bool:
    return pack.succeeded and default_storage.exists(pack.path)


@transaction.atomic
def pack_remove(*, actor: User, pack: EvidencePack) -> None:
    """Free the disk. The pack's hash stays on record."""
    require(actor, COMPLIANCE)
    if has_zip(pack):
        default_storage.delete(pack.path)
        audit.record(REMOVED, actor=actor, subject=pack)
