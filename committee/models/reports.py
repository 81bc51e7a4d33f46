"""The sealed report of a period, and the long work that its pages follow."""

from datetime import date, timedelta
from urllib.parse import urlencode

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from mam.core.messages import Message, msg
from mam.core.models import Frozen, Job, StoredFile, User
from mam.core.wording import say


def is_whole_months(first: date, last: date, today: date) -> bool:
    return first.day == (last + timedelta(1)).day == 1 and last < today


class PeriodReport(Frozen):
    """One edition. If the period's figures change, the next edition corrects it."""

    first_day = models.DateField(_("from"))
    last_day = models.DateField(_("until"))
    edition = models.SmallIntegerField(_("edition"))
    actor = models.ForeignKey(User, models.PROTECT, related_name="+", verbose_name=_("who"))
    sealed_at = models.DateTimeField(_("sealed at"), default=timezone.now)
    # Printed on it, for the verification page.
    code = models.CharField(_("verification code"), max_length=20, unique=True)
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    fingerprint = models.CharField(max_length=64)
    # Its figures and the rows behind them: see `committee.oversight.packing`.
    contents = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")

    class Meta:
        verbose_name = _("period report")
        constraints = [
            models.UniqueConstraint(
                "first_day", "last_day", "edition", name="one_report_an_edition"
            )
        ]

    def __str__(self) -> str:
        return say(self.title)

    def get_absolute_url(self) -> str:
        return reverse("oversight:report", args=[self.pk])

    @property
    def subject(self) -> Message:
        first, last = self.first_day, self.last_day
        return msg("Oversight report from %(first)s to %(last)s", first=first, last=last)

    @property
    def title(self) -> Message:
        if self.edition == 1:
            return self.subject
        return msg("%(report)s, edition %(edition)s", report=self.subject, edition=self.edition)

    @property
    def editions(self) -> "models.QuerySet[PeriodReport]":
        """Of its period, oldest first."""
        same = PeriodReport.objects.filter(first_day=self.first_day, last_day=self.last_day)
        return same.order_by("edition")

    @property
    def correction(self) -> "PeriodReport | None":
        return self.editions.filter(edition__gt=self.edition).last()

    @property
    def is_for_committee(self) -> bool:
        """Only whole months go on the agenda by themselves, once they have ended."""
        return is_whole_months(self.first_day, self.last_day, timezone.localdate(self.sealed_at))

    @property
    def stem(self) -> str:
        return f"relatorio-{self.first_day}-{self.last_day}-v{self.edition}"

    @property
    def file_name(self) -> str:
        return f"{self.stem}.pdf"


class Preparation(Job):
    """A draft, a seal or a reading pack in the making. It is no record, and lasts a day."""

    class Kind(models.TextChoices):
        DRAFT = "draft", _("Period report")
        SEAL = "seal", _("Sealing the report")
        PACK = "pack", _("Reading pack")

    PATIENCE = timedelta(minutes=15)

    kind = models.CharField(max_length=5, choices=Kind)
    first_day = models.DateField(null=True)
    last_day = models.DateField(null=True)
    meeting = models.ForeignKey("Meeting", models.PROTECT, null=True, related_name="+")
    # A digest of all that the result depends on.
    basis = models.CharField(max_length=64)
    # A draft's packed contents, or a pack's PDF.
    result = models.BinaryField(null=True)
    report = models.ForeignKey(PeriodReport, models.PROTECT, null=True, related_name="+")

    frozen_when = "1 = 0"

    def __str__(self) -> str:
        return self.get_kind_display()

    def get_absolute_url(self) -> str:
        return reverse("oversight:preparation", args=[self.pk])

    @property
    def query(self) -> dict[str, object]:
        """Of a draft's pages, which all show this one result."""
        return {"since": self.first_day, "until": self.last_day, "job": self.pk}

    @property
    def result_url(self) -> str:
        if self.report:
            return self.report.get_absolute_url()
        if self.meeting_id:
            return f"{reverse('oversight:pack', args=[self.meeting_id])}?job={self.pk}"
        return f"{reverse('oversight:draft')}?{urlencode(self.query)}"
