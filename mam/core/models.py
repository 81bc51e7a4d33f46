"""People, stored files, batches of input and the audit log."""

import json
from datetime import date, timedelta
from typing import Any, ClassVar, Self

from django.apps import apps
from django.contrib.auth.models import AbstractUser
from django.contrib.auth.models import UserManager as DjangoUserManager
from django.core.files.storage import default_storage
from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.roles import Role, Roles

SYSTEM_USERNAME = "sistema"
RETENTION_YEARS = 5
# Where files wait to be imported. They come and go, and are no records.
UPLOADS_FOLDER = "uploads"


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
    requires_second_factor = models.BooleanField(_("second factor required"), default=False)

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
    # An SQL condition on OLD and NEW, which may query, under which those too are refused.
    refused_when: ClassVar[str] = ""

    class Meta:
        abstract = True


def least_retention(day: date | None = None) -> date:
    """The date until which a file that is used on `day`, or today, must be kept."""
    day = day or timezone.localdate()
    # Counted from the first of the month, so that 29 February becomes 1 March.
    return date(day.year + RETENTION_YEARS, day.month, 1) + timedelta(day.day - 1)


class StoredFile(Frozen):
    """Bytes kept exactly as received, under their SHA-256. The row outlives their disposal."""

    sha256 = models.CharField(max_length=64, unique=True)
    size = models.BigIntegerField()
    stored_at = models.DateTimeField(default=timezone.now)
    retain_until = models.DateField(_("kept until"), default=least_retention)
    disposed_at = models.DateTimeField(_("disposed of at"), null=True)

    mutable_fields = ("retain_until", "disposed_at")
    refused_when = """
        NEW.retain_until < OLD.retain_until
        OR NEW.disposed_at <> OLD.disposed_at
        OR OLD.disposed_at IS NULL AND NEW.disposed_at IS NOT NULL AND (
            NEW.retain_until >= CURRENT_DATE OR EXISTS (
                SELECT 1 FROM core_heldfile held JOIN core_legalhold h ON h.id = held.hold_id
                WHERE held.file_id = OLD.id AND h.lifted_at IS NULL
            )
        )
    """

    class Meta:
        verbose_name = _("stored file")

    def __str__(self) -> str:
        return self.sha256

    def get_absolute_url(self) -> str:
        return reverse("trail:file", args=[self.pk])

    @property
    def path(self) -> str:
        return f"{self.sha256[:2]}/{self.sha256}"

    def require_kept(self) -> None:
        if self.disposed_at:
            raise Refused(
                msg(
                    "Compliance disposed of this file on %(day)s, after its retention had ended.",
                    day=timezone.localdate(self.disposed_at),
                )
            )

    def read(self) -> bytes:
        self.require_kept()
        with default_storage.open(self.path) as stream:
            return stream.read()


class LegalHold(Frozen):
    """Keeps one file, or all the files of a record, whatever their dates."""

    subject_type = models.CharField(max_length=80)
    subject_id = models.BigIntegerField()
    files = models.ManyToManyField(StoredFile, through="HeldFile", related_name="holds")
    reason = models.TextField(_("reason"))
    placed_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    placed_at = models.DateTimeField(default=timezone.now)
    lifted_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    lifted_at = models.DateTimeField(null=True)
    lift_reason = models.TextField(blank=True)

    mutable_fields = ("lifted_by", "lifted_at", "lift_reason")
    refused_when = "OLD.lifted_at IS NOT NULL"

    def __str__(self) -> str:
        return self.reason

    @property
    def subject(self) -> models.Model:
        return apps.get_model(self.subject_type)._default_manager.get(pk=self.subject_id)


class HeldFile(Frozen):
    hold = models.ForeignKey(LegalHold, models.PROTECT, related_name="+")
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")

    class Meta:
        constraints = [models.UniqueConstraint("hold", "file", name="held_once_by_a_hold")]

    def __str__(self) -> str:
        return str(self.file)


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


class ColumnMapping(Frozen):
    """How to read a table with headers of its own as one of the templates."""

    kind = models.CharField(_("layout"), max_length=40)
    # The file that it was made for.
    name = models.CharField(_("name"), max_length=255)
    # Each header with its template column, or with "" if it is not read.
    columns = models.JSONField(_("columns"))
    headers_digest = models.CharField(max_length=64, db_index=True)
    actor = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    forgotten_at = models.DateTimeField(null=True)

    mutable_fields = ("forgotten_at",)
    refused_when = "OLD.forgotten_at IS NOT NULL"

    class Meta:
        verbose_name = _("column mapping")

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("files:mapping", args=[self.pk])

    @property
    def pairs(self) -> str:
        return "; ".join(f"{title} → {name}" for title, name in self.columns if name)


class Upload(models.Model):
    """Files sent together from a browser, kept for a day. Their batches are what lasts."""

    actor = models.ForeignKey(User, models.PROTECT, related_name="+")
    day = models.DateField(null=True)
    # The kind and columns of a mapping that is remembered if the file goes in.
    mapping = models.JSONField(null=True)
    started_at = models.DateTimeField(default=timezone.now)
    taken_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True)
    failure = models.JSONField(null=True)

    def __str__(self) -> str:
        return str(self.pk)

    def get_absolute_url(self) -> str:
        return reverse("files:results", args=[self.pk])


class UploadPart(models.Model):
    upload = models.ForeignKey(Upload, models.CASCADE, related_name="parts")
    name = models.CharField(max_length=255)
    size = models.BigIntegerField()
    batch = models.ForeignKey(Batch, models.PROTECT, null=True, related_name="+")
    result = models.JSONField(null=True)

    def __str__(self) -> str:
        return self.name

    @property
    def path(self) -> str:
        return f"{UPLOADS_FOLDER}/{self.pk}"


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
    """An administrator's word on outside certificates, good from its entry to its withdrawal."""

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


class Job(Frozen):
    """Long work that a page follows."""

    # Longer than a task may run, so an older job that has not finished never will.
    PATIENCE = timedelta(hours=1)

    actor = models.ForeignKey(User, models.PROTECT, related_name="+")
    started_at = models.DateTimeField(default=timezone.now)
    finished_at = models.DateTimeField(null=True)
    failure = models.JSONField(null=True)

    frozen_when = "OLD.finished_at IS NOT NULL"

    class Meta:
        abstract = True

    @property
    def is_running(self) -> bool:
        return not self.finished_at and timezone.now() - self.started_at < self.PATIENCE

    @property
    def succeeded(self) -> bool:
        return bool(self.finished_at) and not self.failure

    @property
    def badge(self) -> tuple[Any, str]:
        if self.finished_at:
            return (_("Failed"), "bad") if self.failure else (_("Finished"), "good")
        return (_("Running"), "info") if self.is_running else (_("Interrupted"), "warn")


class IntegrityCheck(Job):
    """One run of all that `verify_audit` checks."""

    # What each check that passed said, as messages.
    passed = models.JSONField(default=list)
    head_number = models.BigIntegerField(default=0)
    head_hash = models.CharField(max_length=64, blank=True)

    class Meta:
        verbose_name = _("integrity check")

    def __str__(self) -> str:
        return f"{timezone.localtime(self.started_at):%Y-%m-%d %H:%M}"

    def get_absolute_url(self) -> str:
        return f"{reverse('trail:integrity')}?check={self.pk}"


class EvidencePack(Job):
    """A signed zip of a period's records. It is a copy, so it has no retention of its own."""

    first_day = models.DateField(_("from"))
    last_day = models.DateField(_("until"))
    reason = models.TextField(_("reason"), blank=True)
    percent_done = models.SmallIntegerField(default=0)
    sha256 = models.CharField(max_length=64, blank=True)
    size = models.BigIntegerField(default=0)

    class Meta:
        verbose_name = _("evidence pack")

    def __str__(self) -> str:
        return f"mam-{self.first_day}-{self.last_day}.zip"

    def get_absolute_url(self) -> str:
        return reverse("evidence:pack", args=[self.pk])

    @property
    def path(self) -> str:
        return f"packs/{self.pk}.zip"
