"""Stored files, and what keeps them from disposal."""

from datetime import date, timedelta
from functools import cached_property

from django.apps import apps
from django.core.files.storage import default_storage
from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.models.base import Frozen
from mam.core.models.people import User

RETENTION_YEARS = 5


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

    @cached_property
    def subject(self) -> models.Model:
        return apps.get_model(self.subject_type)._default_manager.get(pk=self.subject_id)


class HeldFile(Frozen):
    hold = models.ForeignKey(LegalHold, models.PROTECT, related_name="+")
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")

    class Meta:
        constraints = [models.UniqueConstraint("hold", "file", name="held_once_by_a_hold")]

    def __str__(self) -> str:
        return str(self.file)
