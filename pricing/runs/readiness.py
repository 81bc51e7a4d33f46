"""Which of a day's usual inputs have come, and which are late."""

from datetime import date, datetime
from typing import NamedTuple

from django.conf import settings
from django.utils import timezone
from django.utils.translation import gettext

from instruments.models import Portfolio
from mam.core.batches import CURRENT
from mam.core.models import Batch, Installation
from marketdata.fetching.feeds import FEEDS
from marketdata.fetching.shapes import Feed, last_batch
from marketdata.models import Curve, Fetch, LateFeed
from pricing.market.day_curves import curves_of
from pricing.market.inputs import Inputs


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

    @property
    def badge(self) -> tuple[str, str]:
        if self.late_at is None:
            return (gettext("Received"), "good") if self.batch else (gettext("Missing"), "warn")
        if self.batch:
            return gettext("Came late"), "info"
        hour = f"{timezone.localtime(self.late_at):%H:%M}"
        return gettext("Late since %(hour)s") % {"hour": hour}, "bad"


def awaited(day: date) -> dict[str, datetime]:
    """The feeds that the day's pricing still lacks, each with the moment when it is late."""
    methodology = Inputs.current(day).methodology
    return {
        feed.key: timezone.make_aware(
            datetime.combine(day, min(methodology.cutoff, getattr(methodology, feed.cutoff)))
        )
        for feed in _expected(day)
        if feed.awaited and not feed.received(day)
    }


def arrivals(day: date) -> list[Arrival]:
    late = dict(LateFeed.objects.filter(day=day).values_list("feed", "cutoff"))
    attempts = {one.feed: one for one in Fetch.objects.filter(day=day).order_by("pk")}
    # The demonstration collects nothing, so it expects only what the day before had.
    collects, eve = not Installation.get().is_demo, CURRENT.calendar(day).shift(day, -1)
    found = []
    for feed in _expected(day):
        batch, attempt = feed.received(day), attempts.get(feed.key)
        if batch or attempt or (feed.awaited and (collects or feed.received(eve))):
            found.append(
                Arrival(
                    gettext(feed.label), feed.dated(day), batch, None, late.get(feed.key), attempt
                )
            )
    portfolios = Portfolio.objects.filter(day__lte=day)
    last_held = CURRENT.filter(portfolios).order_by("day").last()
    held_on = last_held.day if last_held else day
    curves = curves_of(CURRENT, day)
    return [
        *found,
        Arrival(
            gettext("Latest fund positions"), held_on, last_batch(portfolios.filter(day=held_on))
        ),
        _curve(gettext("Fixed-rate curve (PRE)"), day, curves.get("PRE")),
        _curve(gettext("Real-rate curve (DIC)"), day, curves.get("DIC")),
    ]


def _expected(day: date) -> list[Feed]:
    return [f for f in FEEDS.values() if f.applies(day) and f.key not in settings.FETCH_SKIP]


def _curve(label: str, day: date, curve: Curve | None) -> Arrival:
    if curve is None:
        return Arrival(label, day, None)
    return Arrival(label, day, curve.batch, curve if curve.is_stand_in else None)
