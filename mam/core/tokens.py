"""Tokens, with which a program acts in the API as one person in one of their roles."""

import hashlib
import secrets
from datetime import date, timedelta
from typing import Any

from django.db import models, transaction
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from mam.core import audit, locks
from mam.core.errors import Refused
from mam.core.messages import msg, noop
from mam.core.models import Frozen, User
from mam.core.roles import ADMINS, EVERYONE, STAFF, Role, require

CREATED = audit.Action("core.token.created", noop("API token created"))
REVOKED = audit.Action("core.token.revoked", noop("API token revoked"))

PREFIX = "mam_"
# Noting every request would make each read wait for SQLite's one writer.
USE_NOTED_EVERY = timedelta(minutes=5)


class Token(Frozen):
    owner = models.ForeignKey(User, models.PROTECT, related_name="+", verbose_name=_("person"))
    name = models.CharField(_("name"), max_length=100)
    role = models.CharField(_("role"), max_length=20, choices=Role)
    # The secret has 256 random bits, so a slow hash would add nothing.
    sha256 = models.CharField(max_length=64, unique=True)
    ending = models.CharField(_("ends in"), max_length=4)
    created_at = models.DateTimeField(_("created at"), default=timezone.now)
    valid_until = models.DateField(_("valid until"), null=True)
    last_used_at = models.DateTimeField(_("last used"), null=True)
    revoked_at = models.DateTimeField(null=True)

    mutable_fields = ("last_used_at", "revoked_at")
    refused_when = "OLD.revoked_at IS NOT NULL"

    class Meta:
        verbose_name = _("API token")

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("api:tokens")

    @property
    def is_live(self) -> bool:
        expired = self.valid_until is not None and self.valid_until < timezone.localdate()
        return not self.revoked_at and not expired and self.role in roles_for(self.owner)

    @property
    def badge(self) -> tuple[Any, str]:
        if self.is_live:
            return _("In force"), "good"
        return (_("Revoked"), "bad") if self.revoked_at else (_("Expired"), "neutral")


def roles_for(person: User) -> list[Role]:
    """The least power first. Every role may do what a reader does, so anyone may lend that one."""
    if not person.has_role(EVERYONE):
        return []
    return [Role.READER, *(role for role in Role if role in STAFF and role in person.roles)]


@transaction.atomic
def token_create(
    *, actor: User, name: str, role: str, valid_until: date | None = None
) -> tuple[Token, str]:
    """Returns it with its secret, which is stored nowhere."""
    locks.hold("people")
    require(User.objects.get(pk=actor.pk), EVERYONE if role == Role.READER else [Role(role)])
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
    """So that giving a role back, or reactivating someone, revives no old token."""
    held = roles_for(person)
    for token in Token.objects.filter(owner=person, revoked_at=None).exclude(role__in=held):
        token_revoke(actor=actor, token=token, reason=reason)


def bearer_of(secret: str) -> User | None:
    """A live token's owner, holding only the token's role. Never save that object."""
    token = Token.objects.select_related("owner").filter(sha256=_digest(secret)).first()
    if token is None or not token.is_live:
        return None
    now = timezone.now()
    if token.last_used_at is None or now - token.last_used_at > USE_NOTED_EVERY:
        Token.objects.filter(pk=token.pk, revoked_at=None).update(last_used_at=now)
    token.owner.roles = [token.role]
    return token.owner


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()
