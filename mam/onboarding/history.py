"""Which index history the register calls for, and what of it is missing."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple

from django.db.models import Q
from django.db.models.functions import Coalesce

from instruments import book
from instruments.models import Asset
from mam.core import bulk, wording
from mam.core.batches import CURRENT
from mam.core.calendars import FIRST_DAY
from marketdata.fetching.feeds import FEEDS
from marketdata.models import IndexValue
from pricing.engine.federal import BONDS
from pricing.engine.indices import DAILY, MONTHLY
from pricing.engine.months import day_in, month_of

# Until there is a register, assume the indices that nearly every book has.
USUAL = {
    "CDI": {BONDS["LFT"].base},
    "SELIC": {BONDS["LFT"].base},
    "IPCA": {BONDS["NTN-B"].base},
}


class Coverage(NamedTuple):
    series: str
    since: date
    # Business days, or the first days of months.
    missing: list[date]
    has_none: bool

    @property
    def can_be_fetched(self) -> bool:
        return any(getattr(feed, "series", "") == self.series for feed in FEEDS.values())

    @property
    def needed_from(self) -> str:
        return self._written(self.since)

    @property
    def missing_span(self) -> str:
        ends = dict.fromkeys((self.missing[0], self.missing[-1]))
        return " – ".join(map(self._written, ends))

    def _written(self, day: date) -> str:
        return f"{day:%m/%Y}" if self.series in MONTHLY else wording.day(day)


def coverage(day: date | None) -> list[Coverage]:
    """Up to `day`, or up to each series' last value while the first day is unknown."""
    starts = _starts(day) if day and Asset.objects.exists() else USUAL
    return [_cover(series, starts[series], day) for series in sorted(starts)]


def _starts(day: date) -> dict[str, set[date]]:
    """The days from which the live assets accrue, by index."""
    live = Asset.objects.filter(Q(terms__maturity=None) | Q(terms__maturity__gt=day))
    live = live.exclude(pk__in=bulk.among(book.outside(CURRENT, day)))
    start = Coalesce("terms__accrual_start", "terms__issue")
    starts = defaultdict(set)
    for product, index, since in live.values_list(
        "terms__product", "terms__index", start
    ).distinct():
        if bond := BONDS.get(product):
            index, since = bond.series, since if bond.own_base and since else bond.base
        if since and FIRST_DAY < since < day and (index in DAILY or index in MONTHLY):
            starts[index].add(since)
    return starts


def _cover(series: str, starts: set[date], day: date | None) -> Coverage:
    values = CURRENT.filter(IndexValue.objects.filter(series=series))
    stored = set(values.values_list("day", flat=True))
    if series in MONTHLY:
        # An index number is a level, so the months between the base and the last play no part.
        months = {month_of(start) - 1 for start in starts}
        if day:
            due = MONTHLY[series].last_month_due(day)
            months = {min(month, due) for month in months} | {due}
        needed = [day_in(month, 1) for month in sorted(months)]
    else:
        first = min(starts)
        calendar = CURRENT.calendar(day or max(stored | starts))
        last = calendar.shift(day, -1) if day else max(stored, default=first)
        needed = list(calendar.business_days(first, last)) or [calendar.shift(first, 1)]
    return Coverage(series, needed[0], [one for one in needed if one not in stored], not stored)
