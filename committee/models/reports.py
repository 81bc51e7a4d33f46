"""The sealed report of a period."""

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from mam.core.messages import Message, msg
from mam.core.models import Frozen, StoredFile, User
from mam.core.wording import say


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
    def stem(self) -> str:
        return f"relatorio-{self.first_day}-{self.last_day}-v{self.edition}"

    @property
    def file_name(self) -> str:
        return f"{self.stem}.pdf"
