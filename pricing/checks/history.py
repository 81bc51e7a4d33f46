"""Following an exception from day to day. Nothing here writes.

It is worked out when asked and never stored, so it does not depend on the order of pricing.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping
from datetime import date, datetime
from typing import NamedTuple

from django.db.models import Count, Max, Min, QuerySet

from mam.core.bulk import among
from mam.core.memo import Memo
from pricing.models import Finding, Run
from pricing.models.selectors import standing_runs

_spans: "Memo[dict[str, Span]]" = Memo()


class Span(NamedTuple):
    """Consecutive priced days that all raised one exception. Days never priced are skipped."""

    first: date
    last: date

    def has(self, day: date) -> bool:
        return self.first <= day <= self.last


def spans_of(run: Run, findings: Mapping[str, int]) -> dict[str, Span]:
    """By key, the span around the run's day of some of its findings, given as key and id."""
    if not findings:
        return {}
    rows = _runs_beside(run)
    # Reading years of sightings is slow, and their spans change only with the runs that stand.
    known = _spans.get([run.pk, rows], dict)
    if lacking := [pk for key, pk in findings.items() if key not in known]:
        known.update(_read_spans(run, {pk: day for pk, day, _ in rows}, lacking))
    return {key: known[key] for key in findings}


def _read_spans(run: Run, runs: dict[int, date], finding_ids: list[int]) -> dict[str, Span]:
    days = sorted(runs.values())
    keys = Finding.objects.filter(pk__in=among(finding_ids)).values("key")
    seen = Finding.objects.filter(key__in=keys, run__in=among(runs))
    totals = seen.values_list("key").annotate(
        Min("run__day"), Max("run__day"), Count("pk"), Max("pk")
    )
    spans, broken = {}, []
    for key, first, last, count, pk in totals:
        if count == bisect_left(days, last) - bisect_left(days, first) + 1:
            spans[key] = Span(first, last)
        else:
            broken.append(pk)
    # Only an exception that ended and came back is read day by day.
    returned = Finding.objects.filter(pk__in=among(broken)).values("key")
    raised_on = defaultdict(set)
    for key, run_id in seen.filter(key__in=returned).values_list("key", "run") if broken else ():
        raised_on[key].add(runs[run_id])
    return spans | {key: _around(run.day, days, raised) for key, raised in raised_on.items()}


def sightings_of(finding: Finding) -> QuerySet[Finding]:
    """The same exception on each day of its span, oldest first."""
    if not finding.key:
        return Finding.objects.filter(pk=finding.pk).select_related("run")
    runs = among(pk for pk, *_ in _runs_beside(finding.run))
    same = Finding.objects.filter(key=finding.key, run__in=runs)
    if not finding.event_day:
        (span,) = spans_of(finding.run, {finding.key: finding.pk}).values()
        same = same.filter(run__day__range=span)
    return same.select_related("run").order_by("run__day")


def _runs_beside(run: Run) -> list[tuple[int, date, datetime]]:
    """Each standing run's id, day and start, with this run in place of its day's."""
    others = standing_runs().exclude(day=run.day).order_by("day")
    return [*others.values_list("pk", "day", "started_at"), (run.pk, run.day, run.started_at)]


def _around(day: date, days: list[date], raised: set[date]) -> Span:
    first = last = bisect_left(days, day)
    while first and days[first - 1] in raised:
        first -= 1
    while last + 1 < len(days) and days[last + 1] in raised:
        last += 1
    return Span(days[first], days[last])
