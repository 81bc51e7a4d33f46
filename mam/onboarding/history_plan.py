"""The past files that a first day's pricing needs, and which are not in. Nothing here writes."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

from django.db.models import Max, Q
from django.utils import timezone

from instruments.holdings import standing_lots
from instruments.products import AssetClass
from mam.core.batches import CURRENT
from mam.core.importing.report import listed
from mam.core.messages import Message, msg
from mam.core.models import Batch
from mam.core.wording import day as written
from mam.onboarding.history import Coverage, coverage
from marketdata.fetching.book import kinds_held
from marketdata.fetching.feeds import FEEDS
from marketdata.fetching.shapes import Ask, Daily, Feed, Series
from marketdata.models import Curve, Fetch, FetchResult, IndexValue, PublishedPrice
from pricing.analysis.unmarked import first_day, opening_rows
from pricing.engine.indices import DAILY, RISK_FREE
from pricing.market.inputs import Inputs
from pricing.sources.base import CREDIT
from pricing.valuation.coverage import products_of

_TYPE_INDICES = msg("Import the values in the indices template.")
_TYPE_PROJECTIONS = msg(
    "ANBIMA keeps only its latest sheet. Import earlier projections in the indices template."
)
_DOWNLOAD = msg("Download it from the publisher's site, and import it.")
_MARK_INSTEAD = msg(
    "Import those days in the curvas template, or give the papers opening marks of a day that "
    "has curves."
)
_FEWER_DAYS = msg("Estimates rest on the days that there are. Import any that the house has kept.")


@dataclass
class Part:
    """One row of the plan. `days` are those that it needs, and `lacking` those that are not in."""

    label: Message
    # None where no publisher gives it to MaM.
    feed: Feed | None
    days: list[date]
    lacking: list[date]
    remedy: Message
    # Some paper has no price without it.
    is_essential: bool = False
    # The publisher keeps only recent days, so a few absent ones in a row mark the end of them.
    is_recent_only: bool = False

    @property
    def is_by_day(self) -> bool:
        """One request for each day. Any other feed works out its own requests."""
        return type(self.feed) is Daily

    @cached_property
    def attempts(self) -> dict[date | None, Fetch]:
        """The last one for each first date that was asked, the latest last."""
        if not (self.feed and self.lacking):
            return {}
        tried = Fetch.objects.filter(feed=self.feed.key).order_by("pk")
        last = {one.first: one for one in tried if not self.is_by_day or one.first in self.lacking}
        return dict(sorted(last.items(), key=lambda item: item[1].pk))

    @property
    def cause(self) -> Message | None:
        last = next(reversed(self.attempts.values()), None)
        return Message.from_json(last.cause) if last and not last.batch_id else None

    @property
    def gap(self) -> Message:
        if len(self.days) == 1:
            return msg("It has not come.")
        if len(self.lacking) <= 3:
            return msg("Lacking: %(days)s.", days=listed(map(written, self.lacking)))
        about = {"count": len(self.lacking), "first": self.lacking[0], "last": self.lacking[-1]}
        return msg("Dates lacking: %(count)s, from %(first)s to %(last)s.", **about)

    def is_gone(self, day: date) -> bool:
        """Whether the publisher did not have it, long after it was due."""
        tried = self.attempts.get(day)
        if tried is None or tried.result != FetchResult.ABSENT:
            return False
        return timezone.localdate(tried.at) > CURRENT.calendar(day).shift(day, 1)

    def asks(self, day: date) -> list[Ask]:
        """The newest first, as the oldest are the likeliest to be gone."""
        if not (self.feed and self.lacking and self.feed.is_collected()):
            return []
        if self.is_by_day:
            return [Ask(one, one, one) for one in reversed(self.lacking)]
        return self.feed.missing([day])


def usual_day() -> date:
    """The day of the house's own files, or else the last one whose files are all out."""
    eve = timezone.localdate() - timedelta(1)
    return min(first_day() or date.max, CURRENT.calendar(eve).preceding(eve))


def plan(day: date) -> Iterator[Part]:
    """Each part is worked out when it is reached, since the terms and prices tell what follows."""
    for key in ("snd_register", "snd_agenda"):
        if (feed := FEEDS[key]).is_needed(kinds_held()):
            is_in = Batch.objects.filter(kind=feed.layout, voided_at=None).exists()
            yield Part(Message(feed.label), feed, [day], [] if is_in else [day], _DOWNLOAD)
    yield from _indices(day)
    calendar, kinds = CURRENT.calendar(day), kinds_held()
    window = []
    if kinds is None or not kinds.isdisjoint(CREDIT):
        first = calendar.shift(day, -Inputs.current(day).methodology.estimate_window)
        window = list(calendar.business_days(first, day))
    for key in ("anbima_federal", "b3_instruments", "b3_settlements", "b3_cotahist"):
        if (feed := FEEDS[key]).is_needed(kinds):
            yield _daily(
                feed, [day if feed.applies(day) else calendar.last_session(day)], _DOWNLOAD
            )
    if window:
        # Any credit is estimated from the debentures' rates, whether or not some are held.
        for key in ("anbima_debentures", "anbima_cri_cra", "b3_trades"):
            if key != "anbima_cri_cra" or FEEDS[key].is_needed(kinds):
                yield _daily(FEEDS[key], window, _FEWER_DAYS, is_recent_only=True)
    if FEEDS["b3_curves"].is_needed(kinds):
        names = {one: {"PRE", "DIC"} for one in window or [day]}
        yield _curves(msg("Curves of the last days"), names, _FEWER_DAYS, is_recent_only=True)
    if names := _starting_curves(day):
        yield _curves(
            msg("Curves of the days of purchases and opening marks"), names, _MARK_INSTEAD
        )


def _indices(day: date) -> Iterator[Part]:
    covered, kinds = {one.series: one for one in coverage(day)}, kinds_held()
    for feed in FEEDS.values():
        if isinstance(feed, Series) and (feed.series in covered or feed.is_needed(kinds)):
            yield _series(feed, day, covered.pop(feed.series, None))
    for one in covered.values():
        label = msg("%(series)s, which MaM cannot fetch", series=one.series)
        yield Part(label, None, [one.since, day], one.missing, _TYPE_INDICES)
    if (feed := FEEDS["anbima_indicators"]).is_needed(kinds):
        recent = Q(day__range=(day - timedelta(62), day), released__lte=day)
        projections = IndexValue.objects.filter(recent, series__endswith="_PROJECAO")
        lacking = [] if CURRENT.filter(projections).exists() else [day]
        yield Part(msg("Projections of inflation"), feed, [day], lacking, _TYPE_PROJECTIONS)


def _series(feed: Series, day: date, needed: Coverage | None) -> Part:
    """The whole series is fetched, in three requests, but only what accrues must be there."""
    since = needed.since if needed else feed.since
    lacking = (
        needed.missing if needed else [one for one in feed.gaps(day) if one <= feed.dated(day)]
    )
    label = Message(feed.label)
    return Part(label, feed, [since, day], lacking, _TYPE_INDICES, is_essential=bool(needed))


def _daily(feed: Feed, days: list[date], remedy: Message, is_recent_only: bool = False) -> Part:
    days = [day for day in days if feed.applies(day)]
    lacking = [day for day in days if not feed.received(day)]
    return Part(Message(feed.label), feed, days, lacking, remedy, is_recent_only=is_recent_only)


def _curves(
    label: Message, names: dict[date, set[str]], remedy: Message, is_recent_only: bool = False
) -> Part:
    feed, calendar = FEEDS["b3_curves"], CURRENT.calendar(max(names))
    needed = {(calendar.last_session(day), name) for day in names for name in names[day]}
    days = sorted({day for day, _ in needed})
    period = Q(day__range=(days[0], days[-1]))
    stored = set(CURRENT.filter(Curve.objects.filter(period)).values_list("day", "name"))
    # A curve that B3's own file of the day did not have will not come by asking again.
    files = Batch.objects.filter(period, kind=feed.layout, voided_at=None)
    lacking = {day for day, _ in needed - stored} - set(files.values_list("day", flat=True))
    return Part(label, feed, days, sorted(lacking), remedy, is_recent_only=is_recent_only)


def _starting_curves(day: date) -> dict[date, set[str]]:
    """Credit that ANBIMA does not quote keeps the spread of its opening mark or its purchase."""
    quoted = CURRENT.filter(PublishedPrice.objects.filter(day=day)).exclude(pu=None).values("code")
    lots = standing_lots(CURRENT, day).exclude(asset__code__in=quoted)
    credit = products_of(set(CREDIT) - {AssetClass.REPO})
    lots = lots.filter(asset__terms__product__in=credit).exclude(asset__terms__maturity__lte=day)
    marks = opening_rows().filter(day__lte=day).values_list("asset").annotate(last=Max("day"))
    marked, names = dict(marks.order_by()), defaultdict(set)
    rows = lots.values_list("asset", "asset__terms__index", "purchase_day").distinct()
    for asset, index, bought in rows:
        mark = marked.get(asset)
        if mark and index in RISK_FREE:
            names[mark].add(RISK_FREE[index])
        # A floating rate is held as it was bought, with no curve.
        if bought and (mark or date.min) < bought <= day and index in RISK_FREE.keys() - DAILY:
            names[bought].add(RISK_FREE[index])
    return names
