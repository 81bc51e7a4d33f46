"""One count of wrong attempts for each person: passwords, codes and the password that signs."""

from datetime import datetime, timedelta

from django.db import transaction
from django.utils import timezone

from mam.core import audit, limits, locks
from mam.core.errors import Refused, require_reason
from mam.core.messages import msg, noop
from mam.core.models import Safeguard, User
from mam.core.roles import ADMINS, require

LOCKED = audit.Action("core.user.locked", noop("Account locked after wrong attempts"))
UNLOCKED = audit.Action("core.user.unlocked", noop("Account unlocked"))

# Later attempts are only counted, so that a stranger cannot fill a log that is kept for good.
LOCKS_LOGGED = 2
MOST_DOUBLINGS = 4


def safeguard_of(person: User) -> Safeguard:
    return Safeguard.objects.filter(person=person).first() or Safeguard(person=person)


def held(person: User) -> Safeguard:
    """The person's safeguard, locked until the transaction ends."""
    locks.hold(f"safeguard:{person.pk}")
    return safeguard_of(person)


@transaction.atomic
def admits(person: User, *, right: bool, failure: audit.Action, actor: User, **facts: str) -> bool:
    """Count an attempt, and say whether it succeeds. While locked, even a right one fails.

    Simultaneous attempts are counted one at a time, so they cannot exceed the limit.
    """
    guard = held(person)
    if guard.is_locked or right:
        return not guard.is_locked
    guard.failures += 1
    locks_so_far, since_last = divmod(guard.failures, limits.WRONG_ATTEMPTS)
    if not since_last:
        guard.locked_until = _end_of_lock(locks_so_far)
    guard.save()
    if guard.failures <= LOCKS_LOGGED * limits.WRONG_ATTEMPTS:
        audit.record(failure, actor=actor, subject=person, reason="", **facts)
        if not since_last:
            audit.record(LOCKED, actor=actor, subject=person, attempts=guard.failures)
    return False


def require_unlocked(person: User) -> None:
    """Call it only after a right password, because its refusal reveals that the account exists."""
    guard = safeguard_of(person)
    if guard.is_locked:
        raise Refused(
            msg(
                "After too many wrong attempts, the account is locked until %(time)s. An "
                "administrator can unlock it sooner.",
                time=f"{timezone.localtime(guard.locked_until):%H:%M}",
            )
        )


@transaction.atomic
def forgive(person: User) -> int:
    """Reset the count of wrong attempts, and return what it was."""
    guard = held(person)
    if failures := guard.failures:
        guard.failures, guard.locked_until = 0, None
        guard.save()
    return failures


@transaction.atomic
def person_unlock(*, actor: User, person: User, reason: str) -> User:
    require(actor, ADMINS)
    require_reason(reason)
    if not held(person).is_locked:
        raise Refused(msg("%(name)s is not locked.", name=str(person)))
    audit.record(UNLOCKED, actor=actor, subject=person, reason=reason, attempts=forgive(person))
    return person


def _end_of_lock(number: int) -> datetime:
    doublings = min(number - 1, MOST_DOUBLINGS)
    return timezone.now() + timedelta(minutes=limits.LOCK_MINUTES * 2**doublings)
