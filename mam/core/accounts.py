"""People, their roles and passwords, and the institution they work for."""

from collections.abc import Collection
from typing import Any

from django.db import transaction

from mam.core import audit, locks, tokens
from mam.core.errors import Refused, Unchanged, require_reason
from mam.core.messages import msg, noop
from mam.core.models import SYSTEM_USERNAME, Installation, User
from mam.core.roles import ADMINS, EVERYONE, Role, require

USER_CREATED = audit.Action("core.user.created", noop("Person added"))
USER_CHANGED = audit.Action("core.user.changed", noop("Person or roles changed"))
USER_DEACTIVATED = audit.Action("core.user.deactivated", noop("Person deactivated"))
USER_REACTIVATED = audit.Action("core.user.reactivated", noop("Person reactivated"))
PASSWORD_SET = audit.Action("core.user.password_set", noop("Password changed"))
LOGGED_IN = audit.Action("core.user.logged_in", noop("Logged in"))
LOGIN_FAILED = audit.Action("core.user.login_failed", noop("Login failed"))
INSTITUTION_CHANGED = audit.Action("core.installation.changed", noop("Institution changed"))


@transaction.atomic
def first_administrator_create(
    username: str, email: str | None = None, password: str | None = None, **fields: Any
) -> User:
    """Also an analyst, so that one person can try a whole day before adding colleagues."""
    fields.setdefault("roles", [Role.ADMIN, Role.ANALYST])
    return person_add(
        actor=User.objects.system(),
        username=username,
        email=email or "",
        password=password,
        is_superuser=True,
        **fields,
    )


@transaction.atomic
def person_add(
    *, actor: User, username: str, password: str | None, roles: Collection[str], **details: Any
) -> User:
    require(actor, ADMINS)
    locks.hold("people")
    username = User.normalize_username(username)
    taken = {SYSTEM_USERNAME, *User.objects.values_list("username", flat=True)}
    if username.casefold() in map(str.casefold, taken):
        raise Refused(msg("The user name %(name)s is taken.", name=username))
    person = User(username=username, roles=_checked(roles), **details)
    person.set_password(password)
    audit.save_version(person, actor=actor)
    audit.record(USER_CREATED, actor=actor, subject=person, roles=person.roles)
    return person


@transaction.atomic
def person_change(
    *, actor: User, person: User, roles: Collection[str], reason: str, **details: str
) -> User:
    """`details` are any of `first_name`, `last_name` and `email`."""
    require(actor, ADMINS)
    return _change(USER_CHANGED, actor, person, reason, {**details, "roles": _checked(roles)})


@transaction.atomic
def person_set_active(*, actor: User, person: User, active: bool, reason: str) -> User:
    require(actor, ADMINS)
    action = USER_REACTIVATED if active else USER_DEACTIVATED
    return _change(action, actor, person, reason, {"is_active": active})


@transaction.atomic
def password_set(*, actor: User, person: User, password: str) -> User:
    """It ends the person's open sessions."""
    require(actor, EVERYONE if actor == person else ADMINS)
    person = _editable(person)
    person.set_password(password)
    # History leaves passwords out, so a version would show nothing.
    User.objects.filter(pk=person.pk).update(password=person.password)
    audit.record(PASSWORD_SET, actor=actor, subject=person)
    return person


@transaction.atomic
def institution_save(*, actor: User, name: str, cnpj: str, reason: str) -> Installation:
    require(actor, ADMINS)
    locks.hold("people")
    installation = Installation.get()
    changes = _apply(installation, {"name": name, "cnpj": cnpj}, reason)
    audit.save_version(installation, actor=actor, reason=reason)
    audit.record(
        INSTITUTION_CHANGED, actor=actor, subject=installation, reason=reason, changes=changes
    )
    return installation


@transaction.atomic
def login_record(*, person: User, address: str) -> None:
    audit.record(LOGGED_IN, actor=person, subject=person, address=address)


@transaction.atomic
def failed_login_record(*, username: str, address: str) -> None:
    """A name that is nobody's is left out: it is often a password typed in the wrong box."""
    person = User.objects.filter(username=username).first()
    audit.record(LOGIN_FAILED, actor=User.objects.system(), subject=person, address=address)


def _change(
    action: audit.Action, actor: User, person: User, reason: str, values: dict[str, Any]
) -> User:
    person = _editable(person)
    was_administrator = person.has_role(ADMINS)
    changes = _apply(person, values, reason)
    if was_administrator and not person.has_role(ADMINS):
        others = User.objects.exclude(username__in=[SYSTEM_USERNAME, person.username])
        if not any(other.has_role(ADMINS) for other in others):
            raise Refused(msg("%(name)s is the last active administrator.", name=str(person)))
    audit.save_version(person, actor=actor, reason=reason)
    tokens.revoke_unfit(actor=actor, person=person, reason=reason)
    audit.record(action, actor=actor, subject=person, reason=reason, changes=changes)
    return person


def _editable(person: User) -> User:
    if person.is_system:
        raise Refused(msg("The system account cannot be changed."))
    # Or two administrators could remove each other at once.
    locks.hold("people")
    fresh = User.objects.get(pk=person.pk)
    fresh.roles = [role.value for role in Role if role in fresh.roles]
    return fresh


def _apply(record: Any, values: dict[str, Any], reason: str) -> dict[str, list[Any]]:
    changes = {k: [getattr(record, k), v] for k, v in values.items() if getattr(record, k) != v}
    if not changes:
        raise Unchanged
    require_reason(reason)
    for name, value in values.items():
        setattr(record, name, value)
    return changes


def _checked(roles: Collection[str]) -> list[str]:
    if not roles or not set(roles) <= EVERYONE:
        raise Refused(msg("Choose at least one of the five roles."))
    return [role.value for role in Role if role in roles]
