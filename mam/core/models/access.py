"""What guards an account besides its password, and the tokens that programs use."""

from typing import Any

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from mam.core.models.base import Frozen
from mam.core.models.people import User
from mam.core.roles import EVERYONE, STAFF, Role


class Safeguard(models.Model):
    """What guards a person's account besides the password."""

    person = models.OneToOneField(User, models.PROTECT, primary_key=True)
    # Since the last complete login.
    failures = models.IntegerField(default=0)
    locked_until = models.DateTimeField(null=True)
    # Encrypted: see `mam.core.encryption`.
    totp_key = models.TextField(blank=True)
    # The 30-second step of the last code taken: no code works twice.
    totp_step = models.BigIntegerField(default=0)
    recovery_hashes = models.JSONField(default=list)

    def __str__(self) -> str:
        return str(self.person)

    @property
    def is_locked(self) -> bool:
        return self.locked_until is not None and timezone.now() < self.locked_until


class EncryptionKey(models.Model):
    """The name of a key that encrypts secrets, never the key. The last row is the current one."""

    name = models.CharField(max_length=16)
    since = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return self.name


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
    """The roles that this person's tokens may have: reader, and then their own staff roles."""
    if not person.has_role(EVERYONE):
        return []
    if person.is_auditor:
        # A reader's token would show every published day.
        return [Role.AUDITOR]
    return [Role.READER, *(role for role in Role if role in STAFF and role in person.roles)]
