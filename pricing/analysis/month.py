"""A month's business days, each with where it stands. Nothing here writes."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

from django.utils import timezone

from mam.core.batches import CURRENT
from mam.core.messages import noop
from mam.core.models import User
from mam.core.visibility import period_of
from marketdata.selectors import holidays
from pricing.analysis.holds import Holds, holds_of
from pricing.models import RunStatus
from pricing.runs.day_files import needs
from pricing.runs.due import Day, days_of


class Status(NamedTuple):
    key: str
    label: str


MISSING = Status("missing", noop("Missing files"))
READY = Status("ready", noop("Ready to price"))
RUNNING = Status("running", noop("Being priced"))
FAILED = Status("failed", noop("Failed"))
OUTDATED = Status("outdated", noop("Outdated"))
HELD = Status("held", noop("Held back"))
PRICED = Status("priced", noop("Priced"))
IN_PART = Status("in_part", noop("Published in part"))
PUBLISHED = Status("published", noop("Published"))
# In the order in which a day goes through them.
STATUSES = (MISSING, READY, RUNNING, FAILED, OUTDATED, HELD, PRICED, IN_PART, PUBLISHED)


@dataclass
class Cell:
    """A weekday. A holiday, a day to come and one before the first position have no state."""

    day: date
    state: Day | None = None
    holiday: str = ""
    holds: Holds | None = None

    @cached_property
    def status(self) -> Status | None:
        if (state := self.state) is None:
            return None
        if state.latest and state.latest.status == RunStatus.RUNNING:
            return RUNNING
        if state.publication:
            return IN_PART if state.publication.held else PUBLISHED
        if state.latest is None:
            return MISSING if state.files.missing else READY
        if state.latest.status == RunStatus.FAILED:
            return FAILED
        if state.is_outdated:
            return OUTDATED
        return HELD if self.holds and self.holds.funds else PRICED

    @property
    def funds_out(self) -> int:
        """Of a day that is published."""
        assert self.state and self.state.publication
        return self.state.publication.run.fund_count - len(self.state.publication.held)

    @property
    def shares(self) -> list[tuple[str, int, int]]:
        """For a bar of its funds: each kind, with where it starts and how wide it is, in %."""
        if self.state and self.state.publication:
            counts = {"out": self.funds_out, "held": len(self.state.publication.held)}
        elif self.state and self.holds and (run := self.state.run):
            held, incomplete = len(self.holds.funds), run.incomplete_count
            counts = {
                "free": run.fund_count - held,
                "held": held - incomplete,
                "lacking": incomplete,
            }
        else:
            return []
        total = sum(counts.values()) or 1
        edges = [0, *(100 * so_far // total for so_far in accumulate(counts.values()))]
        return [(k, a, b - a) for k, (a, b) in zip(counts, pairwise(edges), strict=True) if a < b]


class Month:
    def __init__(self, day: date, viewer: User | None = None) -> None:
        self.first = day.replace(day=1)
        self.next = (self.first + timedelta(days=31)).replace(day=1)
        self.previous = (self.first - timedelta(days=1)).replace(day=1)
        self.last = self.next - timedelta(days=1)
        self.today = timezone.localdate()
        calendar = CURRENT.calendar(self.last)
        first, last = period_of(viewer) if viewer else (self.first, self.last)
        days = calendar.business_days(self.first, self.last)
        self.days = days_of([d for d in days if first <= d <= min(last, self.today)])
        self.cells = self._cells()

    @property
    def of_the_year(self) -> list[date]:
        return [self.first.replace(month=number + 1) for number in range(12)]

    @property
    def weekdays(self) -> list[date]:
        """A Monday to a Friday, for their names."""
        return [self.first + timedelta(days=n - self.first.weekday()) for n in range(5)]

    @property
    def begins_later(self) -> date | None:
        """The date of the first position, if it comes after some business day of this month."""
        return needs().since if len(self.days) > sum(self.counts().values()) else None

    def counts(self) -> dict[Status, int]:
        found = Counter(cell.status for cell in self.cells)
        return {status: found[status] for status in STATUSES if found[status]}

    def _cells(self) -> list[Cell]:
        # A house is not missing the files of the time before its first position.
        since = needs().since or date.min
        states = {s.day: s for s in self.days if s.day >= since or s.latest or s.files.are_enough}
        names = {
            one.day: one.decreed.name if one.decreed else one.name
            for one in holidays(self.first.year)
        }
        days = (self.first.replace(day=number + 1) for number in range(self.last.day))
        cells = [Cell(d, states.get(d), names.get(d, "")) for d in days if d.weekday() < 5]
        runs = {c.day: c.state.run for c in cells if c.state and c.state.run and _is_open(c.state)}
        holds = holds_of(list(runs.values()))
        for cell in cells:
            cell.holds = holds[runs[cell.day].pk] if cell.day in runs else None
        return cells


def _is_open(state: Day) -> bool:
    """What holds an outdated day may be gone once it is priced again, so it is not asked."""
    return not state.publication and state.run == state.latest and not state.is_outdated
