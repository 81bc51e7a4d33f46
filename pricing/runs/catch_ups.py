"""Pricing a period, each day after the one before. Every step may be repeated."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from django.db import transaction
from django.utils import timezone

from mam.core import audit, background, locks
from mam.core.batches import CURRENT
from mam.core.errors import Refused
from mam.core.messages import Message, msg, noop
from mam.core.models import User
from mam.core.roles import ANALYSTS, require
from pricing.models import CatchUp, Outcome, Run, RunStatus
from pricing.runs import due
from pricing.runs.services import failure_of, run_open, run_send, run_wait

STARTED = audit.Action("pricing.catch_up.started", noop("Pricing of a period started"))
ENDED = audit.Action("pricing.catch_up.ended", noop("Pricing of a period ended"))
STOPPED = audit.Action("pricing.catch_up.stopped", noop("Pricing of a period stopped"))


def catch_up_start(
    *, actor: User, first: date, last: date, published: bool = False, without_files: bool = False
) -> CatchUp:
    """Price in the background the days that are due. Asking again meanwhile starts no other."""
    require(actor, ANALYSTS)
    if last < first:
        raise Refused(msg("The period ends before it starts."))
    if last > timezone.localdate():
        raise Refused(msg("%(day)s has not come yet.", day=last))
    if last - first > due.LONGEST:
        raise Refused(msg("Price at most a year at a time."))
    if not (days := CURRENT.calendar(last).business_days(first, last)):
        raise Refused(
            msg("There is no business day from %(first)s to %(last)s.", first=first, last=last)
        )
    return _start(actor, days, fresh=False, published=published, without_files=without_files)


def catch_up_resume(*, actor: User, catch_up: CatchUp, skip: bool = False) -> CatchUp:
    """Start a new one where this one ended: at the day at hand or, with `skip`, after it."""
    require(actor, ANALYSTS)
    if not (days := catch_up.days_left[skip:]):
        raise Refused(msg("No day of that period is left to price."))
    return _start(actor, days, **_also(catch_up))


@transaction.atomic
def catch_up_stop(*, actor: User, catch_up: CatchUp) -> None:
    """No further day starts. The run of the day at hand goes on to its end."""
    require(actor, ANALYSTS)
    if job := _unfinished(catch_up.pk):
        job.stopped_by = actor
        _close(job)


@transaction.atomic
def catch_up_open(
    *, actor: User, days: Sequence[date], by_command: bool = False, **also: bool
) -> CatchUp:
    """The row of one that nothing drives yet. `also` has the arguments of `due.Day.outcome`."""
    require(actor, ANALYSTS)
    job = CatchUp.objects.create(
        actor=actor,
        days=[day.isoformat() for day in days],
        by_command=by_command,
        **{f"also_{name}": wanted for name, wanted in also.items()},
    )
    audit.record(STARTED, actor=actor, subject=job, first_day=days[0], last_day=days[-1])
    return job


def under_way() -> CatchUp | None:
    jobs = CatchUp.objects.filter(finished_at=None).select_related("actor", "run").order_by("-pk")
    return next((job for job in jobs if job.is_running), None)


def go_on(job_id: int, *, waits: bool, patience: float = 300) -> Iterator[Run]:
    """Price the days that are left, and give each run as it finishes.

    Unless it `waits`, it ends at the first run that is with the workers, who then `wake` it.
    """
    while True:
        job, is_new = _step(job_id)
        if job is None:
            return
        if (run := job.run) is None:
            continue
        if is_new:
            run_send(run)
        if run.status == RunStatus.RUNNING and not waits:
            return
        try:
            yield run_wait(run, patience)
        except Refused:
            # The next step deals with a run that failed. This one only stands still.
            if run.status == RunStatus.RUNNING:
                raise


def wake(run_id: int | None = None) -> None:
    """Have a worker take up those that waited for this run to end, or any whose task was lost."""
    jobs = CatchUp.objects.filter(finished_at=None, by_command=False)
    jobs = jobs.filter(run=run_id) if run_id else jobs
    for pk in jobs.exclude(run__status=RunStatus.RUNNING).values_list("pk", flat=True):
        background.offer(background.task_named("pricing.tasks.catch_up"), pk)


def close_interrupted() -> None:
    """Those that the page shows as interrupted go on only if somebody asks."""
    for job in CatchUp.objects.filter(finished_at=None, by_command=False):
        if not job.is_running:
            fail(job.pk, msg("It stood still for five minutes, so it was ended."))


@transaction.atomic
def fail(job_id: int, cause: Message) -> None:
    if job := _unfinished(job_id):
        _close(job, cause)


def _start(actor: User, days: list[date], **also: bool) -> CatchUp:
    # Outside the transaction, which on SQLite would keep every other writer waiting.
    states = due.days_of(days)
    is_due = any(due.due_among(states, **also))
    with transaction.atomic():
        locks.hold("catch_up")
        if other := under_way():
            if _also(other) == also and other.first_day <= days[0] <= days[-1] <= other.last_day:
                return other
            raise Refused(
                msg(
                    "%(who)s is pricing %(first)s to %(last)s. Wait for the end, or stop it.",
                    who=str(other.actor),
                    first=other.first_day,
                    last=other.last_day,
                )
            )
        if not is_due:
            raise Refused(_why_nothing_is_due({one.outcome(**also) for one in states}))
        # Or one that only stood still might wake up beside the new one.
        for old in list(CatchUp.objects.select_for_update(no_key=True).filter(finished_at=None)):
            _close(old, msg("It stood still, and a newer one took its place."))
        job = catch_up_open(actor=actor, days=days, **also)
    try:
        background.send(background.task_named("pricing.tasks.catch_up"), job.pk)
    except Refused as error:
        fail(job.pk, error.message)
    job.refresh_from_db()
    return job


def _why_nothing_is_due(outcomes: set[Outcome]) -> Message:
    if outcomes == {Outcome.NO_FILES}:
        return msg("No day of this period has its files, so nothing was priced.")
    if outcomes == {Outcome.PUBLISHED}:
        return msg("Every day of this period is published, so nothing was priced.")
    return msg("Nothing to price: each day of this period is up to date, published or lacks files.")


@transaction.atomic
def _step(job_id: int) -> tuple[CatchUp | None, bool]:
    """Deal with one day. Returns the job unless it ended, and whether its run must be sent."""
    if (job := _unfinished(job_id)) is None:
        return None, False
    run = job.run
    if run and run.status == RunStatus.RUNNING:
        return job, False
    if run and run.status == RunStatus.DONE:
        job.outcomes, job.run = [*job.outcomes, Outcome.PRICED.value], None
    elif run:
        # Someone may have priced the day again meanwhile, which replaces the run.
        job.run = Run.objects.filter(day=run.day).latest("pk")
        if job.run == run:
            _close(job, failure_of(run))
            return None, False
    elif (outcome := _outcome(job)) == Outcome.PRICED:
        job.run = run_open(actor=job.actor, day=job.days_left[0])
    else:
        job.outcomes = [*job.outcomes, outcome.value]
    if not job.days_left:
        _close(job)
        return None, False
    job.stepped_at = timezone.now()
    job.save()
    return job, job.run is not None


def _outcome(job: CatchUp) -> Outcome:
    also = _also(job)
    return (
        Outcome.PRICED if all(also.values()) else due.days_of(job.days_left[:1])[0].outcome(**also)
    )


def _also(job: CatchUp) -> dict[str, bool]:
    return {name: getattr(job, f"also_{name}") for name in ("fresh", "published", "without_files")}


def _unfinished(job_id: int) -> CatchUp | None:
    jobs = CatchUp.objects.select_for_update(no_key=True)
    return jobs.filter(pk=job_id, finished_at=None).first()


def _close(job: CatchUp, cause: Message | None = None) -> None:
    job.finished_at, job.failure = timezone.now(), cause.to_json() if cause else None
    job.save()
    facts: dict[str, Any] = {"cause": cause} if cause else {}
    facts["days_priced"] = job.outcomes.count(Outcome.PRICED)
    action = STOPPED if job.stopped_by else ENDED
    audit.record(action, actor=job.stopped_by or job.actor, subject=job, **facts)
