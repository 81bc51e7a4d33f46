"""Which days have the files that the book needs, for many days at once."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import Any, NamedTuple, cast

from django.conf import settings
from django.db.models import F, QuerySet

from mam.core.batches import CURRENT, state_of
from mam.core.memo import Memo
from mam.core.messages import noop
from mam.core.models import Batch
from marketdata.fetching.book import first_position, kinds_held
from marketdata.fetching.feeds import FEEDS
from marketdata.fetching.shapes import Daily, Feed, Series
from marketdata.models import IndexValue

# These bring prices. Curves and indices often come for months ahead of the days to be priced.
_PRICES = {"anbima_federal", "anbima_debentures", "b3_settlements", "b3_cotahist"}
POSITIONS = noop("Fund positions")


class Files(NamedTuple):
    # Labels, not yet translated.
    missing: list[str]
    # Whether some file of prices came or, for a book that needs none, all else did.
    are_enough: bool


class Needs(NamedTuple):
    # The date of the first position, balance or stock of receivables.
    since: date | None
    feeds: list[Feed]


_needs: Memo[Needs] = Memo()
_files: Memo[dict[date, Files]] = Memo()


def needs() -> Needs:
    return _remembered(_needs, _needs_now)


def files_of(days: Sequence[date]) -> dict[date, Files]:
    """For business days, in order."""
    return _remembered(_files, lambda: _files_of(days), days) if days else {}


def _remembered(memo: Memo[Any], build: Callable[[], Any], *state: Any) -> Any:
    return memo.get([state_of(Batch.objects.all()), settings.FETCH_SKIP, state], build)


def _needs_now() -> Needs:
    """The awaited feeds that the funds' latest positions need, and that have ever come."""
    awaited = [f for f in FEEDS.values() if f.awaited and f.key not in settings.FETCH_SKIP]
    kinds = kinds_held()
    needed = [feed for feed in awaited if feed.is_needed(kinds)]
    came = [feed for feed in needed if _rows(feed).exists()]
    return Needs(first_position(), came or needed)


def _files_of(days: Sequence[date]) -> dict[date, Files]:
    (since, feeds), calendar = needs(), CURRENT.calendar(days[-1])
    came = {}
    for feed in feeds:
        period = calendar.shift(days[0], -feed.lag), days[-1]
        dates = _rows(feed).filter(day__range=period).values_list("day", flat=True)
        came[feed.key] = {calendar.shift(day, feed.lag) for day in dates.distinct()}
    found = {}
    for day in days:
        due = [f for f in feeds if not f.trading_days_only or calendar.is_trading_day(day)]
        missing = [feed.label for feed in due if day not in came[feed.key]]
        if not since or day < since:
            missing.append(POSITIONS)
        prices = [day in came[feed.key] for feed in due if feed.key in _PRICES]
        found[day] = Files(missing, any(prices) or not missing)
    return found


def _rows(feed: Feed) -> QuerySet[Any]:
    """What `feed.received` looks for, on any day."""
    if isinstance(feed, Series):
        return CURRENT.filter(IndexValue.objects.filter(series=feed.series))
    if isinstance(feed, Daily) and feed.rows:
        # Every row is of its own day.
        return CURRENT.filter(feed.rows(cast(date, F("day"))))
    return Batch.objects.filter(kind=feed.layout, voided_at=None)
