"""Running all of `verify_audit` in the background, and keeping its outcome."""

import logging
from contextlib import suppress
from typing import Any

from django.db import IntegrityError, transaction
from django.utils import timezone

from mam.core import audit, integrity, locks
from mam.core.errors import cause_of
from mam.core.messages import noop
from mam.core.models import AuditHead, IntegrityCheck, User
from mam.core.roles import AUDITORS, STAFF, require

PASSED = audit.Action("core.integrity.passed", noop("Integrity check passed"))
FAILED = audit.Action("core.integrity.failed", noop("Integrity check failed"))

logger = logging.getLogger(__name__)


def last_check() -> IntegrityCheck | None:
    """The latest finished check. Its `failure` is a stored message, or None if all was intact."""
    return IntegrityCheck.objects.exclude(finished_at=None).order_by("finished_at", "pk").last()


@transaction.atomic
def check_open(*, actor: User) -> IntegrityCheck | None:
    """A check for `check_run` to carry out, or None while another is under way."""
    require(actor, STAFF | AUDITORS)
    locks.hold("integrity")
    latest = IntegrityCheck.objects.order_by("pk").last()
    return None if latest and latest.is_running else IntegrityCheck.objects.create(actor=actor)


def check_run(check_id: int) -> None:
    unfinished = IntegrityCheck.objects.filter(pk=check_id, finished_at=None)
    if not (check := unfinished.first()):
        return
    head = AuditHead.objects.first() or AuditHead()
    passed, failure = [], None
    try:
        for result in integrity.verify():
            passed.append(result.to_json())
            unfinished.update(passed=passed)
    except Exception as error:
        failure = cause_of(error)
        logger.error("Integrity check %s failed: %s", check_id, failure)
    with transaction.atomic():
        outcome = {"failure": failure.to_json()} if failure else {}
        if not unfinished.update(
            finished_at=timezone.now(), head_number=head.number, head_hash=head.hash, **outcome
        ):
            return
        # A chain whose head was altered may take no more events. The outcome is kept anyway.
        with suppress(IntegrityError), transaction.atomic():
            cause: dict[str, Any] = {"cause": failure} if failure else {}
            audit.record(FAILED if failure else PASSED, actor=check.actor, subject=check, **cause)
