"""Moving a run forward. Every step may be repeated, or raced by a copy of itself."""

import threading
import time
from typing import Any

from django.db import transaction
from django.db.models import F
from django.utils import timezone, translation

from mam.core import audit, bulk
from mam.core.batches import holidays_read_once
from mam.core.errors import Refused
from mam.core.messages import Message, msg, noop
from pricing.market.inputs import Inputs
from pricing.models import Chunk, FundValue, Phase, Price, Run, RunStatus
from pricing.runs.chunks import WORK, StoredDay
from pricing.runs.stages import STAGES

FINISHED = audit.Action("pricing.run.finished", noop("Run finished"))
FAILED = audit.Action("pricing.run.failed", noop("Run failed"))

# Over all of a chunk's tasks, since the sweep sends new ones when a whole worker dies.
MAX_ATTEMPTS = 5
# While another worker makes the fit, the planner starts on at most this many chunks of assets,
# which it keeps in memory, and waits for at most this many seconds.
MOST_STARTED, FIT_PATIENCE = 20, 20

# The run that this worker or thread last served, and its inputs.
_last = threading.local()


@transaction.atomic
def head_start(run_id: int) -> list[int]:
    """The fit needs no plan, so one worker may make it while another plans. Returns its chunk."""
    run = _locked(run_id)
    if run.status != RunStatus.RUNNING or run.chunks.exists():
        return []
    return [Chunk.objects.create(run=run, phase=Phase.FIT, ids=[], size=0).pk]


@bulk.without_collection()
@holidays_read_once()
def begin(run_id: int) -> list[int]:
    """Plan the run if it is new. Returns the chunks to work on, as `work` does."""
    run = Run.objects.get(pk=run_id)
    ids = {}
    if run.phase == Phase.PLAN:
        day = _day_of(run)
        ids = {stage.phase: stage.subjects(day) for stage in STAGES}
        _start_beside_the_fit(run, day, ids[Phase.ASSETS])
    with transaction.atomic():
        run = _locked(run_id)
        if run.status != RunStatus.RUNNING:
            return []
        if run.phase == Phase.PLAN:
            started = set(run.chunks.values_list("phase", flat=True))
            Chunk.objects.bulk_create(
                Chunk(run=run, phase=phase, ids=part, size=len(part))
                for phase, members in ids.items()
                if phase not in started
                for part in WORK[phase].split(members)
            )
            run.asset_count, run.fund_count = len(day.asset_ids), len(day.fund_ids)
            run.outside_count = len(day.outside.intersection(day.asset_ids))
            run.phase = STAGES[0].phase
            run.save()
        return _pending(run) or _advance(run)


def started_here(run_id: int, chunk_ids: list[int]) -> list[int]:
    """Those that `begin` has half done in this thread, which should therefore finish them."""
    run = Run.objects.get(pk=run_id)
    if run.phase != Phase.ASSETS or not (started := _day_of(run).started):
        return []
    chunks = run.chunks.filter(pk__in=bulk.among(chunk_ids), phase=run.phase).order_by("pk")
    return [pk for pk, ids in chunks.values_list("pk", "ids") if tuple(ids) in started]


@bulk.without_collection()
@holidays_read_once()
def work(run_id: int, chunk_id: int) -> list[int]:
    """Compute and store one chunk. Returns the chunks that this makes ready."""
    open_chunk = Chunk.objects.filter(pk=chunk_id, done_at=None)
    # Not joined: after waiting for a copy of this task, PostgreSQL checks no subquery again.
    is_running = Run.objects.filter(pk=run_id, status=RunStatus.RUNNING).exists()
    if not (is_running and open_chunk.update(attempts=F("attempts") + 1)):
        # Whoever finished it may have died before sending the next phase, so send it again.
        run = Run.objects.get(pk=run_id)
        moved_on = not Chunk.objects.filter(pk=chunk_id, phase=run.phase).exists()
        return _pending(run) if moved_on and run.status == RunStatus.RUNNING else []
    chunk = Chunk.objects.select_related("run").get(pk=chunk_id)
    if chunk.attempts > MAX_ATTEMPTS:
        raise Refused(_interrupted(chunk))
    job = WORK[Phase(chunk.phase)]
    # Outside the transaction, which on SQLite would keep every other writer waiting.
    rows = job.compute(chunk, _inputs_of(chunk.run))
    digest = job.digest(rows)
    with transaction.atomic():
        if not open_chunk.update(done_at=timezone.now(), digest=digest):
            return []
        job.store(chunk, rows)
        run = _locked(run_id)
        # Whoever plans the run moves it on from a fit that was ready first.
        waits = run.status != RunStatus.RUNNING or run.phase == Phase.PLAN or _pending(run)
        return [] if waits else _advance(run)


@transaction.atomic
def fail(run_id: int, cause: Message) -> None:
    # What was read may be half built.
    vars(_last).clear()
    run = _locked(run_id)
    if run.status == RunStatus.RUNNING:
        run.status, run.error, run.finished_at = RunStatus.FAILED, cause.to_json(), timezone.now()
        run.save()
        audit.record(FAILED, actor=run.actor, subject=run, cause=cause)


def chunk_fail(run_id: int, chunk_id: int, cause: Message) -> None:
    """Fail the run in this chunk's name, unless a copy of its task has finished it."""
    if chunk := Chunk.objects.filter(pk=chunk_id, done_at=None).first():
        fail(run_id, msg("%(what)s %(cause)s", what=_interrupted(chunk), cause=cause))


def _interrupted(chunk: Chunk) -> Message:
    of_phase = Chunk.objects.filter(run=chunk.run_id, phase=chunk.phase)
    with translation.override(None):
        phase = Message(str(Phase(chunk.phase).label))
    return msg(
        "Part %(number)s of %(count)s of the step “%(phase)s” was interrupted too many times.",
        number=of_phase.filter(pk__lte=chunk.pk).count(),
        count=of_phase.count(),
        phase=phase,
    )


def seal(run: Run) -> dict[str, Any]:
    """What the audit log keeps about a finished run: digests of its inputs and its results."""
    chunks = run.chunks.order_by("pk").values_list("ids", "digest")
    return {
        "day": run.day,
        "assets": run.asset_count,
        "unpriced": run.unpriced_count,
        "funds": run.fund_count,
        "incomplete": run.incomplete_count,
        "engine": run.engine_version,
        "inputs": audit.digest(run.inputs),
        "results": audit.digest(list(chunks)),
    }


def _start_beside_the_fit(run: Run, day: StoredDay, asset_ids: list[int]) -> None:
    """No price can be stored before the fit is, so this worker would otherwise be idle.

    A fit that no worker has taken is not waited for: this one may be the only worker.
    """
    fitting = run.chunks.filter(
        phase=Phase.FIT, attempts__gt=0, done_at=None, run__status=RunStatus.RUNNING
    )
    parts = WORK[Phase.ASSETS].split(asset_ids)[:MOST_STARTED]
    deadline = time.monotonic() + FIT_PATIENCE
    while time.monotonic() < deadline and fitting.exists():
        if parts:
            day.start_pricing(parts.pop(0))
        else:
            time.sleep(0.05)


def _day_of(run: Run) -> StoredDay:
    return _inputs_of(run).derived(StoredDay, run.pk)


def _inputs_of(run: Run) -> Inputs:
    """A run's inputs never change, so what one chunk read from them serves the next."""
    if getattr(_last, "run", None) != (key := (run.pk, run.started_at)):
        vars(_last).clear()
        # First, or the new inputs would become old objects, and keep all that hangs from them.
        bulk.collect_old_garbage()
        _last.inputs, _last.run = Inputs.stored_by(run), key
    return _last.inputs


def _locked(run_id: int) -> Run:
    # `no_key` lets other chunks go on inserting rows that refer to the run.
    return Run.objects.select_for_update(no_key=True).get(pk=run_id)


def _pending(run: Run) -> list[int]:
    chunks = run.chunks.filter(phase=run.phase, done_at=None)
    return list(chunks.order_by("pk").values_list("pk", flat=True))


def _advance(run: Run) -> list[int]:
    phases = list(WORK)
    for phase in phases[phases.index(Phase(run.phase)) + 1 :]:
        run.phase = phase
        run.save()
        if pending := _pending(run):
            return pending
    vars(_last).clear()
    run.unpriced_count = run.prices.filter(pu=None, outside=None).count()
    run.incomplete_count = run.fund_values.filter(net_assets=None).count()
    run.status, run.finished_at = RunStatus.DONE, timezone.now()
    run.save()
    audit.record(FINISHED, actor=run.actor, subject=run, **seal(run))
    if run.asset_count >= bulk.LARGE:
        # Or pages would be planned as if this run had no rows.
        transaction.on_commit(lambda: bulk.analyse(Price, FundValue), robust=True)
    return []
