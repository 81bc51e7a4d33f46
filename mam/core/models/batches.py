"""Batches of input, and the observations that they bring."""

from datetime import date
from typing import ClassVar

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from mam.core.models.base import Frozen
from mam.core.models.files import StoredFile
from mam.core.models.people import User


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

    @property
    def rows_set_aside(self) -> int:
        return self.report.get("set_aside", {}).get("count", 0)


class Observation(Frozen):
    """A fact that can feed a price. For each key, the latest batch that is not voided wins."""

    # The fields of its key. With none, no row is said to stand over another.
    KEY: ClassVar[tuple[str, ...]] = ()

    batch = models.ForeignKey(Batch, models.PROTECT, related_name="+")

    class Meta:
        abstract = True


class OddRow(Observation):
    """A publisher's row that was set aside, so that pricing can tell a figure that it lacks."""

    # A code, a CNPJ, or the name of a series or a curve.
    subject = models.CharField(_("subject"), max_length=60)
    day = models.DateField(_("date"), db_index=True)
    # A message with the row, the column and the fault.
    cause = models.JSONField()

    def __str__(self) -> str:
        return f"{self.subject} {self.day}"


class Holiday(Observation):
    """A holiday that the calendar's rules lack: a national one, or one of the exchange alone."""

    KEY = ("day", "exchange_only")

    day = models.DateField(_("date"))
    name = models.CharField(_("name"), max_length=100)
    # Prices of earlier days counted it as a business day, and still must.
    known_from = models.DateField(_("counts in prices from"))
    # B3 held no session, and it is still a business day.
    exchange_only = models.BooleanField(default=False)
    # It takes back the earlier row of its key, which may have come in a file with others.
    withdrawn = models.BooleanField(default=False)

    def __str__(self) -> str:
        return self.name

    def applies_on(self, valuation_day: date) -> bool:
        return self.known_from <= valuation_day and not self.withdrawn
