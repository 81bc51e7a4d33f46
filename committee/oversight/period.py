"""The days of a report, and the runs that stand for them."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

from django.utils import timezone

from mam.core.batches import CURRENT
from mam.core.calendars import FIRST_DAY, LAST_DAY
from mam.core.errors import Refused
from mam.core.messages import msg
from pricing.models import Run
from pricing.models.selectors import standing_runs


@dataclass
class Period:
    first: date
    last: date

    def __post_init__(self) -> None:
        if self.last < self.first:
            raise Refused(msg("The period ends before it starts."))
        if not (self.first > FIRST_DAY and self.last < LAST_DAY):
            raise Refused(
                msg(
                    "The calendar goes only from %(first)s to %(last)s.",
                    first=FIRST_DAY,
                    last=LAST_DAY,
                )
            )

    @property
    def span(self) -> tuple[date, date]:
        return self.first, self.last

    @cached_property
    def end(self) -> date:
        """Its last day, or today if that is earlier."""
        return min(self.last, timezone.localdate())

    @cached_property
    def runs(self) -> list[Run]:
        """Those that `export` reads, oldest first."""
        return list(standing_runs().filter(day__range=self.span).order_by("day"))

    @property
    def closing(self) -> Run | None:
        return self.runs[-1] if self.runs else None

    @cached_property
    def days(self) -> list[date]:
        """Its business days so far, and any other that was priced."""
        has_begun = self.first <= self.end
        due = CURRENT.calendar(self.end).business_days(self.first, self.end) if has_begun else []
        return sorted({*due, *(run.day for run in self.runs)})
