"""People's signing keys, and which outside certificates are believed."""

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from mam.core.models.base import Frozen
from mam.core.models.people import User


class PersonalKey(Frozen):
    """A signing key that this installation issued, which only its owner's password opens."""

    person = models.ForeignKey(User, models.PROTECT, related_name="+")
    certificate = models.TextField()
    salt = models.CharField(max_length=40)
    # Erased when another key takes its place.
    locked_key = models.TextField(blank=True)
    issued_at = models.DateTimeField(_("issued at"), default=timezone.now)
    expires_at = models.DateTimeField(_("expires at"))

    mutable_fields = ("locked_key",)

    def __str__(self) -> str:
        return str(self.person)


class TrustKind(models.TextChoices):
    ROOT = "root", _("Trusted authority")
    PIN = "pin", _("Pinned certificate")
    CPF = "cpf", "CPF"


class TrustEntry(Frozen):
    """An outside certificate or CPF that an administrator trusts, until the entry is withdrawn."""

    kind = models.CharField(_("kind"), max_length=4, choices=TrustKind)
    person = models.ForeignKey(
        User, models.PROTECT, null=True, related_name="+", verbose_name=_("person")
    )
    # A certificate in PEM, or a CPF's digits.
    value = models.TextField()
    label = models.TextField()
    expires_at = models.DateTimeField(_("expires at"), null=True)
    added_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    added_at = models.DateTimeField(default=timezone.now)
    withdrawn_at = models.DateTimeField(null=True)

    mutable_fields = ("withdrawn_at",)

    def __str__(self) -> str:
        return f"{self.person} · {self.label}" if self.person else self.label

    def get_absolute_url(self) -> str:
        return reverse("signing:certificates")
