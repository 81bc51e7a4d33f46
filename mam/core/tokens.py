"""Tokens, with which a program acts in the API as one person in one of their roles."""

import hashlib
import secrets
from contextlib import suppress
from datetime import date, timedelta

from django.db import transaction
from django.utils import timezone

from mam.core import audit, locks, scopes
from mam.core.database.waiting import DatabaseBusy, at_most, bookkeeping
from mam.core.errors import Refused
from mam.core.messages import msg, noop
from mam.core.models import Token, User
from mam.core.models.access import roles_for
from mam.core.roles import ADMINS, EVERYONE, require

CREATED = audit.Action("core.token.created", noop("API token created"))
REVOKED = audit.Action("core.token.revoked", noop("API token revoked"))

PREFIX = "mam_"
# Noting every request would make each read a write.
USE_NOTED_EVERY = timedelta(minutes=5)


@transaction.atomic
def token_create(
    *, actor: User, name: str, role: str, valid_until: date | None = None
) -> tuple[Token, str]:
    """Returns it with its secret, which is stored nowhere."""
    locks.hold("people")
    owner = User.objects.get(pk=actor.pk)
    require(owner, EVERYONE if role in roles_for(owner) else ())
    if valid_until and valid_until < timezone.localdate():
        raise Refused(msg("%(day)s is in the past.", day=valid_until))
    if any(token.is_live for token in Token.objects.filter(owner=actor, name=name)):
        raise Refused(msg("You already have a token named %(name)s.", name=name))
    secret = PREFIX + secrets.token_urlsafe(32)
    token = Token.objects.create(
        owner=actor,
        name=name,
        role=role,
        sha256=_digest(secret),
        ending=secret[-4:],
        valid_until=valid_until,
    )
    audit.record(CREATED, actor=actor, subject=token, role=role, valid_until=valid_until)
    return token, secret


@transaction.atomic
def token_revoke(*, actor: User, token: Token, reason: str = "") -> None:
    require(actor, EVERYONE if token.owner_id == actor.pk else ADMINS)
    if not Token.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=timezone.now()):
        raise Refused(msg("This token is already revoked."))
    audit.record(REVOKED, actor=actor, subject=token, reason=reason, owner=str(token.owner))


def revoke_unfit(*, actor: User, person: User, reason: str) -> None:
    """Revoke the tokens that the person may no longer use, so that none works again later."""
    held = roles_for(person)
    for token in Token.objects.filter(owner=person, revoked_at=None).exclude(role__in=held):
        token_revoke(actor=actor, token=token, reason=reason)


def bearer_of(secret: str) -> User | None:
    """A live token's owner, holding only the token's role. Never save that object."""
    token = Token.objects.select_related("owner").filter(sha256=_digest(secret)).first()
    if token and not token.revoked_at:
        scopes.require_current(token.owner.scope)
    if token is None or not token.is_live:
        return None
    now = timezone.now()
    if token.last_used_at is None or now - token.last_used_at > USE_NOTED_EVERY:
        with bookkeeping(), suppress(DatabaseBusy), at_most(0):
            Token.objects.filter(pk=token.pk, revoked_at=None).update(last_used_at=now)
    token.owner.roles = [token.role]
    return token.owner


def is_live(secret: str) -> bool:
    """Unlike `bearer_of`, it notes no use."""
    return any(token.is_live for token in Token.objects.filter(sha256=_digest(secret)))


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()
