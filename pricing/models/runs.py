"""A run's state. Celery only moves work: these rows say what is left to do."""

from datetime import timedelta
from functools import cached_property

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from instruments.merges import Merges
from instruments.models import Position
from mam.core.batches import Snapshot
from mam.core.models import Frozen, User


class RunStatus(models.TextChoices):
    RUNNING = "running", _("Running")
    DONE = "done", _("Finished")
    FAILED = "failed", _("Failed")


class Phase(models.TextChoices):
    PLAN = "plan", _("Listing the assets")
    FIT = "fit", _("Weighing the evidence")
    ASSETS = "assets", _("Pricing the assets")
    FROM_FUNDS = "from_funds", _("Pricing from funds' values")
    FUNDS = "funds", _("Valuing the funds")
    PRICE_CHECKS = "price_checks", _("Checking the prices")
    FUND_CHECKS = "fund_checks", _("Checking the funds")


class Run(Frozen):
    day = models.DateField(_("date"), db_index=True)
    status = models.CharField(_("status"), max_length=10, choices=RunStatus, default="running")
    phase = models.CharField(max_length=20, choices=Phase, default=Phase.PLAN)
    actor = models.ForeignKey(User, models.PROTECT, related_name="+", verbose_name=_("started by"))
    started_at = models.DateTimeField(_("started at"), default=timezone.now)
    finished_at = models.DateTimeField(null=True)
    # Everything the results depend on: see `Inputs.to_json`.
    inputs = models.JSONField()
    engine_version = models.CharField(max_length=20)
    asset_count = models.IntegerField(_("assets"), default=0)
    # Of those, the ones that are not in the book. They count neither as priced nor as unpriced.
    outside_count = models.IntegerField(_("not in the book"), default=0)
    unpriced_count = models.IntegerField(_("without a price"), default=0)
    fund_count = models.IntegerField(_("funds"), default=0)
    incomplete_count = models.IntegerField(_("incomplete funds"), default=0)
    error = models.JSONField(null=True)

    frozen_when = "OLD.status = 'done'"

    class Meta:
        verbose_name = _("run")
        constraints = [
            models.UniqueConstraint(
                "day", condition=models.Q(status="running"), name="one_running_run_a_day"
            )
        ]

    def __str__(self) -> str:
        return f"{self.day} #{self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("pricing:run", args=[self.pk])

    @cached_property
    def merges(self) -> Merges:
        return Merges.of(Snapshot.from_json(self.inputs["batches"]))

    @property
    def lots(self) -> models.QuerySet[Position]:
        """Every stored lot, with its asset as this run read it. Narrow them by portfolio."""
        return self.merges.rows(Position)

    @property
    def book_count(self) -> int:
        return self.asset_count - self.outside_count

    @property
    def priced_count(self) -> int:
        return self.book_count - self.unpriced_count

    @property
    def complete_count(self) -> int:
        return self.fund_count - self.incomplete_count

    @property
    def is_discarded(self) -> bool:
        return hasattr(self, "discard")

    @property
    def badge(self) -> tuple[str, str]:
        if self.is_discarded:
            return gettext("Discarded"), "bad"
        tones = {"running": "info", "done": "good", "failed": "bad"}
        return self.get_status_display(), tones[self.status]

    @property
    def is_waiting(self) -> bool:
        """Whether it has been queued for longer than a worker takes to pick it up."""
        return self.phase == Phase.PLAN and timezone.now() - self.started_at > timedelta(seconds=30)

    @property
    def is_stalled(self) -> bool:
        """Whether it has gone a minute without ending a chunk, as after a restart."""
        last = self.chunks.aggregate(last=models.Max("done_at"))["last"] or self.started_at
        return timezone.now() - last > timedelta(minutes=1)

    @property
    def percent_done(self) -> int:
        done = models.Sum("size", filter=models.Q(done_at__isnull=False))
        sizes = self.chunks.aggregate(done=done, all=models.Sum("size"))
        return 100 * (sizes["done"] or 0) // max(sizes["all"] or 0, 1)


class Discard(Frozen):
    """A run that was made by mistake. Its results stay, and it never stands for its day."""

    run = models.OneToOneField(Run, models.PROTECT, related_name="discard")
    actor = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField(default=timezone.now)
    reason = models.TextField(_("reason"))

    def __str__(self) -> str:
        return str(self.run)


class Chunk(Frozen):
    """Some of a run's assets or funds. Its results and its `done_at` are stored together."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="chunks")
    phase = models.CharField(max_length=20, choices=Phase)
    # Ascending.
    ids = models.JSONField()
    size = models.IntegerField()
    attempts = models.IntegerField(default=0)
    done_at = models.DateTimeField(null=True)
    digest = models.CharField(max_length=64, blank=True)

    frozen_when = "OLD.done_at IS NOT NULL"

    def __str__(self) -> str:
        return f"{self.run} {self.phase} {self.pk}"
