"""Starting a run and waiting for it."""

import time
from datetime import date
from typing import Any

from django.db import transaction

from mam.core import audit, background, locks
from mam.core.calendars import FIRST_DAY, LAST_DAY
from mam.core.errors import Refused
from mam.core.messages import Message, msg, noop
from mam.core.models import User
from mam.core.roles import ANALYSTS, require
from pricing import engine
from pricing.market.inputs import Inputs
from pricing.models import Run, RunStatus
from pricing.policies.kinds.methodology import Methodology
from pricing.runs import steps

STARTED = audit.Action("pricing.run.started", noop("Run started"))
RESUMED = audit.Action("pricing.run.resumed", noop("Run resumed"))


def run_start(*, actor: User, day: date) -> Run:
    """Price `day` from what is stored now.

    An unfinished run with the same inputs is resumed. One with older inputs is replaced.
    """
    return run_send(run_open(actor=actor, day=day))


def run_send(run: Run) -> Run:
    """Hand an open run to the workers, or do it here if tasks run in this thread."""
    try:
        background.send(background.task_named("pricing.tasks.run_begin"), run.pk)
    except Refused as error:
        steps.fail(run.pk, error.message)
    run.refresh_from_db()
    return run


@transaction.atomic
def run_open(*, actor: User, day: date) -> Run:
    """The row of a new or resumed run, which no worker has been told of yet."""
    require(actor, ANALYSTS)
    locks.hold(f"run:{day}")
    inputs = Inputs.freeze(day)
    if not FIRST_DAY < day < LAST_DAY or not inputs.calendar.is_business_day(day):
        raise Refused(msg("%(day)s is not a business day, so it has no prices.", day=day))
    wanted = {"inputs": inputs.to_json(), "engine_version": engine.ENGINE_VERSION}
    run = Run.objects.select_for_update(no_key=True).filter(day=day).order_by("pk").last()
    if run and run.status != RunStatus.DONE and not run.is_discarded:
        if all(getattr(run, name) == value for name, value in wanted.items()):
            run.status, run.error, run.finished_at = RunStatus.RUNNING, None, None
            run.save()
            # A chunk that is locked is being stored, and will next want the run's lock.
            idle = run.chunks.select_for_update(skip_locked=True).filter(done_at=None)
            run.chunks.filter(pk__in=list(idle.values_list("pk", flat=True))).update(attempts=0)
            audit.record(RESUMED, actor=actor, subject=run, day=day)
            return run
        steps.fail(run.pk, msg("A newer run of the same day replaced it."))
    run = Run.objects.create(day=day, actor=actor, **wanted)
    unratified: dict[str, Any] = {}
    if not inputs.policies(Methodology):
        unratified["default_style"] = inputs.methodology.style_label
    audit.record(STARTED, actor=actor, subject=run, day=day, **unratified)
    return run


def run_wait(run: Run, patience: float = 300) -> Run:
    """Return the finished run. Refuse if it fails, or stands still for `patience` seconds."""
    seen, since = None, time.monotonic()
    while True:
        run.refresh_from_db()
        if run.status == RunStatus.DONE:
            return run
        if run.error:
            raise Refused(failure_of(run))
        if (progress := (run.phase, run.percent_done)) != seen:
            seen, since = progress, time.monotonic()
        elif time.monotonic() - since > patience:
            raise Refused(
                msg(
                    "The run of %(day)s is not moving. Check that a Celery worker is up, "
                    "then reprice to resume it.",
                    day=run.day,
                )
            )
        time.sleep(0.2)


def failure_of(run: Run) -> Message:
    cause = Message.from_json(run.error or {})
    return msg("The run of %(day)s failed. %(cause)s", day=run.day, cause=cause)
