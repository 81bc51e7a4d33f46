"""Keeping original bytes."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

from django.core.files.base import ContentFile, File
from django.core.files.storage import default_storage
from django.db import transaction
from django.utils import timezone

from mam.core import bucket_versions, limits, locks
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.models import UPLOADS_FOLDER, StoredFile, least_retention

# A dated note for each file whose transaction has not committed. See `mam.core.leftovers`.
PENDING_FOLDER = "pending"


def store(data: bytes) -> StoredFile:
    """Keep `data` under its hash for five years from today, in the caller's transaction."""
    if len(data) > limits.FILE_MB * limits.MB:
        raise Refused(msg("The file is larger than %(size)s MB.", size=limits.FILE_MB))
    sha256 = hashlib.sha256(data).hexdigest()
    locks.hold(f"file:{sha256}")
    stored = StoredFile.objects.filter(sha256=sha256).first()
    if stored and not stored.disposed_at:
        keep([stored.pk])
        stored.refresh_from_db()
        return stored
    stored = stored or StoredFile(sha256=sha256, size=len(data))
    # Bytes that were already there may be a record of a newer database, and are no leftover.
    with failures():
        if not default_storage.exists(stored.path):
            note_pending(sha256)
    transaction.on_commit(partial(discard, f"{PENDING_FOLDER}/{sha256}"))
    put(stored.path, ContentFile(data))
    stored.retain_until, stored.disposed_at = max(stored.retain_until, least_retention()), None
    stored.save()
    return stored


def note_pending(sha256: str) -> None:
    put(f"{PENDING_FOLDER}/{sha256}", ContentFile(timezone.now().isoformat().encode()))


def put(path: str, content: File) -> None:
    """Write at exactly `path`, or leave nothing there."""
    try:
        # Bytes with no row were left by a transaction that failed, and may be cut short.
        default_storage.delete(path)
        default_storage.save(path, content)
    except Exception as error:  # Each backend has errors of its own.
        discard(path)
        raise Refused(msg("The file could not be stored: %(cause)s", cause=str(error))) from error


def open_intact(path: str, sha256: str, name: str) -> File:
    """An open file, which the caller closes. It is checked first, without being held in memory."""
    with failures(), ExitStack() as unless_intact:
        stream = unless_intact.enter_context(default_storage.open(path))
        if hashlib.file_digest(stream, "sha256").hexdigest() != sha256:
            raise Refused(msg("The stored copy of %(name)s was altered.", name=name))
        stream.seek(0)
        unless_intact.pop_all()
    return stream


def has_bytes(path: str) -> bool:
    """Whether anything is left to erase, if only an old version."""
    with failures():
        return default_storage.exists(path) or bool(bucket_versions.versions_of(path))


def erase(path: str) -> None:
    """Remove a file with every version of it, or say why not."""
    with failures():
        try:
            versions = bucket_versions.versions_of(path)
        except Exception:  # The current bytes go even where versions may not be listed.
            default_storage.delete(path)
            raise
        if versions:
            bucket_versions.erase(versions)
        else:
            default_storage.delete(path)


def discard(path: str) -> None:
    """Remove what is no record, as far as the storage allows, and never fail."""
    try:
        erase(path)
    except (Refused, OSError):
        with suppress(Exception):
            default_storage.delete(path)


def paths() -> Iterator[str]:
    """Everything in the storage's folders, whether or not a row names it, but for passing files."""
    try:
        folders = default_storage.listdir("")[0]
    except FileNotFoundError:
        return
    for folder in sorted(set(folders) - {UPLOADS_FOLDER, PENDING_FOLDER}):
        yield from (f"{folder}/{name}" for name in sorted(default_storage.listdir(folder)[1]))


@contextmanager
def failures() -> Iterator[None]:
    """Turn a backend's own errors into a refusal."""
    try:
        yield
    except (Refused, OSError):
        raise
    except Exception as error:
        raise Refused(msg("The file storage failed: %(cause)s", cause=str(error))) from error


def keep(file_ids: Iterable[int]) -> None:
    """Count five years again from today, for files that a new record relies on."""
    until = least_retention()
    sooner = StoredFile.objects.filter(pk__in=file_ids, disposed_at=None, retain_until__lt=until)
    sooner.update(retain_until=until)
