"""Keeping original bytes."""

import hashlib
from collections.abc import Iterable

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage

from mam.core import locks
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.models import StoredFile, least_retention


def store(data: bytes) -> StoredFile:
    """Keep `data` under its hash for five years from today, in the caller's transaction."""
    sha256 = hashlib.sha256(data).hexdigest()
    locks.hold(f"file:{sha256}")
    stored = StoredFile.objects.filter(sha256=sha256).first()
    if stored and not stored.disposed_at:
        keep([stored.pk])
        stored.refresh_from_db()
        return stored
    stored = stored or StoredFile(sha256=sha256, size=len(data))
    try:
        # Bytes with no row were left by a transaction that failed, and may be cut short.
        default_storage.delete(stored.path)
        default_storage.save(stored.path, ContentFile(data))
    except OSError as error:
        raise Refused(msg("The file could not be stored: %(cause)s", cause=str(error))) from error
    stored.retain_until, stored.disposed_at = max(stored.retain_until, least_retention()), None
    stored.save()
    return stored


def keep(file_ids: Iterable[int]) -> None:
    """Count five years again from today, for files that a new record relies on."""
    until = least_retention()
    sooner = StoredFile.objects.filter(pk__in=file_ids, disposed_at=None, retain_until__lt=until)
    sooner.update(retain_until=until)
