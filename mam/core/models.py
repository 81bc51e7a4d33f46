"""People, stored files, batches of input and the audit log."""

import json
from datetime import date
from typing import Any, ClassVar, Self

from django.contrib.auth.models import AbstractUser
from django.contrib.auth.models import UserManager as DjangoUserManager
from django.core.files.storage import default_storage
from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from mam.core.roles import Role, Roles

SYSTEM_USERNAME = "sistema"


class UserManager(DjangoUserManager["User"]):
    def create_superuser(self, *args: Any, **fields: Any) -> "User":
        from mam.core import accounts

        return accounts.first_administrator_create(*args, **fields)

    def system(self) -> "User":
        """The account that commands and scheduled work act as. Nobody can log in to it."""
        user, _created = self.get_or_create(
            username=SYSTEM_USERNAME,
            defaults={
                "first_name": "Sistema",
                "password": "!",
                "roles": [Role.ANALYST, Role.ADMIN],
            },
        )
        return user


class User(AbstractUser):
    """A person. Deactivated, never deleted, so that their work keeps its author."""

    roles = models.JSONField(_("roles"), default=list, blank=True)

    objects: ClassVar[UserManager] = UserManager()
    history = HistoricalRecords(excluded_fields=["password", "last_login"])

    def __str__(self) -> str:
        return self.get_full_name() or self.username

    def get_absolute_url(self) -> str:
        return reverse("people:person", args=[self.pk])

    @property
    def is_system(self) -> bool:
        return self.username == SYSTEM_USERNAME

    @property
    def role_labels(self) -> list[str]:
        return [str(role.label) for role in Role if role in self.roles]

    def has_role(self, roles: Roles) -> bool:
        return self.is_active and any(role in self.roles for role in roles)


class Installation(models.Model):
    """The one institution that this installation serves."""

    name = models.CharField(_("institution"), max_length=200, blank=True)
    cnpj = models.CharField("CNPJ", max_length=14, blank=True)
    is_demo = models.BooleanField(_("demonstration"), default=False)

    history = HistoricalRecords()

    def __str__(self) -> str:
        return self.name or "MaM"

    @classmethod
    def get(cls) -> Self:
        return cls.objects.filter(pk=1).first() or cls(pk=1)


class Frozen(models.Model):
    """A row that the database itself refuses to change or delete (`mam.core.triggers`)."""

    # An SQL condition on OLD, valid on both databases, under which a row is frozen.
    frozen_when: ClassVar[str] = "1 = 1"
    # Fields that may still change on a frozen row.
    mutable_fields: ClassVar[tuple[str, ...]] = ()

    class Meta:
        abstract = True


class StoredFile(Frozen):
    """Bytes kept exactly as received, under their SHA-256."""

    sha256 = models.CharField(max_length=64, unique=True)
    size = models.BigIntegerField()
    stored_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return self.sha256

    @property
    def path(self) -> str:
        return f"{self.sha256[:2]}/{self.sha256}"

    def read(self) -> bytes:
        with default_storage.open(self.path) as stream:
            return stream.read()


class Batch(Frozen):
    """One file or one form: the unit in which inputs arrive, are audited and are voided."""

    # The layout's key for a file, and the matching template's key for a form.
    kind = models.CharField(_("layout"), max_length=40)
    name = models.CharField(_("name"), max_length=255)
    search = models.TextField(editable=False, default="")
    file = models.ForeignKey(StoredFile, models.PROTECT, null=True, related_name="batches")
    day = models.DateField(_("reference date"), null=True, db_index=True)
    reason = models.TextField(_("reason"), blank=True)
    actor = models.ForeignKey(User, models.PROTECT, related_name="+", verbose_name=_("entered by"))
    created_at = models.DateTimeField(_("entered at"), default=timezone.now)
    row_count = models.IntegerField(_("rows"), default=0)
    report = models.JSONField(default=dict)
    voided_at = models.DateTimeField(_("voided at"), null=True)
    voided_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    void_reason = models.TextField(blank=True)

    mutable_fields = ("day", "row_count", "report", "voided_at", "voided_by", "void_reason")

    class Meta:
        verbose_name = _("file or entry")

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("files:detail", args=[self.pk])


class Observation(Frozen):
    """A fact that can feed a price. For each key, the latest batch that is not voided wins."""

    batch = models.ForeignKey(Batch, models.PROTECT, related_name="+")

    class Meta:
        abstract = True


class Holiday(Observation):
    """A national holiday decreed after the calendar's rules were written. Key: day."""

    day = models.DateField(_("date"))
    name = models.CharField(_("name"), max_length=100)
    # Prices of earlier days counted it as a business day, and still must.
    known_from = models.DateField(_("counts in prices from"))

    def __str__(self) -> str:
        return self.name

    def applies_on(self, valuation_day: date) -> bool:
        return self.known_from <= valuation_day


class AuditEvent(Frozen):
    """One business event. Its hash covers its fields and the previous event's hash."""

    id = models.BigIntegerField(_("number"), primary_key=True)
    at = models.DateTimeField(_("when"), db_index=True)
    actor = models.ForeignKey(User, models.PROTECT, related_name="+")
    actor_name = models.CharField(_("who"), max_length=320)
    action = models.CharField(_("action"), max_length=80, db_index=True)
    subject_type = models.CharField(max_length=80, blank=True)
    subject_id = models.CharField(max_length=40, blank=True)
    subject_label = models.TextField(_("subject"), blank=True)
    reason = models.TextField(_("reason"), blank=True)
    # JSON kept as text: PostgreSQL's jsonb would rewrite the bytes that were hashed.
    data = models.TextField()
    search = models.TextField(editable=False)
    previous_hash = models.CharField(max_length=64)
    hash = models.CharField(max_length=64, unique=True)

    class Meta:
        db_table = "audit_event"
        indexes = [models.Index(fields=["subject_type", "subject_id"])]

    def __str__(self) -> str:
        return f"{self.pk} {self.action}"

    @property
    def details(self) -> dict[str, Any]:
        return json.loads(self.data)


class AuditHead(models.Model):
    """The chain's last link, which shows when events were cut from its end."""

    number = models.BigIntegerField(default=0)
    hash = models.CharField(max_length=64, default="0" * 64)

    class Meta:
        db_table = "audit_head"

    def __str__(self) -> str:
        return self.hash
