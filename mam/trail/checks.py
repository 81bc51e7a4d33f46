"""Running all of `verify_audit` in the background, and keeping its outcome."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from typing import Any

from django.db import IntegrityError, OperationalError, transaction
from django.utils import timezone

from mam.core import audit, integrity, locks
from mam.core.errors import cause_of
from mam.core.messages import Message, noop
from mam.core.models import AuditEvent, IntegrityCheck, User
from mam.core.roles import AUDITORS, STAFF, require
from mam.core.rotation import Place, Reading
from mam.trail.bookmarks import Bookmark

PASSED = audit.Action("core.integrity.passed", noop("Integrity check passed"))
FAILED = audit.Action("core.integrity.failed", noop("Integrity check failed"))
SAVE_EVERY_SECONDS = 1.0
# A full check that began longer ago than this starts again.
RESUMES_WITHIN = timedelta(days=7)

logger = logging.getLogger(__name__)


class _OutOfTime(Exception):
    pass


def last_check() -> IntegrityCheck | None:
    """The latest finished check. Its `failure` is a stored message, or None if all was intact."""
    return IntegrityCheck.objects.exclude(finished_at=None).order_by("finished_at", "pk").last()


@transaction.atomic
def check_open(*, actor: User, nightly: bool = False) -> IntegrityCheck | None:
    """A check for `check_run` to carry out, or None while another is under way."""
    require(actor, STAFF | AUDITORS)
    locks.hold("integrity")
    latest = IntegrityCheck.objects.order_by("pk").last()
    if latest and latest.is_running:
        return None
    mark = _interrupted(latest) or (nightly and _tonight()) or Bookmark.full()
    return IntegrityCheck.objects.create(actor=actor, is_full=not mark.part, bookmark=mark.signed())


def _interrupted(check: IntegrityCheck | None) -> Bookmark | None:
    """Where a full check stopped."""
    mark = Bookmark.from_signed(check.bookmark) if check and not check.finished_at else None
    return mark if mark and mark.place and not mark.part and mark.age < RESUMES_WITHIN else None


def _tonight() -> Bookmark | None:
    """None if only a full check will do. So a fault is found again each night until it is gone."""
    last = last_check()
    mark = Bookmark.from_signed(last.bookmark) if last and last.succeeded else None
    if not mark or mark.place or not mark.is_in_chain:
        return None
    failures = AuditEvent.objects.filter(pk__gt=mark.head_number, action=FAILED.code)
    return None if failures.exists() else mark.next_night()


def check_run(
    check_id: int, seconds: float | None = None, show: Callable[[Reading], None] | None = None
) -> bool:
    """Go on from where the check stopped. Returns whether some is left after `seconds`."""
    unfinished = IntegrityCheck.objects.filter(pk=check_id, finished_at=None)
    if not (check := unfinished.first()):
        return False
    mark = Bookmark.from_signed(check.bookmark)
    mark = mark if mark and mark.place else Bookmark.full()
    began = saved = time.monotonic()

    def keep(reading: Reading) -> None:
        unfinished.update(
            passed=list(reading.place.passed.values()),
            percent_done=reading.percent,
            progress=reading.words.to_json(),
            progress_at=timezone.now(),
            bookmark=mark.signed(),
        )

    def on_progress(reading: Reading) -> None:
        nonlocal saved
        if show:
            show(reading)
        if seconds is not None and time.monotonic() - began >= seconds:
            raise _OutOfTime
        if time.monotonic() - saved >= SAVE_EVERY_SECONDS:
            # A database that is busy with another writer is no fault in the records.
            with suppress(OperationalError):
                keep(reading)
            saved = time.monotonic()

    reading, failure = Reading(mark.part, mark.place or Place(), on_progress), None
    try:
        list(integrity.verify(reading))
    except _OutOfTime:
        keep(reading)
        return True
    except KeyboardInterrupt:
        keep(reading)
        unfinished.update(progress_at=timezone.now() - IntegrityCheck.SILENCE)
        raise
    except Exception as error:
        failure = cause_of(error)
        logger.error("Integrity check %s failed: %s", check_id, failure)
    _close(check, mark, reading.place, failure)
    return False


@transaction.atomic
def _close(check: IntegrityCheck, mark: Bookmark, place: Place, failure: Message | None) -> None:
    facts: dict[str, Any] = {"full": not mark.part}
    if failure:
        facts["cause"] = failure
        outcome: dict[str, Any] = {"failure": failure.to_json(), "bookmark": ""}
    else:
        facts["oldest_reading"], mark.place = min(mark.read_at), None
        outcome = {"oldest_reading": facts["oldest_reading"], "bookmark": mark.signed()}
    if IntegrityCheck.objects.filter(pk=check.pk, finished_at=None).update(
        finished_at=timezone.now(),
        is_full=facts["full"],
        passed=list(place.passed.values()),
        head_number=mark.head_number,
        head_hash=mark.head_hash,
        **outcome,
    ):
        # A chain whose head was altered may take no more events. The outcome is kept anyway.
        with suppress(IntegrityError), transaction.atomic():
            audit.record(FAILED if failure else PASSED, actor=check.actor, subject=check, **facts)
