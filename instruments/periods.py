"""When each version of an asset's terms and events applies.

A version has two dates. Its batch says when we learned it, and `applies_from` which period of the
paper's life it is about. Within a period the latest batch wins, so a correction reaches back and an
amendment, which opens a new period, does not.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple, TypeVar

from django.db.models import QuerySet

from instruments.models import Asset, AssetTerms, CreditEvent, EventRow, Schedule, TermsDate
from mam.core import bulk
from mam.core.batches import CURRENT, Snapshot
from mam.core.calendars import FIRST_DAY

Version = TypeVar("Version", AssetTerms, Schedule)

# When the first period begins.
START = date.min


class Period(NamedTuple):
    since: date
    terms: AssetTerms | None
    schedule: Schedule | None
    # A renegotiation opened it, so its terms also restate what is owed.
    renegotiated: bool = False


def periods_of(
    versions: Iterable[AssetTerms], schedules: Iterable[Schedule], dated: Mapping[int, date]
) -> list[Period]:
    """One asset's periods. Its rows come in the order learned, and `dated` by `dated_batches`."""
    terms_from, events_from = _winning(versions, dated), _winning(schedules, dated)
    # An amendment with nothing before it is all that is known of the earlier days too.
    terms, schedule = terms_from[min(terms_from)] if terms_from else None, None
    periods = []
    for since in sorted({START, *terms_from, *events_from, *dated.values()}):
        terms, schedule = terms_from.get(since, terms), events_from.get(since, schedule)
        periods.append(Period(since, terms, schedule, since in dated.values()))
    return periods


def _winning(rows: Iterable[Version], dated: Mapping[int, date]) -> dict[date, Version]:
    return {dated.get(row.batch_id) or row.applies_from or START: row for row in rows}


def period_on(periods: Sequence[Period], day: date) -> Period:
    return [period for period in periods if period.since <= day][-1]


def listed_on(periods: Sequence[Period], day: date) -> list[EventRow]:
    """The listed events as they stood on a day. An amendment leaves those before it alone."""
    rows: list[EventRow] = []
    schedule = None
    for period in periods:
        if period.since <= day and period.schedule and period.schedule is not schedule:
            schedule, since = period.schedule, START if period.renegotiated else period.since
            rows = [row for row in rows if row[0] < since]
            rows += [row for row in schedule.rows if row[0] >= since]
    return rows


def histories(snapshot: Snapshot, asset_ids: Collection[int]) -> dict[int, list[Period]]:
    """By asset id, the periods of each."""
    if not asset_ids:
        return {}
    versions, schedules = (rows_of(model, snapshot, asset_ids) for model in (AssetTerms, Schedule))
    dated = dated_batches(snapshot, asset_ids)
    return {pk: periods_of(versions[pk], schedules[pk], dated[pk]) for pk in asset_ids}


def history_of(asset: Asset) -> list[Period]:
    return histories(CURRENT, [asset.pk])[asset.pk]


def rows_of(model: Any, snapshot: Snapshot, asset_ids: Collection[int]) -> dict[int, list[Any]]:
    """By asset id, in the order learned."""
    rows = snapshot.filter(model.objects.filter(asset__in=bulk.among(asset_ids)))
    found = defaultdict(list)
    for row in bulk.instances(rows.order_by("batch_id", "pk")):
        found[row.asset_id].append(row)
    return found


def dated_batches(snapshot: Snapshot, asset_ids: Collection[int]) -> dict[int, dict[int, date]]:
    """By asset id and then batch id, the day that a renegotiation gave to what the batch says."""
    found: dict[int, dict[int, date]] = defaultdict(dict)
    for pk, rows in rows_of(TermsDate, snapshot, asset_ids).items():
        last = {row.entered_in_id: row.day for row in rows}
        found[pk] = {batch: day for batch, day in last.items() if day}
    return found


def credit_events(snapshot: Snapshot, asset_ids: Collection[int]) -> dict[int, list[CreditEvent]]:
    """By asset id and in order of date, the latest row of each event, cancelled ones included."""
    found: dict[int, list[CreditEvent]] = defaultdict(list)
    for pk, rows in rows_of(CreditEvent, snapshot, asset_ids).items():
        last = {(row.day, row.kind): row for row in rows}
        found[pk] = [last[key] for key in sorted(last)]
    return found


def amended_ids(snapshot: Snapshot) -> set[int]:
    """The few assets that may have more than one period."""
    return _assets_in(snapshot, *_dated_rows())


def changed_ids(snapshot: Snapshot) -> set[int]:
    """The amended assets and those with a credit event. Any other needs only its last version."""
    return _assets_in(snapshot, *_dated_rows(), CreditEvent.objects.all())


def _dated_rows() -> list[QuerySet[Any]]:
    # A range, unlike a test for null, makes either database use the index.
    some = (model.objects.filter(applies_from__gte=FIRST_DAY) for model in (AssetTerms, Schedule))
    return [*some, TermsDate.objects.all()]


def _assets_in(snapshot: Snapshot, *tables: QuerySet[Any]) -> set[int]:
    first, *others = (snapshot.filter(rows).values_list("asset", flat=True) for rows in tables)
    return set(first.union(*others))
