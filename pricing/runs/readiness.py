"""Which of a day's usual inputs have come, and which are late."""

from datetime import date, datetime
from typing import NamedTuple

from django.conf import settings
from django.db.models import Count, Max
from django.utils import timezone
from django.utils.translation import gettext

from instruments.holdings import standing_ids
from instruments.models import Portfolio
from mam.core.batches import CURRENT, state_of
from mam.core.memo import Memo
from mam.core.models import Batch, Installation
from marketdata.fetching.book import kinds_held
from marketdata.fetching.contents import Shortfall
from marketdata.fetching.feeds import FEEDS
from marketdata.fetching.shapes import Feed, last_batch
from marketdata.models import Curve, Fetch, LateFeed
from pricing.market.day_curves import curves_of
from pricing.market.inputs import Inputs

_feeds: Memo[dict[str, tuple[Batch | None, Shortfall]]] = Memo()


class Arrival(NamedTuple):
    label: str
    # The date that the input must have: accrual stops the day before.
    dated: date
    batch: Batch | None
    # A curve that was built because none came.
    built: Curve | None = None
    # The cut-off that it missed, and the last attempt to fetch it.
    late_at: datetime | None = None
    attempt: Fetch | None = None
    # Of an input that each fund sends: how many have the day's, and how many funds there are.
    funds: tuple[int, int] | None = None
    # What the book needs and the file does not have.
    shortfall: Shortfall = Shortfall()

    @property
    def badge(self) -> tuple[str, str]:
        if self.funds and self.funds[0] < self.funds[1]:
            counts = dict(zip(("came", "all"), self.funds, strict=True))
            return gettext("%(came)s of %(all)s received") % counts, "warn"
        if self.batch and not self.shortfall.is_open:
            return (gettext("Came late"), "info") if self.late_at else (gettext("Received"), "good")
        if self.late_at is None:
            return gettext("Incomplete") if self.batch else gettext("Missing"), "warn"
        hour = f"{timezone.localtime(self.late_at):%H:%M}"
        return gettext("Late since %(hour)s") % {"hour": hour}, "bad"


def awaited(day: date) -> dict[str, datetime]:
    """The feeds that the day's pricing still lacks, each with the moment when it is late."""
    methodology, kinds = Inputs.current(day).methodology, kinds_held()
    unfinished = {feed.key for feed, _ in open_shortfalls(day)}
    return {
        feed.key: timezone.make_aware(
            datetime.combine(day, min(methodology.cutoff, getattr(methodology, feed.cutoff)))
        )
        for feed in _expected(day)
        if feed.key in unfinished
        or (feed.awaited and feed.is_needed(kinds) and not feed.received(day))
    }


def open_shortfalls(day: date) -> list[tuple[Feed, Shortfall]]:
    """What the book needs and may still get, of feeds that have come or not."""
    found = ((FEEDS[key], short) for key, (_, short) in _standing(day).items())
    return [(feed, short) for feed, short in found if short.is_open and not feed.stands_in]


def _standing(day: date) -> dict[str, tuple[Batch | None, Shortfall]]:
    """By feed, what came and what the book still lacks of it."""

    def build() -> dict[str, tuple[Batch | None, Shortfall]]:
        kinds = kinds_held()
        return {
            f.key: (f.received(day), f.shortfall(day) if f.is_needed(kinds) else Shortfall())
            for f in _expected(day)
        }

    # A monthly file that brought nothing new has still come.
    tried = Fetch.objects.filter(day=day).aggregate(last=Max("at"))["last"]
    return _feeds.get([state_of(Batch.objects.all()), settings.FETCH_SKIP, day, tried], build)


def arrivals(day: date) -> list[Arrival]:
    late = dict(LateFeed.objects.filter(day=day).values_list("feed", "cutoff"))
    attempts = {one.feed: one for one in Fetch.objects.filter(day=day).order_by("pk")}
    # The demonstration collects nothing, so it expects only what the day before had.
    collects, eve = not Installation.get().is_demo, CURRENT.calendar(day).shift(day, -1)
    found, kinds = [], kinds_held()
    for key, (batch, short) in _standing(day).items():
        feed, attempt = FEEDS[key], attempts.get(key)
        is_due = feed.is_needed(kinds) and feed.awaited and (collects or feed.received(eve))
        if batch or attempt or feed.key in late or is_due or (short.names and not feed.stands_in):
            label, late_at = gettext(feed.label), late.get(feed.key)
            found.append(
                Arrival(label, feed.dated(day), batch, None, late_at, attempt, None, short)
            )
    curves = curves_of(CURRENT, day)
    return [
        *found,
        _positions(day),
        _curve(gettext("Fixed-rate curve (PRE)"), day, curves.get("PRE")),
        _curve(gettext("Real-rate curve (DIC)"), day, curves.get("DIC")),
    ]


def _expected(day: date) -> list[Feed]:
    return [f for f in FEEDS.values() if f.applies(day) and f.key not in settings.FETCH_SKIP]


def _positions(day: date) -> Arrival:
    """Each fund's own positions count: one fund's file does not speak for the others."""
    standing = Portfolio.objects.filter(pk__in=standing_ids(Portfolio, CURRENT, day))
    counts = dict(standing.values_list("day").annotate(Count("pk")).order_by())
    latest = max(counts, default=day)
    batch = last_batch(Portfolio.objects.filter(day=latest))
    funds = counts.get(day, 0), sum(counts.values())
    return Arrival(gettext("Latest fund positions"), latest, batch, funds=funds)


def _curve(label: str, day: date, curve: Curve | None) -> Arrival:
    if curve is None:
        return Arrival(label, day, None)
    return Arrival(label, day, curve.batch, curve if curve.is_stand_in else None)
