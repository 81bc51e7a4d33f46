"""The secrets that the database holds, and moving them to a new encryption key."""

from collections.abc import Iterator
from typing import NamedTuple

from django.conf import settings
from django.db import transaction
from django.views.decorators.debug import sensitive_variables

from mam.core import audit, encryption, lockout, locks
from mam.core.errors import Refused, require_reason
from mam.core.messages import Message, msg, noop
from mam.core.models import EncryptionKey, Safeguard, User
from mam.core.roles import ADMINS, require
from mam.delivery.models import LOCK, Destination, Status
from mam.operations import presence

CHANGED = audit.Action("core.encryption.key_changed", noop("Encryption key changed"))
MOVED = audit.Action("core.encryption.secrets_moved", noop("Secrets encrypted again"))
_OF_DESTINATION = ("secret", "old_secret")


class Secret(NamedTuple):
    # A user name, or a destination's name.
    owner: str
    stored: str


def secrets() -> Iterator[Secret]:
    guards = Safeguard.objects.exclude(totp_key="")
    yield from map(Secret._make, guards.values_list("person__username", "totp_key"))
    # A closed destination's secret is never used again, and cannot be replaced.
    in_use = Destination.objects.exclude(status=Status.CLOSED)
    for name, *values in in_use.values_list("name", *_OF_DESTINATION):
        yield from (Secret(name, value) for value in values if value)


def keys_in_use() -> set[str]:
    names = {encryption.current(), *(encryption.key_of(one.stored) for one in secrets())}
    return set(filter(None, names))


def unreadable() -> str:
    """The names of those whose secrets this host cannot decrypt."""
    owners = {one.owner for one in secrets() if not encryption.is_readable(one.stored)}
    return ", ".join(sorted(owners))


def to_replace(owners: str) -> Message:
    return msg(
        "These secrets cannot be read: %(names)s. Put their encryption key back, or reset each "
        "second factor and replace each webhook's secret.",
        names=owners,
    )


def is_unfinished() -> bool:
    name = encryption.current()
    others = (one.stored for one in secrets() if encryption.key_of(one.stored) != name)
    return any(map(encryption.is_readable, others))


def require_workers_have(workers: list[presence.Process], name: str) -> None:
    """A key in the data folder is everyone's. One in the variable must be given to each."""
    hosts = sorted({one.host for one in workers if name not in one.keys})
    if hosts and not encryption.path_of(name).exists():
        raise Refused(
            msg(
                "The worker on %(hosts)s lacks the encryption key %(name)s. Add it to "
                "MAM_ENCRYPTION_KEYS there, and restart the worker.",
                hosts=", ".join(hosts),
                name=name,
            )
        )


def key_rotate(*, actor: User, reason: str, key_is_lost: bool = False) -> tuple[str, int]:
    """Returns the new key's name and how many secrets moved to it. Call it outside a transaction.

    Each secret names its key and no key is deleted, so it may stop anywhere and be run again.
    """
    require(actor, ADMINS)
    require_reason(reason)
    if (owners := unreadable()) and not key_is_lost:
        raise Refused(
            msg(
                "These secrets cannot be read, so nothing was changed: %(names)s. Put their key "
                "back or, if it is lost for good, add --key-is-lost.",
                names=owners,
            )
        )
    if settings.ENCRYPTION_KEYS and settings.REDIS_URL:
        require_workers_have(_workers(), encryption.next_key())
    name = _key_change(actor, reason)
    # Everyone, because someone may be setting up a second factor under the old key right now.
    count = sum(map(_move_second_factor, User.objects.all())) + _move_destinations()
    with transaction.atomic():
        audit.record(MOVED, actor=actor, reason=reason, key=name, secrets=count)
    return name, count


def _workers() -> list[presence.Process]:
    from redis import RedisError

    try:
        with presence.client() as broker:
            return [one for one in presence.processes(broker) if one.kind == presence.WORKER]
    except RedisError as error:
        raise Refused(msg("Redis does not answer, so the workers' keys are unknown.")) from error


@transaction.atomic
def _key_change(actor: User, reason: str) -> str:
    locks.hold("encryption")
    old, new = encryption.current(), encryption.next_key()
    if new != old:
        EncryptionKey.objects.create(name=new)
        audit.record(CHANGED, actor=actor, reason=reason, changes={"key": [old, new]})
    elif not is_unfinished():
        raise Refused(
            msg("The first key in MAM_ENCRYPTION_KEYS is already in use. Put a new one before it.")
        )
    return new


@transaction.atomic
def _move_second_factor(person: User) -> int:
    return _move(lockout.held(person), "totp_key")


@transaction.atomic
def _move_destinations() -> int:
    locks.hold(LOCK)
    return sum(_move(one, field) for one in Destination.objects.all() for field in _OF_DESTINATION)


@sensitive_variables()
def _move(row: Safeguard | Destination, field: str) -> int:
    """The caller holds the lock that the row's other writers take. What cannot be read stays."""
    stored = getattr(row, field)
    if not encryption.is_readable(stored) or encryption.key_of(stored) == encryption.current():
        return 0
    moved = encryption.encrypt(encryption.decrypt(stored))
    return type(row).objects.filter(pk=row.pk).update(**{field: moved})
