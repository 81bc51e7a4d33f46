"""Which of a pack's days stand, and what the pack lacks."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

from django.utils import timezone

from committee.models import Ata, AtaStatus, Meeting
from instruments.models import Fund
from mam.core.batches import CURRENT
from mam.core.bulk import among
from mam.core.calendars import FIRST_DAY
from mam.core.messages import Message, msg
from pricing.models import DailyReport, Publication
from pricing.models.published import publication_of
from pricing.models.selectors import standing_runs
from pricing.models.standing import Standing, State

Period = tuple[date, date]

DAY_HEADER = ("data", "versao", "publicado", "situacao", "publicada_em", "publicada_por", "motivo")
CODES = {
    State.PUBLISHED: "vigente",
    State.REPLACED: "substituida",
    State.WITHDRAWN: "retirada",
    State.DRAFT: "nao_publicada",
}


def day_rows(period: Period) -> list[tuple[Any, ...]]:
    """One for each version of a day, and one for each day whose tables are of no version."""
    rows: list[tuple[Any, ...]] = []
    for one in Publication.objects.filter(day__range=period).order_by("version"):
        standing = Standing.of_publication(one)
        about = one.published_at, str(one.publisher), one.reason or None
        rows.append((one.day, one.version, standing.stands, CODES[standing.state], *about))
    rows += [(day, None, False, CODES[State.DRAFT], *[None] * 3) for day in _unpublished(period)]
    return sorted(rows, key=lambda row: row[0])


def notes(period: Period) -> Iterator[Message]:
    for day in _unpublished(period):
        yield msg("%(day)s is not published: its figures are a draft, and may change.", day=day)
    yield from _missing(period)
    reports = DailyReport.objects.filter(publication__day__range=period)
    for report in reports.order_by("publication__day", "pk"):
        if not report.file_id:
            yield msg("%(name)s is left out, because it is not sealed yet.", name=report.title)
        elif not Standing.of_publication(report.publication).stands:
            yield msg("%(name)s is of a version that no longer stands.", name=report.file_name)
    meetings = Meeting.objects.filter(starts_at__date__range=period)
    atas = Ata.objects.filter(meeting__in=meetings).exclude(status=AtaStatus.SEALED)
    for ata in atas.order_by("pk"):
        yield msg("%(name)s is left out, because it is not sealed yet.", name=str(ata))
    for meeting in meetings.filter(opened_at__isnull=False, atas=None).order_by("pk"):
        yield msg("Meeting %(number)s has no ata yet.", number=meeting.reference)


def _missing(period: Period) -> Iterator[Message]:
    """The business days with no run, and what each run or its publication lacks."""
    runs = {run.day: run for run in standing_runs().filter(day__range=period)}
    first, last = max(period[0], FIRST_DAY), min(period[1], timezone.localdate())
    due = CURRENT.calendar(last).business_days(first, last) if first <= last else []
    if unpriced := [day for day in due if day not in runs]:
        yield msg("These business days were never priced: %(days)s.", days=_listed(unpriced))
    for run in sorted(runs.values(), key=lambda run: run.day):
        prices = run.prices.filter(pu=None, outside=None).order_by("asset__code")
        if codes := _listed(prices.values_list("asset__code", flat=True)):
            yield msg("With no price on %(day)s: %(names)s.", day=run.day, names=codes)
        incomplete = Fund.objects.filter(valuations__run=run, valuations__net_assets__isnull=True)
        if names := _listed(incomplete.order_by("key")):
            yield msg("Incomplete on %(day)s: %(names)s.", day=run.day, names=names)
        if out := publication_of(run.day):
            held = Fund.objects.filter(pk__in=among([pk for pk, _why in out.held]))
            if names := _listed([*held.order_by("key"), *out.withheld.order_by("code")]):
                yield msg("Not published on %(day)s: %(names)s.", day=run.day, names=names)


def _listed(things: Iterable[Any]) -> str:
    return ", ".join(map(str, things))


def _unpublished(period: Period) -> list[date]:
    days = standing_runs().filter(day__range=period).order_by("day").values_list("day", flat=True)
    return [day for day in days if not publication_of(day)]
