"""The ways in which a feed is published: what to ask for, and whether a day's part has come."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import groupby
from typing import Any, NamedTuple

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone

from mam.core.batches import CURRENT
from mam.core.models import Batch
from marketdata.fetching.book import kinds_held
from marketdata.fetching.contents import Contents, Shortfall
from marketdata.models import Fetch, FetchResult, IndexValue


class Ask(NamedTuple):
    """A request for the dates `first` to `last`, on behalf of the pricing day `day`."""

    day: date
    first: date
    last: date
    # Whether it is a failure that the publisher does not have it yet.
    due: bool = True


@dataclass(frozen=True, kw_only=True)
class Feed(ABC):
    # Stored in attempts, and the key of its address in `settings.FETCH_ADDRESSES`.
    key: str
    publisher: str
    label: str
    # The only layout that the answer may have.
    layout: str
    # The file's name and the POST form take `first` and `last`, as the address does.
    name: str
    form: Mapping[str, str] | None = None
    # The form goes as this JSON instead, with the same slots in its text values.
    json: Mapping[str, Any] | None = None
    # The first answer is a token, which a second request trades for the file.
    by_token: bool = False
    # The service sometimes answers with an error page that is gone on the next try.
    retries_pages: bool = False
    # The least time between two scheduled downloads of a large file.
    rest: timedelta = timedelta(0)
    # The classes, products and indices that need it. Any book needs a feed that names none.
    needed_by: Collection[str] = ()
    # Not even asked for, if there is a book and it does not need it.
    on_demand: bool = False
    # Most books can be priced without it.
    optional: bool = False
    # The day's pricing waits for it, until the methodology's setting named by `cutoff`.
    awaited: bool = False
    cutoff: str = "cutoff"
    # An awaited feed brings the same names, so pricing does not wait for those that this one lacks.
    stands_in: bool = False
    trading_days_only: bool = False
    # Business days from its newest figure to the pricing day.
    lag: int = 0

    @property
    def address(self) -> str:
        """Blank where no public one is known, and the installation gives none."""
        return settings.FETCH_ADDRESSES[self.key]

    def is_needed(self, kinds: set[str] | None) -> bool:
        """Given `kinds_held`. Until there is a book, the usual feeds are."""
        if kinds is None:
            return not self.on_demand
        return not self.needed_by or not kinds.isdisjoint(self.needed_by)

    def is_due(self) -> bool:
        """Whether it is a failure that the publisher lacks it."""
        return not self.optional or (self.awaited and self.is_needed(kinds_held()))

    def is_collected(self) -> bool:
        """Whether it is asked for when nobody names it."""
        if self.key in settings.FETCH_SKIP or not self.address:
            return False
        return not self.on_demand or (kinds := kinds_held()) is None or self.is_needed(kinds)

    def shortfall(self, day: date) -> Shortfall:
        return Shortfall()

    def applies(self, day: date) -> bool:
        return not self.trading_days_only or CURRENT.calendar(day).is_trading_day(day)

    def dated(self, day: date) -> date:
        """The date of the figures that `day` is priced with."""
        return CURRENT.calendar(day).shift(day, -self.lag)

    def accepts(self, ask: Ask, file_day: date) -> bool:
        return ask.first <= file_day <= ask.last

    @abstractmethod
    def received(self, day: date) -> Batch | None:
        """What brought the figures for `day`, whether it was fetched or sent by hand."""

    @abstractmethod
    def missing(self, days: list[date]) -> list[Ask]:
        """The requests that these business days still need."""

    def _batches(self) -> QuerySet[Batch]:
        return Batch.objects.filter(kind=self.layout, voided_at=None).order_by("pk")

    def _answered(self) -> QuerySet[Fetch]:
        came = (FetchResult.STORED, FetchResult.REPEATED)
        return Fetch.objects.filter(feed=self.key, result__in=came, batch__voided_at=None)


@dataclass(frozen=True, kw_only=True)
class Daily(Feed):
    """A file for each day."""

    # The day's figures, where other layouts can bring them too.
    rows: Callable[[date], QuerySet[Any]] | None = None

    contents: Contents | None = None
    # A file that was fetched before this hour of its day is fetched once more after it.
    final_at: time | None = None

    def received(self, day: date) -> Batch | None:
        dated = self.dated(day) if self.lag else day
        if self.rows:
            return last_batch(self.rows(dated))
        return self._batches().filter(day=dated).last()

    def shortfall(self, day: date) -> Shortfall:
        if self.contents is None:
            return Shortfall()
        came = self.received(day)
        return self.contents.shortfall(day, came, bool(came and came.kind == self.layout))

    def missing(self, days: list[date]) -> list[Ask]:
        lacking = (day for day in days if self.applies(day) and not self._is_in(day))
        return [Ask(day, self.dated(day), self.dated(day)) for day in lacking]

    def _is_in(self, day: date) -> bool:
        return bool(self.received(day)) and not (self.shortfall(day).names or self._is_early(day))

    def _is_early(self, day: date) -> bool:
        if self.final_at is None or not self.is_needed(kinds_held()):
            return False
        final = timezone.make_aware(datetime.combine(day, self.final_at))
        last = self._answered().filter(day=day).order_by("pk").last()
        return last is not None and last.at < final <= timezone.now()


@dataclass(frozen=True, kw_only=True)
class Latest(Daily):
    """One file that the publisher overwrites, so an earlier day's is no longer there."""

    def shortfall(self, day: date) -> Shortfall:
        is_gone = self._batches().filter(day__gt=day).exists()
        return Shortfall() if is_gone else super().shortfall(day)

    def missing(self, days: list[date]) -> list[Ask]:
        # While its own day's copy is the last one, the publisher may still be updating it.
        today, last = timezone.localdate(), self._batches().order_by("day").last()
        newest = last.day if last and last.day else date.min
        is_old = days[-1] < CURRENT.calendar(today).shift(today, -1)
        if newest > days[-1] or (is_old and newest < days[-1]):
            return []
        return super().missing(days[-1:])

    def accepts(self, ask: Ask, file_day: date) -> bool:
        return file_day >= ask.first


@dataclass(frozen=True, kw_only=True)
class Standing(Feed):
    """A picture of today that changes slowly, and serves any day."""

    lasts: timedelta = timedelta(7)
    # Whether the copy that came in this batch will not do, however recent it is.
    falls_short: Callable[[Batch], bool] = lambda batch: False
    optional: bool = True
    rest: timedelta = timedelta(hours=1)

    def received(self, day: date) -> Batch | None:
        return self._batches().filter(day=day).last()

    def missing(self, days: list[date]) -> list[Ask]:
        today, last = timezone.localdate(), self._batches().last()
        # An answer with the bytes of the stored copy renews it.
        asked = self._answered().order_by("pk").values_list("at", flat=True).last()
        came = timezone.localdate(max(last.created_at, asked or last.created_at)) if last else today
        if last and today - came < self.lasts and not self.falls_short(last):
            return []
        return [Ask(days[-1], today, today)]

    def accepts(self, ask: Ask, file_day: date) -> bool:
        return True


@dataclass(frozen=True, kw_only=True)
class Monthly(Feed):
    """A file for each month, which grows every day and takes late reports for a few more."""

    settles_in: int = 5
    rest: timedelta = timedelta(hours=1)

    def received(self, day: date) -> Batch | None:
        dated = self.dated(day)
        reaches = self._batches().filter(day__range=(dated, _month_end(dated))).last()
        fetched = self._answered().filter(first=dated.replace(day=1), day=day).order_by("pk").last()
        return reaches or (fetched.batch if fetched else None)

    def missing(self, days: list[date]) -> list[Ask]:
        wanted: dict[date, date] = {}
        for day in days:
            settling = CURRENT.calendar(day).shift(day, -self.settles_in)
            wanted |= {month.replace(day=1): day for month in (settling, self.dated(day))}
        return [
            Ask(day, month, _month_end(month))
            for month, day in wanted.items()
            if not self._answered().filter(first=month, day__gte=day).exists()
        ]


@dataclass(frozen=True, kw_only=True)
class Series(Feed):
    """An index with a value each business day, asked for by period."""

    series: str
    since: date
    # SGS refuses a period of more than ten years, which hold about 2,510 business days.
    page: int = 2400

    def received(self, day: date) -> Batch | None:
        return last_batch(IndexValue.objects.filter(series=self.series, day=self.dated(day)))

    def missing(self, days: list[date]) -> list[Ask]:
        return [Ask(days[-1], page[0], page[-1]) for page in self._pages(self._dates(days[-1]))]

    def accepts(self, ask: Ask, file_day: date) -> bool:
        return file_day >= ask.first

    def _dates(self, day: date) -> list[date]:
        return CURRENT.calendar(day).business_days(self.since, self.dated(day))

    def gaps(self, day: date) -> list[date]:
        """The dates that have no value, and that the publisher may have."""
        return [one for page in self._pages(self._dates(day)) for one in page]

    def _pages(self, dates: list[date]) -> Iterator[list[date]]:
        stored = CURRENT.filter(IndexValue.objects.filter(series=self.series))
        lacking = set(dates) - set(stored.values_list("day", flat=True))
        if lacking:
            # A date that an earlier answer covered but left out has no value, so do not ask again.
            answers = self._answered().filter(last__gte=min(lacking))
            for first, last in answers.values_list("first", "batch__day"):
                assert first and last
                lacking -= {day for day in lacking if first <= day <= last}
        for is_gap, members in groupby(dates, lacking.__contains__):
            gap = list(members) if is_gap else []
            yield from (gap[start : start + self.page] for start in range(0, len(gap), self.page))


@dataclass(frozen=True, kw_only=True)
class CalendarSeries(Series):
    """An index with a value on weekends and holidays too."""

    def _dates(self, day: date) -> list[date]:
        return [self.since + timedelta(n) for n in range((self.dated(day) - self.since).days + 1)]


@dataclass(frozen=True, kw_only=True)
class MonthlySeries(Series):
    """An index number for each month, dated its 1st and released by the next month's `out_by`."""

    out_by: int

    def dated(self, day: date) -> date:
        return _month_before(day if day.day > self.out_by else _month_before(day))

    def missing(self, days: list[date]) -> list[Ask]:
        due = self.dated(days[-1])
        return [ask._replace(due=ask.first <= due) for ask in super().missing(days)]

    def _dates(self, day: date) -> list[date]:
        months = (date(y, m, 1) for y in range(self.since.year, day.year + 1) for m in range(1, 13))
        return [month for month in months if self.since <= month <= _month_before(day)]


def last_batch(rows: QuerySet[Any]) -> Batch | None:
    row = CURRENT.filter(rows).select_related("batch").order_by("batch_id").last()
    return row.batch if row else None


def _month_before(day: date) -> date:
    return (day.replace(day=1) - timedelta(1)).replace(day=1)


def _month_end(day: date) -> date:
    return (day.replace(day=28) + timedelta(4)).replace(day=1) - timedelta(1)
