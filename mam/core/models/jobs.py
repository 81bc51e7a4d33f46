"""Compliance's long work: integrity checks and evidence packs."""

from datetime import datetime, timedelta
from typing import Any

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from mam.core.models.base import Frozen
from mam.core.models.people import User


class Job(Frozen):
    """Long work that a page follows."""

    # Longer than a task may run, so an older job that has not finished never will.
    PATIENCE = timedelta(hours=1)
    # Whether the next one goes on from where an interrupted one stopped, which so has not failed.
    RESUMES = False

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
    """One run of all that `verify_audit` checks, on every record or on a night's part of them."""

    # One that has begun and gone this long without progress was interrupted.
    SILENCE = timedelta(minutes=10)
    RESUMES = True

    # What each check that passed said, as messages.
    passed = models.JSONField(default=list)
    head_number = models.BigIntegerField(default=0)
    head_hash = models.CharField(max_length=64, blank=True)
    is_full = models.BooleanField(default=True)
    # Once it has passed: every record that it vouches for was read at this time or later.
    oldest_reading = models.DateTimeField(null=True)
    percent_done = models.SmallIntegerField(default=0)
    # How far it has got, as a message, and when it said so.
    progress = models.JSONField(null=True)
    progress_at = models.DateTimeField(null=True)
    # See `mam.trail.bookmarks`.
    bookmark = models.TextField(blank=True, default="")

    class Meta:
        verbose_name = _("integrity check")

    def __str__(self) -> str:
        return f"{timezone.localtime(self.started_at):%Y-%m-%d %H:%M}"

    def get_absolute_url(self) -> str:
        return f"{reverse('trail:integrity')}?check={self.pk}"

    @property
    def is_running(self) -> bool:
        if self.finished_at or not self.progress_at:
            return super().is_running
        return timezone.now() - self.progress_at < self.SILENCE

    @property
    def kind(self) -> Any:
        return _("Full check") if self.is_full else _("Nightly check")

    @property
    def read_since(self) -> datetime | None:
        """The first release kept no `oldest_reading`, and all its checks were full."""
        return (self.oldest_reading or self.started_at) if self.succeeded else None


class EvidencePack(Job):
    """A signed zip of a period's records. It is a copy, so it has no retention of its own."""

    first_day = models.DateField(_("from"))
    last_day = models.DateField(_("until"))
    reason = models.TextField(_("reason"), blank=True)
    # [[ISO date, asset code], ...], for a pack that has only those.
    sample = models.JSONField(null=True)
    percent_done = models.SmallIntegerField(default=0)
    sha256 = models.CharField(max_length=64, blank=True)
    size = models.BigIntegerField(default=0)

    class Meta:
        verbose_name = _("evidence pack")

    def __str__(self) -> str:
        kind = f"-amostra-{self.pk}" if self.sample else ""
        return f"mam-{self.first_day}-{self.last_day}{kind}.zip"

    def get_absolute_url(self) -> str:
        return reverse("evidence:pack", args=[self.pk])

    @property
    def sample_size(self) -> int | None:
        return len(self.sample) if self.sample else None

    @property
    def path(self) -> str:
        return f"packs/{self.pk}.zip"
