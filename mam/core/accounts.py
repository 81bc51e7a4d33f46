"""People, their roles and passwords, and the institution they work for."""

from collections.abc import Collection
from datetime import timedelta
from typing import Any

from django.contrib.auth import SESSION_KEY, authenticate
from django.contrib.sessions.models import Session
from django.db import transaction
from django.dispatch import Signal
from django.utils import timezone
from django.views.decorators.debug import sensitive_variables

from mam.core import audit, lockout, locks, scopes, tokens
from mam.core.errors import Refused, Unchanged, require_reason
from mam.core.messages import msg, noop
from mam.core.models import SYSTEM_USERNAME, AuditEvent, Installation, User
from mam.core.roles import ADMINS, EVERYONE, Role, require
from mam.core.scopes import Scope

USER_CREATED = audit.Action("core.user.created", noop("Person added"))
USER_CHANGED = audit.Action("core.user.changed", noop("Person or roles changed"))
USER_DEACTIVATED = audit.Action("core.user.deactivated", noop("Person deactivated"))
USER_REACTIVATED = audit.Action("core.user.reactivated", noop("Person reactivated"))
PASSWORD_SET = audit.Action("core.user.password_set", noop("Password changed"))
PASSWORD_RESET = audit.Action("core.user.password_reset", noop("Password reset by e-mail"))
PASSWORD_FAILED = audit.Action("core.user.password_failed", noop("Wrong password"))
LOGGED_IN = audit.Action("core.user.logged_in", noop("Logged in"))
LOGIN_FAILED = audit.Action("core.user.login_failed", noop("Login failed"))
INSTITUTION_CHANGED = audit.Action("core.installation.changed", noop("Institution changed"))

# Sent with `actor` inside the transaction that changes a person's details, roles or access.
person_changed = Signal()

# The most failed logins with unknown names that are logged a day, since the log is never purged.
UNKNOWN_NAMES_A_DAY = 20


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
    *,
    actor: User,
    username: str,
    password: str | None,
    roles: Collection[str],
    scope: Scope | None = None,
    **details: Any,
) -> User:
    require(actor, ADMINS)
    locks.hold("people")
    username = User.normalize_username(username)
    taken = {SYSTEM_USERNAME, *User.objects.values_list("username", flat=True)}
    if username.casefold() in map(str.casefold, taken):
        raise Refused(msg("The user name %(name)s is taken.", name=username))
    limited = _differences(Scope().values(), (scope or Scope()).values())
    person = User(username=username, roles=_checked(roles), **limited, **details)
    scopes.check(person.roles, person.scope)
    person.set_password(password)
    audit.save_version(person, actor=actor)
    audit.record(USER_CREATED, actor=actor, subject=person, roles=person.roles, **limited)
    return person


@transaction.atomic
def person_change(
    *,
    actor: User,
    person: User,
    roles: Collection[str],
    reason: str,
    scope: Scope | None = None,
    **details: str,
) -> User:
    """`details` are any of `first_name`, `last_name` and `email`. With no `scope`, it is kept."""
    require(actor, ADMINS)
    values = {**details, "roles": _checked(roles), **(scope.values() if scope else {})}
    return _change(USER_CHANGED, actor, person, reason, values)


@transaction.atomic
def roles_withdraw(*, actor: User, person: User, reason: str) -> User:
    """Leave them no role, and so no way in. Their scope is kept for when a role comes back."""
    require(actor, ADMINS)
    return _change(USER_CHANGED, actor, person, reason, {"roles": []})


@transaction.atomic
def person_set_active(*, actor: User, person: User, active: bool, reason: str) -> User:
    require(actor, ADMINS)
    action = USER_REACTIVATED if active else USER_DEACTIVATED
    return _change(action, actor, person, reason, {"is_active": active})


@transaction.atomic
def password_set(*, actor: User, person: User, password: str) -> User:
    """It ends the person's open sessions."""
    require(actor, EVERYONE if actor == person else ADMINS)
    person = _store_password(person, password)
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
def password_reset(*, person: User, password: str, address: str) -> None:
    """For whoever followed the link in the person's e-mail."""
    require(person, EVERYONE)
    person = _store_password(person, password)
    lockout.forgive(person)
    audit.record(PASSWORD_RESET, actor=person, subject=person, address=address)


@sensitive_variables()
def password_confirm(*, actor: User, password: str) -> None:
    """Call it outside a transaction, or the count of a wrong one is rolled back."""
    right = User.objects.get(pk=actor.pk).check_password(password)
    if not lockout.admits(actor, right=right, failure=PASSWORD_FAILED, actor=actor):
        lockout.require_unlocked(actor)
        raise Refused(msg("The password is wrong."))


@sensitive_variables()
def login_attempt(*, username: str, password: str, address: str) -> User | None:
    """The person, if the password is theirs and they are active, unlocked and hold a role."""
    known = authenticate(username=username, password=password)
    right = isinstance(known, User) and bool(known.roles)
    person, system = User.objects.filter(username=username).first(), User.objects.system()
    if person is None:
        _unknown_name_record(system, address)
    elif lockout.admits(person, right=right, failure=LOGIN_FAILED, actor=system, address=address):
        return person
    return None


@transaction.atomic
def login_record(*, person: User, address: str, provider: str = "") -> None:
    scopes.require_current(person.scope)
    given = {"wrong_attempts": lockout.forgive(person), "provider": provider}
    facts: dict[str, Any] = {name: value for name, value in given.items() if value}
    audit.record(LOGGED_IN, actor=person, subject=person, address=address, **facts)


def sessions_end(person: User, but: str | None = None) -> None:
    """Expired sessions, whoever had them, go too."""
    Session.objects.filter(expire_date__lt=timezone.now()).delete()
    for session in Session.objects.exclude(pk=but or ""):
        if session.get_decoded().get(SESSION_KEY) == str(person.pk):
            session.delete()


def person_named(username: str) -> User:
    if person := User.objects.filter(username=username).first():
        return person
    raise Refused(msg("Nobody has the user name %(name)s.", name=username))


@transaction.atomic
def _unknown_name_record(system: User, address: str) -> None:
    """The name is left out: it is often a password typed in the wrong box."""
    locks.hold("audit")
    recent = AuditEvent.objects.filter(
        action=LOGIN_FAILED.code, subject_id="", at__gt=timezone.now() - timedelta(days=1)
    )
    if recent.count() < UNKNOWN_NAMES_A_DAY:
        audit.record(LOGIN_FAILED, actor=system, address=address)


def _store_password(person: User, password: str) -> User:
    person = _editable(person)
    person.set_password(password)
    # History leaves passwords out, so a version would show nothing.
    User.objects.filter(pk=person.pk).update(password=person.password)
    return person


def _change(
    action: audit.Action, actor: User, person: User, reason: str, values: dict[str, Any]
) -> User:
    person = _editable(person)
    was_administrator, scope_before = person.has_role(ADMINS), person.scope
    changes = _apply(person, values, reason)
    if person.roles:
        scopes.check(person.roles, person.scope, scope_before)
    if was_administrator and not person.has_role(ADMINS):
        others = User.objects.exclude(username__in=[SYSTEM_USERNAME, person.username])
        if not any(other.has_role(ADMINS) for other in others):
            raise Refused(msg("%(name)s is the last active administrator.", name=str(person)))
    audit.save_version(person, actor=actor, reason=reason)
    person_changed.send(User, actor=actor)
    if not (person.is_active and person.roles):
        sessions_end(person)
    tokens.revoke_unfit(actor=actor, person=person, reason=reason)
    audit.record(action, actor=actor, subject=person, reason=reason, changes=changes)
    return person


def _editable(person: User) -> User:
    if person.is_system:
        raise Refused(msg("The system account cannot be changed."))
    # Without the lock, two administrators could remove each other at the same time.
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


def _differences(usual: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in given.items() if value != usual[name]}


def _checked(roles: Collection[str]) -> list[str]:
    if not roles or not set(roles) <= EVERYONE:
        raise Refused(msg("Choose at least one role."))
    return [role.value for role in Role if role in roles]
