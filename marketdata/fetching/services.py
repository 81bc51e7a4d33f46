"""Asking the publishers for what is missing, and recording each attempt."""

import hashlib
import io
import zipfile
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from datetime import date, datetime
from functools import partial
from typing import Any, NamedTuple

from django.db import transaction
from django.utils import timezone

from mam.core import audit
from mam.core.errors import Refused, cause_of
from mam.core.importing import Layout, import_file
from mam.core.messages import Message, msg, noop
from mam.core.models import Batch, Installation, User
from mam.core.reading import BadFile
from mam.core.reading.problems import no_rows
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
    keys = only or list(FEEDS)
    attempts, failures = [], 0
    with turn(JOB) as renew:
        for feed in (FEEDS[key] for key in keys):
            # Asked in turn, since SND's register may tell what else the book needs.
            if not (feed.address if only else feed.is_collected()):
                continue
            for ask in _asks(feed, days, not_tried_since):
                renew()
                attempts.append(attempt := fetch_one(actor, feed, ask))
                excused = attempt.result == FetchResult.ABSENT and not (ask.due and feed.is_due())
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
    """With what the book still lacks of a file that came."""
    line = msg(
        "%(source)s, %(name)s: %(result)s. %(cause)s",
        source=Message(LABELS[attempt.feed]),
        name=attempt.name,
        result=str(attempt.get_result_display()),
        cause=Message.from_json(attempt.cause or {"text": ""}),
    )
    feed = FEEDS.get(attempt.feed)
    if feed and attempt.batch_id and (short := feed.shortfall(attempt.day)).names:
        return Message("%(line)s %(lacking)s", {"line": line, "lacking": short.message})
    return line


def _asks(feed: Feed, days: list[date], not_tried_since: datetime | None) -> Iterator[Ask]:
    for ask in feed.missing(days):
        same = Fetch.objects.filter(feed=feed.key, first=ask.first, day=ask.day)
        downloads = same.exclude(result=FetchResult.ABSENT)
        if not_tried_since is None or not (
            same.filter(at__gt=not_tried_since).exists()
            or downloads.filter(at__gt=timezone.now() - feed.rest).exists()
            or same.filter(batch__voided_at__isnull=False).exists()
        ):
            yield ask


def fetch_one(actor: User, feed: Feed, ask: Ask) -> Fetch:
    """One request, with its outcome recorded. The caller has checked `require_fetching`."""
    dates = {"first": ask.first, "last": ask.last}
    name, batch = feed.name.format(**dates), None
    try:
        data = download(
            feed.address.format(**dates),
            _filled(feed.form, dates),
            body=_filled(feed.json, dates),
            by_token=feed.by_token,
            retries_pages=feed.retries_pages,
        )
        data = _stored_twin(feed, ask, data) or data
        _refuse_if_seen(feed, ask, name, data)
        outcome = import_file(
            actor=actor, name=name, data=data, vet=partial(_vet, feed, ask), expected=feed.layout
        )
        result = FetchResult.REPEATED if outcome.repeated else FetchResult.STORED
        batch, cause = outcome.batch, outcome.summary
    except Absent as error:
        result, cause = FetchResult.ABSENT, error.message
    except Failed as error:
        result, cause = FetchResult.FAILED, error.message
    except Refused as error:
        # A service that is asked for a period with no figures answers with its titles alone.
        is_empty = isinstance(error, BadFile) and error.message == no_rows().message
        result, cause = FetchResult.ABSENT if is_empty else FetchResult.REFUSED, error.message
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


def _filled(fields: Mapping[str, Any] | None, dates: dict[str, date]) -> dict[str, Any] | None:
    if not fields:
        return None
    return {k: v.format(**dates) if isinstance(v, str) else v for k, v in fields.items()}


def _stored_twin(feed: Feed, ask: Ask, data: bytes) -> bytes | None:
    """An archive that is packed for each request has new bytes around the same files."""
    answered = Fetch.objects.filter(feed=feed.key, first=ask.first, batch__file__disposed_at=None)
    last = answered.exclude(batch=None).order_by("pk").last()
    if last and last.batch and last.batch.file and (members := _members(data)):
        stored = last.batch.file.read()
        return stored if _members(stored) == members else None
    return None


def _members(data: bytes) -> list[tuple[str, int, int]]:
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(io.BytesIO(data)) as archive:
        return [(one.filename, one.file_size, one.CRC) for one in archive.infolist()]
    return []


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
