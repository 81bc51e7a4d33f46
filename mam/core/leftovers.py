"""Removing the bytes of an import, or of any other change, that failed after storing its file.

Only a file that still has its note in `pending/` is touched. That no row names a file is not
enough: its row may have been tampered with, or the database may be an older copy.
"""

import logging
import re
from datetime import datetime, timedelta

from django.core.files.storage import default_storage
from django.db import transaction
from django.utils import timezone

from mam.core import audit, locks, storage
from mam.core.errors import Refused
from mam.core.models import StoredFile, User
from mam.core.retention import LEFTOVER_REMOVED
from mam.core.wording import say

DELAY = timedelta(days=1)

logger = logging.getLogger(__name__)


def leftovers_remove() -> None:
    try:
        names = default_storage.listdir(storage.PENDING_FOLDER)[1]
    except FileNotFoundError:
        return
    for sha256 in sorted(names):
        if re.fullmatch("[0-9a-f]{64}", sha256) and _is_due(sha256):
            _remove(sha256)


def _is_due(sha256: str) -> bool:
    try:
        with default_storage.open(f"{storage.PENDING_FOLDER}/{sha256}") as note:
            return datetime.fromisoformat(note.read().decode()) < timezone.now() - DELAY
    except FileNotFoundError:
        return False
    except ValueError:  # It is being written, or its writer died. The lock will tell.
        return True


@transaction.atomic
def _remove(sha256: str) -> None:
    # Whoever is storing the same bytes holds this lock until their row commits.
    locks.hold(f"file:{sha256}")
    if not _is_due(sha256):
        return
    path = StoredFile(sha256=sha256).path
    is_kept = StoredFile.objects.filter(sha256=sha256, disposed_at=None).exists()
    try:
        if is_left := not is_kept and storage.has_bytes(path):
            storage.erase(path)
    except (Refused, OSError) as error:
        cause = say(error.message) if isinstance(error, Refused) else error
        logger.warning("The leftover %s stays for another day: %s", path, cause)
        storage.note_pending(sha256)
        return
    storage.discard(f"{storage.PENDING_FOLDER}/{sha256}")
    if is_left:
        audit.record(LEFTOVER_REMOVED, actor=User.objects.system(), sha256=sha256)
