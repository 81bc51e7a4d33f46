"""Where each day of a period stands, and which of them are due to be priced."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any

from django.db.models import Count, Max
from django.utils import timezone

from mam.core.batches import CURRENT, state_of
from mam.core.memo import Memo
from mam.core.models import Batch
from pricing.models import Outcome, Policy, PolicyStatus, Publication, Run, RunStatus
from pricing.models.published import publication_of, standing_publications
from pricing.models.selectors import kept_runs
from pricing.policies.default_style import DefaultStyles
from pricing.runs.day_files import Files, files_of, needs
from pricing.runs.freshness import is_outdated

# Of a period asked for on a page, so that a mistyped year starts nothing.
LONGEST = timedelta(days=366)

_outdated: Memo[bool] = Memo(kept=1000)


@dataclass
class Day:
    day: date
    files: Files
    # The latest run, however it ended, and the latest that finished.
    latest: Run | None
    run: Run | None
    publication: Publication | None
    # With the run, all that its freshness depends on.
    basis: Any

    @cached_property
    def is_outdated(self) -> bool:
        if (run := self.run) is None:
            return False
        return _outdated.get([run.pk, run.started_at, self.basis], lambda: is_outdated(run))

    def outcome(
        self, *, fresh: bool = False, published: bool = False, without_files: bool = False
    ) -> Outcome:
        """What catching up does with it. Each argument has it price such a day too."""
        if self.publication and not published:
            return Outcome.PUBLISHED
        # A day that someone chose to price without its files is kept up to date like any other.
        if not (self.latest or self.files.are_enough or without_files):
            return Outcome.NO_FILES
        if self.run and self.run == self.latest and not (fresh or self.is_outdated):
            return Outcome.FRESH
        return Outcome.PRICED


def days_of(days: Sequence[date]) -> list[Day]:
    """For business days, in order. Only `is_outdated` asks anything for each of them."""
    if not days:
        return []
    calendar, files = CURRENT.calendar(days[-1]), files_of(days)
    period = calendar.shift(days[0], -1), days[-1]
    # A run over an empty register, which a newcomer may well start, priced nothing.
    runs = (
        kept_runs()
        .filter(day__range=period)
        .exclude(status=RunStatus.DONE, asset_count=0, fund_count=0)
    )
    in_order = list(runs.order_by("pk"))
    latest = {run.day: run for run in in_order}
    done = {run.day: run for run in in_order if run.status == RunStatus.DONE}
    published = standing_publications().filter(day__range=period).select_related("run")
    out = {one.day: one for one in published.defer("open_findings", "run__inputs")}
    standing = {day: run.pk for day, run in done.items()} | {d: p.run_id for d, p in out.items()}
    approved = Policy.objects.filter(status=PolicyStatus.APPROVED)
    rules = approved.aggregate(Count("pk"), Max("approved_at")), DefaultStyles.now().to_json()
    known = state_of(Batch.objects.all()), rules
    return [
        Day(
            day,
            files[day],
            latest.get(day),
            done.get(day),
            out.get(day),
            (known, standing.get(calendar.shift(day, -1))),
        )
        for day in days
    ]


def due_among(days: Sequence[Day], **also: bool) -> Iterator[date]:
    """Those that catching up would price. Pricing a day outdates the next, which starts from it."""
    eve_changes = False
    for one in days:
        options = also | {"fresh": eve_changes or also.get("fresh", False)}
        is_due = one.outcome(**options) == Outcome.PRICED
        eve_changes = is_due and not one.publication
        if is_due:
            yield one.day


def open_days() -> list[Day]:
    """Those after the last one published, or from the first position, that can be priced.

    Of more than a year of them, the last year.
    """
    today, since = timezone.localdate(), needs().since
    if published := publication_of():
        since = published.day + timedelta(days=1)
    if since is None or since > today:
        return []
    days = days_of(CURRENT.calendar(today).business_days(max(since, today - 30 * LONGEST), today))
    ends = [one.day for one in days if one.latest or one.files.are_enough]
    return [one for one in days if ends and max(ends[0], ends[-1] - LONGEST) <= one.day <= ends[-1]]


def never_priced() -> list[date]:
    """The open days that have their files and no run."""
    return [one.day for one in open_days() if one.files.are_enough and not one.latest]
