"""The scheduled evening: fetch what is missing, then price. Firing it again does no harm."""

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta

from django.conf import settings
from django.db.models import Max
from django.utils import timezone

from mam.core import background
from mam.core.batches import CURRENT
from mam.core.messages import Message, msg
from mam.core.models import User
from marketdata.fetching.feeds import FEEDS
from marketdata.fetching.inbox import inbox_sweep
from marketdata.fetching.services import fetch_missing, late_record, require_fetching
from marketdata.fetching.turns import Busy, turn
from marketdata.models import Fetch, LateFeed
from pricing.market.inputs import Inputs
from pricing.models import Run, RunStatus
from pricing.models.published import publication_of
from pricing.models.selectors import kept_runs
from pricing.policies.content import joined
from pricing.runs.freshness import is_of_another_engine
from pricing.runs.readiness import awaited
from pricing.runs.services import run_start

# How long a publisher is left alone once the pricing no longer waits for anything.
REST = timedelta(minutes=30)
STALLED_AFTER = timedelta(minutes=15)


@dataclass
class Evening:
    """What one firing did. `run` is the day's run, whether this firing started it or not."""

    attempts: list[Fetch] = field(default_factory=list)
    notes: list[Message] = field(default_factory=list)
    run: Run | None = None


def evening_day() -> date:
    """The last business day whose evening has begun in São Paulo. It lasts until the next one's."""
    now = timezone.localtime()
    day = now.date() if now.time() >= settings.EVENING_FROM else now.date() - timedelta(1)
    return CURRENT.calendar(day).preceding(day)


def evening_fire(*, actor: User, day: date) -> Evening:
    require_fetching(actor, day)
    evening = Evening()
    try:
        with turn("evening"):
            _collect_and_price(actor, day, evening)
    except Busy as busy:
        evening.notes.append(busy.message)
    return evening


def stalled_runs_resume() -> None:
    """Send again the work of runs whose tasks were lost. Every step may be repeated."""
    running = Run.objects.filter(status=RunStatus.RUNNING).annotate(moved=Max("chunks__done_at"))
    for run_id, started, moved in running.values_list("pk", "started_at", "moved"):
        if timezone.now() - (moved or started) > STALLED_AFTER:
            background.offer(background.task_named("pricing.tasks.run_begin"), run_id)


def _collect_and_price(actor: User, day: date, evening: Evening) -> None:
    with suppress(Busy):
        evening.attempts += inbox_sweep(actor=actor)
    # Read before fetching: a source is late only if it was asked for after its cut-off.
    now = timezone.now()
    since = now if not publication_of(day) and _pressing(day) else now - REST
    evening.attempts += fetch_missing(actor=actor, days=[day], not_tried_since=since).attempts
    if publication_of(day):
        evening.notes.append(msg("%(day)s is published, so it was not priced again.", day=day))
        return
    lacking = awaited(day)
    late = [key for key, cutoff in lacking.items() if cutoff <= now]
    for key in late:
        late_record(actor=actor, feed=FEEDS[key], day=day, cutoff=lacking.pop(key))
    if late:
        evening.notes.append(msg("Late, so not waited for: %(sources)s.", sources=_names(late)))
    if lacking:
        evening.notes.append(
            msg(
                "%(day)s waits until %(hour)s for: %(sources)s.",
                day=day,
                hour=f"{max(lacking.values()):%H:%M}",
                sources=_names(list(lacking)),
            )
        )
        return
    evening.run = _price(actor, day)


def _pressing(day: date) -> bool:
    """Whether some awaited feed has yet to be recorded as late."""
    late = LateFeed.objects.filter(day=day).values_list("feed", flat=True)
    return bool(awaited(day).keys() - set(late))


def _price(actor: User, day: date) -> Run:
    run = kept_runs().filter(day=day).order_by("pk").last()
    # A failed run is left too: the same inputs would fail it again, every few minutes.
    if run and (run.status == RunStatus.RUNNING or _would_repeat(run)):
        return run
    return run_start(actor=actor, day=day)


def _would_repeat(run: Run) -> bool:
    return run.inputs == Inputs.freeze(run.day).to_json() and not is_of_another_engine(run)


def _names(keys: list[str]) -> Message:
    return joined([Message(FEEDS[key].label) for key in keys])
