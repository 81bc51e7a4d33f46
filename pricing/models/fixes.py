"""Searches for wrong terms, and the papers that they found."""

from datetime import date
from typing import Any, NamedTuple

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from instruments.models import Asset
from mam.core.models import Batch, Frozen, Job

# In bp: a PU this near ANBIMA's counts as the same price.
AGREES = 1.0


class FixSearch(Job):
    """One comparison of the terms with ANBIMA's figures. The latest that succeeded stands."""

    # The first and the last day whose figures it read.
    first_day = models.DateField(null=True)
    last_day = models.DateField()
    compared_count = models.IntegerField(_("papers compared"), default=0)
    agreeing_count = models.IntegerField(default=0)
    # Why some days could not be used, as messages.
    notes = models.JSONField(default=list)

    class Meta:
        verbose_name = _("search for fixes")

    def __str__(self) -> str:
        return str(self.last_day)

    def get_absolute_url(self) -> str:
        return reverse("fixes:offered")


class Sample(NamedTuple):
    """A day's gaps in PU, PU par and duration. A gap is None where there is no figure."""

    day: date
    before: list[float | None]
    after: list[float | None]


class Mismatch(Frozen):
    """A paper whose terms disagree with ANBIMA's figures, and the fix if there is one.

    A fix that is found again keeps its row, so that its record on later days grows.
    """

    asset = models.ForeignKey(Asset, models.PROTECT, related_name="+")
    # The latest search that found it, and the last day that the first one saw.
    search = models.ForeignKey(FixSearch, models.PROTECT, related_name="mismatches")
    found_on = models.DateField()
    # Digests of the contract without the fix and with it. The second is blank if there is no fix.
    basis = models.CharField(max_length=64)
    result = models.CharField(max_length=64, blank=True)
    # The new value of each term that changes, and all the listed events if any of them does.
    new_terms = models.JSONField(default=dict)
    new_events = models.JSONField(null=True)
    # Messages: the fix, its evidence in a sentence, and whatever else is known.
    words = models.JSONField(default=list)
    evidence = models.JSONField()
    notes = models.JSONField(default=list)
    # `Sample`s, with ISO dates.
    samples = models.JSONField()
    # For sorting, so not exact: the last gap in bp, and the reais that funds hold at ANBIMA's PU.
    gap = models.FloatField(null=True)
    exposure = models.FloatField(default=0)
    # By ISO date after `found_on`: the fix's gaps, as in a `Sample`.
    later = models.JSONField(default=dict)
    # The batch that stored the fix. Voiding it takes the acceptance back.
    accepted_in = models.ForeignKey(Batch, models.PROTECT, null=True, related_name="+")

    mutable_fields = ("search", "gap", "exposure", "later", "accepted_in")

    class Meta:
        verbose_name = _("fix to terms")

    def __str__(self) -> str:
        return str(self.asset)

    def get_absolute_url(self) -> str:
        return reverse("fixes:mismatch", args=[self.pk])

    @property
    def is_accepted(self) -> bool:
        return bool(self.accepted_in and not self.accepted_in.voided_at)

    @property
    def seen_days(self) -> list[Sample]:
        return [Sample(date.fromisoformat(day), *gaps) for day, *gaps in self.samples]

    @property
    def later_days(self) -> list[Sample]:
        return [Sample(date.fromisoformat(day), [], self.later[day]) for day in sorted(self.later)]

    @property
    def held_on(self) -> list[bool]:
        """For each later day, whether the fix gave ANBIMA's PU."""
        gaps = (sample.after[0] for sample in self.later_days)
        return [gap is not None and abs(gap) <= AGREES for gap in gaps]

    @property
    def fails(self) -> bool:
        return self.held_on[-1:] == [False]

    @property
    def record(self) -> tuple[Any, str]:
        """How the fix has done on days that it did not see, as a badge."""
        if not (held := self.held_on):
            return _("No later day yet"), "neutral"
        counts = {"held": sum(held), "days": len(held)}
        if self.fails:
            return _("Fails now: held on %(held)s of %(days)s") % counts, "bad"
        return _("Held on %(held)s of %(days)s") % counts, "good" if all(held) else "warn"
