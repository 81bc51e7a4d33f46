"""Asking the publishers for what is missing, and recording each attempt."""

import hashlib
from collections import Counter
from collections.abc import Collection, Iterator
from datetime import date, datetime
from functools import partial
from typing import NamedTuple

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from mam.core import audit
from mam.core.errors import Refused, cause_of
from mam.core.importing import Layout, import_file
from mam.core.messages import Message, msg, noop
from mam.core.models import Batch, Installation, User
from mam.core.roles import ANALYSTS, require
from marketdata.fetching.download import Absent, Failed, download
from marketdata.fetching.feeds import FEEDS, LABELS
from marketdata.fetching.shapes import Ask, Feed
from marketdata.fetching.turns import turn
from marketdata.models import Fetch, FetchResult, LateFeed

FETCHED = audit.Action("marketdata.fetch.tried", noop("Files collected"))
LATE = audit.Action("marketdata.fetch.late", noop("Source late"))
JOB = "fetch"


class Collected(NamedTuple):
    attempts: list[Fetch]
    # How many did not bring something that should be there.
    failures: int


def require_fetching(actor: User, day: date) -> None:
    require(actor, ANALYSTS)
    if Installation.get().is_demo:
        raise Refused(msg("The demonstration has made-up figures, so it collects no real files."))
    if day > timezone.localdate():
        raise Refused(msg("%(day)s has not come yet, so it has no files.", day=day))


def fetch_missing(
    *,
    actor: User,
    days: list[date],
    only: Collection[str] = (),
    not_tried_since: datetime | None = None,
) -> Collected:
    """Fetch what these business days lack, with the index history up to the last of them.

    A scheduled round gives `not_tried_since`. It also leaves alone a file that someone voided.
    """
    require_fetching(actor, days[-1])
    keys = only or [key for key in FEEDS if key not in settings.FETCH_SKIP]
    attempts, failures = [], 0
    with turn(JOB) as renew:
        for feed in (FEEDS[key] for key in keys):
            for ask in _asks(feed, days, not_tried_since):
                renew()
                attempts.append(attempt := _attempt(actor, feed, ask))
                excused = attempt.result == FetchResult.ABSENT and not ask.due
                failures += attempt.batch is None and not excused
                if attempt.result == FetchResult.FAILED:
                    # Skip this feed's other pages and days, which would each time out too.
                    break
    record_round(actor, attempts)
    return Collected(attempts, failures)


@transaction.atomic
def record_round(actor: User, attempts: list[Fetch]) -> None:
    if attempts:
        results = Counter(attempt.result for attempt in attempts)
        audit.record(FETCHED, actor=actor, attempts=len(attempts), imported=results["stored"])


@transaction.atomic
def late_record(*, actor: User, feed: Feed, day: date, cutoff: datetime) -> None:
    require(actor, ANALYSTS)
    late, new = LateFeed.objects.get_or_create(feed=feed.key, day=day, defaults={"cutoff": cutoff})
    if new:
        audit.record(LATE, actor=actor, subject=late, feed=Message(feed.label), day=day)


def describe(attempt: Fetch) -> Message:
    return msg(
        "%(source)s, %(name)s: %(result)s. %(cause)s",
        source=Message(LABELS[attempt.feed]),
        name=attempt.name,
        result=str(attempt.get_result_display()),
        cause=Message.from_json(attempt.cause or {"text": ""}),
    )


def _asks(feed: Feed, days: list[date], not_tried_since: datetime | None) -> Iterator[Ask]:
    for ask in feed.missing(days):
        same = Fetch.objects.filter(feed=feed.key, first=ask.first, day=ask.day)
        if not_tried_since is None or not (
            same.filter(at__gt=not_tried_since).exists()
            or same.filter(batch__voided_at__isnull=False).exists()
        ):
            yield ask


def _attempt(actor: User, feed: Feed, ask: Ask) -> Fetch:
    dates = {"first": ask.first, "last": ask.last}
    name = feed.name.format(**dates)
    form = {field: value.format(**dates) for field, value in (feed.form or {}).items()}
    batch = None
    try:
        data = download(settings.FETCH_ADDRESSES[feed.key].format(**dates), form or None)
        _refuse_if_seen(feed, ask, name, data)
        outcome = import_file(actor=actor, name=name, data=data, vet=partial(_vet, feed, ask))
        result = FetchResult.REPEATED if outcome.repeated else FetchResult.STORED
        batch, cause = outcome.batch, outcome.summary
    except Absent as error:
        result, cause = FetchResult.ABSENT, error.message
    except Failed as error:
        result, cause = FetchResult.FAILED, error.message
    except Refused as error:
        result, cause = FetchResult.REFUSED, error.message
    except Exception as error:
        # One feed must not keep the others from coming.
        result, cause = FetchResult.FAILED, cause_of(error)
    return Fetch.objects.create(
        feed=feed.key,
        day=ask.day,
        name=name,
        result=result,
        cause=cause.to_json(),
        batch=batch,
        actor=actor,
        **dates,
    )


def _refuse_if_seen(feed: Feed, ask: Ask, name: str, data: bytes) -> None:
    """The debenture file carries no date, so an old one shows only by its bytes."""
    copies = Batch.objects.filter(file__sha256=hashlib.sha256(data).hexdigest(), kind=feed.layout)
    if (live := copies.filter(voided_at=None).last()) and live.day:
        _check_day(feed, ask, live.day)
    elif copies.filter(name=name).exists():
        raise Refused(msg("This same file was voided. To take it all the same, import it by hand."))


def _vet(feed: Feed, ask: Ask, layout: Layout, day: date | None) -> None:
    if layout.key != feed.layout:
        raise Refused(
            msg("The answer was another kind of file: %(layout)s.", layout=Message(layout.label))
        )
    if day:
        _check_day(feed, ask, day)


def _check_day(feed: Feed, ask: Ask, day: date) -> None:
    if not feed.accepts(ask, day):
        raise Absent(
            msg("The answer was the file of %(day)s, not of %(asked)s.", day=day, asked=ask.first)
        )
