"""How long stored files are kept. Nothing is purged: only compliance disposes of a file."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from django.db import models, transaction
from django.utils import timezone

from mam.core import audit, locks, storage
from mam.core.errors import Refused, require_reason
from mam.core.messages import msg, noop
from mam.core.models import HeldFile, LegalHold, StoredFile, User
from mam.core.roles import COMPLIANCE, require

EXTENDED = audit.Action("core.retention.extended", noop("Retention extended"))
DISPOSED = audit.Action("core.retention.disposed", noop("File disposed of"))
NOT_ERASED = audit.Action("core.retention.not_erased", noop("Erasure failed"))
ERASED = audit.Action("core.retention.erased", noop("Erasure finished"))
LEFTOVER_REMOVED = audit.Action("core.leftover.removed", noop("Leftover file removed"))
HOLD_PLACED = audit.Action("core.hold.placed", noop("Legal hold placed"))
HOLD_LIFTED = audit.Action("core.hold.lifted", noop("Legal hold lifted"))

# An extension cannot be taken back, so a mistyped year must not get through.
MOST_YEARS = 50


@transaction.atomic
def retention_extend(*, actor: User, file: StoredFile, until: date, reason: str) -> StoredFile:
    require(actor, COMPLIANCE)
    require_reason(reason)
    file = _locked(file)
    file.require_kept()
    if until <= file.retain_until:
        raise Refused(
            msg("It is kept until %(day)s, and that can only be put later.", day=file.retain_until)
        )
    if until.year > timezone.localdate().year + MOST_YEARS:
        raise Refused(msg("That is more than %(years)s years from now.", years=MOST_YEARS))
    changes = {"retain_until": [file.retain_until, until]}
    file.retain_until = until
    file.save(update_fields=["retain_until"])
    audit.record(EXTENDED, actor=actor, subject=file, reason=reason, changes=changes)
    return file


@transaction.atomic
def hold_place(
    *, actor: User, subject: models.Model, files: Iterable[StoredFile], reason: str
) -> LegalHold:
    """Keep `files` past their dates. `subject` is the one file, or the record that has them."""
    require(actor, COMPLIANCE)
    require_reason(reason)
    locks.hold("retention")
    if isinstance(subject, StoredFile):
        _locked(subject).require_kept()
    hold = LegalHold.objects.create(
        subject_type=subject._meta.label_lower,
        subject_id=subject.pk,
        reason=reason,
        placed_by=actor,
    )
    cover(hold, files)
    hashes = sorted(hold.files.values_list("sha256", flat=True))
    audit.record(
        HOLD_PLACED, actor=actor, subject=subject, reason=reason, hold=hold.pk, held=hashes
    )
    return hold


def cover(hold: LegalHold, files: Iterable[StoredFile]) -> None:
    rows = [HeldFile(hold=hold, file=file) for file in files if not file.disposed_at]
    HeldFile.objects.bulk_create(rows, ignore_conflicts=True)


@transaction.atomic
def hold_lift(*, actor: User, hold: LegalHold, reason: str) -> LegalHold:
    require(actor, COMPLIANCE)
    require_reason(reason)
    locks.hold("retention")
    hold.refresh_from_db()
    if hold.lifted_at:
        raise Refused(msg("This hold was already lifted."))
    hold.lifted_at, hold.lifted_by, hold.lift_reason = timezone.now(), actor, reason
    hold.save()
    audit.record(HOLD_LIFTED, actor=actor, subject=hold.subject, reason=reason, hold=hold.pk)
    return hold


def file_dispose(*, actor: User, file: StoredFile, reason: str) -> StoredFile:
    """Erase a file's bytes. Its row and hash stay. Repeating it finishes a failed erasure."""
    require(actor, COMPLIANCE)
    require_reason(reason)
    # The event commits first, so that no failure can lose bytes without a record.
    with transaction.atomic():
        file = _locked(file)
        if not (is_repeated := is_unerased(file)):
            require_disposable(file)
            file.disposed_at = timezone.now()
            file.save(update_fields=["disposed_at"])
            audit.record(DISPOSED, actor=actor, subject=file, reason=reason, **disposal(file))
    with transaction.atomic():
        # The same bytes may have been stored again meanwhile.
        file = _locked(file)
        try:
            if file.disposed_at:
                storage.erase(file.path)
        except (Refused, OSError) as error:
            cause = error.message if isinstance(error, Refused) else str(error)
            audit.record(NOT_ERASED, actor=actor, subject=file, cause=cause)
        else:
            if is_repeated and file.disposed_at:
                audit.record(ERASED, actor=actor, subject=file, reason=reason)
            return file
    raise Refused(msg("The disposal is on record, but erasing failed: %(cause)s", cause=cause))


def is_unerased(file: StoredFile) -> bool:
    """Whether it was disposed of, and the storage still has some of it or cannot say."""
    try:
        return bool(file.disposed_at) and storage.has_bytes(file.path)
    except Refused:
        return True


def require_disposable(file: StoredFile) -> None:
    file.require_kept()
    if file.holds.filter(lifted_at=None).exists():
        raise Refused(msg("The file is on legal hold."))
    if file.retain_until >= timezone.localdate():
        raise Refused(msg("The file must be kept until %(day)s.", day=file.retain_until))


def disposal(file: StoredFile) -> dict[str, Any]:
    """What the audit log keeps about a disposal."""
    return {
        "sha256": file.sha256,
        "retain_until": file.retain_until,
        "disposed_at": file.disposed_at,
    }


def _locked(file: StoredFile) -> StoredFile:
    locks.hold("retention")
    locks.hold(f"file:{file.sha256}")
    return StoredFile.objects.select_for_update(no_key=True).get(pk=file.pk)
