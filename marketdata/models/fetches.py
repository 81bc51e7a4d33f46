"""What was asked of the publishers, and what was late."""

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from mam.core.models import Batch, Frozen, User


class FetchResult(models.TextChoices):
    STORED = "stored", _("Imported")
    REPEATED = "repeated", _("Nothing new")
    ABSENT = "absent", _("Not available")
    FAILED = "failed", _("Download failed")
    REFUSED = "refused", _("File refused")


class Fetch(Frozen):
    """One request to a publisher with its retries, or one file taken from the inbox."""

    feed = models.CharField(_("source"), max_length=40)
    # The pricing day that it was for, and the dates that were asked.
    day = models.DateField(_("date"), db_index=True)
    first = models.DateField(null=True)
    last = models.DateField(null=True)
    name = models.CharField(_("file"), max_length=255)
    result = models.CharField(_("result"), max_length=10, choices=FetchResult)
    cause = models.JSONField(null=True)
    batch = models.ForeignKey(Batch, models.PROTECT, null=True, related_name="+")
    actor = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField(_("tried at"), default=timezone.now)

    class Meta:
        verbose_name = _("fetch attempt")
        indexes = [models.Index(fields=["feed", "result"])]

    def __str__(self) -> str:
        return self.name

    @property
    def badge(self) -> tuple[str, str]:
        tones = {"stored": "good", "repeated": "info", "absent": "warn"}
        return self.get_result_display(), tones.get(self.result, "bad")


class LateFeed(Frozen):
    """A feed that the day's pricing waited for, and that had not come by its cut-off."""

    feed = models.CharField(_("source"), max_length=40)
    day = models.DateField(_("date"))
    cutoff = models.DateTimeField(_("cut-off"))

    class Meta:
        verbose_name = _("late source")
        constraints = [models.UniqueConstraint("day", "feed", name="late_once_a_day")]

    def __str__(self) -> str:
        return f"{self.feed} {self.day}"


class Turn(models.Model):
    """Who is doing a job that one process does at a time. It lapses if that process dies."""

    job = models.CharField(max_length=20, primary_key=True)
    holder = models.CharField(max_length=32)
    until = models.DateTimeField()

    def __str__(self) -> str:
        return self.job
