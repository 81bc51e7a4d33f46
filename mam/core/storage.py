"""Keeping original bytes."""

import hashlib

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage

from mam.core import locks
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.models import StoredFile


def store(data: bytes) -> StoredFile:
    """Keep `data` under its hash, in the caller's transaction."""
    sha256 = hashlib.sha256(data).hexdigest()
    locks.hold(f"file:{sha256}")
    if stored := StoredFile.objects.filter(sha256=sha256).first():
        return stored
    stored = StoredFile(sha256=sha256, size=len(data))
    try:
        # Bytes with no row were left by a transaction that failed, and may be cut short.
        default_storage.delete(stored.path)
        default_storage.save(stored.path, ContentFile(data))
    except OSError as error:
        raise Refused(msg("The file could not be stored: %(cause)s", cause=str(error))) from error
    stored.save()
    return stored
