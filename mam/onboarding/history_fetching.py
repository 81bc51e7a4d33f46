"""Fetching the history of `history_plan`. What came is kept, so stopping loses nothing."""

import time
from collections.abc import Generator, Iterator
from datetime import date
from itertools import groupby

from django.conf import settings

from mam.core.models import User
from mam.onboarding.history_plan import Part, plan
from marketdata.fetching.services import fetch_one, record_round, require_fetching
from marketdata.fetching.shapes import Ask
from marketdata.fetching.turns import turn
from marketdata.models import Fetch, FetchResult

# A turn of its own, so that the evening goes on meanwhile.
JOB = "history"
# This many in a row end a part: the publisher keeps nothing older, or it is down.
ABSENCES, FAILURES = 5, 2


def history_fetch(*, actor: User, day: date, again: bool = False) -> Generator[Fetch, None, None]:
    """One request at a time. `again` also asks for the days that a publisher did not have."""
    require_fetching(actor, day)
    attempts: list[Fetch] = []
    with turn(JOB) as renew:
        try:
            for part in plan(day):
                for attempt in _fetch_part(actor, part, day, again):
                    attempts.append(attempt)
                    yield attempt
                    renew()
                    time.sleep(settings.FETCH_GAP)
        finally:
            record_round(actor, attempts)


def untried(part: Part, day: date) -> list[Ask]:
    """The part's requests, less those for days that the publisher is known not to have."""
    gone = _gone(part)
    return [ask for ask in part.asks(day) if not _is_hopeless(part, ask, gone)]


def _fetch_part(actor: User, part: Part, day: date, again: bool) -> Iterator[Fetch]:
    gone, failures = _gone(part), 0
    # What failed before goes last, or it would keep the rest from being asked each time.
    for ask in sorted(part.asks(day), key=lambda ask: _failed_before(part, ask)):
        if not again and _is_hopeless(part, ask, gone):
            continue
        assert part.feed
        yield (attempt := fetch_one(actor, part.feed, ask))
        if attempt.result == FetchResult.ABSENT:
            gone.add(ask.first)
        failures = failures + 1 if attempt.result == FetchResult.FAILED else 0
        if failures == FAILURES:
            return


def _gone(part: Part) -> set[date]:
    return set(filter(part.is_gone, part.lacking)) if part.is_by_day else set()


def _failed_before(part: Part, ask: Ask) -> bool:
    return (
        tried := part.attempts.get(ask.first)
    ) is not None and tried.result == FetchResult.FAILED


def _is_hopeless(part: Part, ask: Ask, gone: set[date]) -> bool:
    if ask.first in gone or not part.is_recent_only:
        return ask.first in gone
    later = groupby(day in gone for day in part.days if day > ask.first)
    return any(is_gone and len(list(run)) >= ABSENCES for is_gone, run in later)
