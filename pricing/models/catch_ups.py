"""A period that is priced day by day. Its row says which day is next."""

from collections import defaultdict
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Any

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from mam.core import wording
from mam.core.models import Job, User
from pricing.models.runs import Run


class Outcome(models.TextChoices):
    PRICED = "priced", _("Days priced")
    FRESH = "fresh", _("Already up to date")
    PUBLISHED = "published", _("Published, so left alone")
    NO_FILES = "no_files", _("Left out for lack of files")


class CatchUp(Job):
    # It may last for hours, so this counts from its last step and not from its start.
    PATIENCE = timedelta(minutes=5)

    # Business days in order, as ISO dates, and the `Outcome` of each that is behind it.
    days = models.JSONField()
    outcomes = models.JSONField(default=list)
    # Which days it prices besides those that are due.
    also_fresh = models.BooleanField(default=False)
    also_published = models.BooleanField(default=False)
    also_without_files = models.BooleanField(default=False)
    # A command takes it from day to day, so no worker does.
    by_command = models.BooleanField(default=False)
    # Of the day at hand.
    run = models.ForeignKey(Run, models.PROTECT, null=True, related_name="+")
    stepped_at = models.DateTimeField(default=timezone.now)
    stopped_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")

    class Meta:
        verbose_name = _("pricing of a period")

    def __str__(self) -> str:
        return f"{wording.day(self.first_day)} – {wording.day(self.last_day)}"

    def get_absolute_url(self) -> str:
        return f"{reverse('pricing:month')}?catch_up={self.pk}"

    @property
    def first_day(self) -> date:
        return date.fromisoformat(self.days[0])

    @property
    def last_day(self) -> date:
        return date.fromisoformat(self.days[-1])

    @property
    def days_left(self) -> list[date]:
        """The day at hand comes first."""
        return [date.fromisoformat(day) for day in self.days[len(self.outcomes) :]]

    @property
    def days_by_outcome(self) -> dict[Outcome, list[date]]:
        found = defaultdict(list)
        for day, outcome in zip(self.days, self.outcomes, strict=False):
            found[outcome].append(date.fromisoformat(day))
        return {outcome: found[outcome] for outcome in Outcome if outcome in found}

    @property
    def percent_done(self) -> int:
        of_the_day = self.run.percent_done if self.run else 0
        return (100 * len(self.outcomes) + of_the_day) // len(self.days)

    @cached_property
    def moved_at(self) -> datetime:
        stored = self.run and self.run.chunks.aggregate(last=models.Max("done_at"))["last"]
        return max(self.stepped_at, stored or self.stepped_at)

    @property
    def is_running(self) -> bool:
        return not self.finished_at and timezone.now() - self.moved_at < self.PATIENCE

    @property
    def is_waiting(self) -> bool:
        """Whether it has stood still for longer than a worker takes to pick it up."""
        if self.run:
            return self.run.is_waiting
        return timezone.now() - self.stepped_at > timedelta(seconds=30)

    @property
    def badge(self) -> tuple[Any, str]:
        return (_("Stopped"), "warn") if self.stopped_by_id else super().badge
