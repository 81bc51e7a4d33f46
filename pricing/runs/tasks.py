"""Celery tasks. They take ids, and write any failure to the run's row."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from celery import current_task, shared_task
from django.db import InterfaceError, OperationalError

from mam.core import background
from mam.core.errors import cause_of
from mam.core.models import Installation, User
from pricing.runs import catch_ups, steps
from pricing.runs.evening import evening_day, evening_fire, stalled_runs_resume

_OUTAGES = (OperationalError, InterfaceError)
# A worker waits out a restart of the database. After a longer outage, the sweep resumes the run.
_PATIENT: dict[str, Any] = {
    "autoretry_for": _OUTAGES,
    "retry_backoff": True,
    "retry_backoff_max": 30,
    "max_retries": 12,
}


@shared_task(name="pricing.tasks.run_begin", on_death=steps.fail, **_PATIENT)
def run_begin(run_id: int) -> None:
    def begin() -> Iterator[int]:
        early = steps.head_start(run_id)
        yield from early
        ready = [chunk_id for chunk_id in steps.begin(run_id) if chunk_id not in early]
        # These are never sent. If this worker dies, the task comes back and sends what is left.
        own = steps.started_here(run_id, ready)
        yield from (chunk_id for chunk_id in ready if chunk_id not in own)
        for chunk_id in own:
            yield from steps.work(run_id, chunk_id)

    _step(run_id, begin)


@shared_task(name="pricing.tasks.run_chunk", on_death=steps.chunk_fail, **_PATIENT)
def run_chunk(run_id: int, chunk_id: int) -> None:
    _step(run_id, lambda: steps.work(run_id, chunk_id))


@shared_task(name="pricing.tasks.catch_up", on_death=catch_ups.fail, **_PATIENT)
def catch_up(catch_up_id: int) -> None:
    try:
        catch_ups.close_interrupted()
        # A worker that waited for a run might be the only one that could do it.
        for _run in catch_ups.go_on(catch_up_id, waits=not _in_a_worker()):
            pass
    except Exception as error:
        if isinstance(error, _OUTAGES) and _in_a_worker():
            raise
        catch_ups.fail(catch_up_id, cause_of(error))


@shared_task(name="pricing.tasks.evening")
def evening() -> None:
    if not Installation.get().is_demo:
        evening_fire(actor=User.objects.system(), day=evening_day())


@shared_task(name="pricing.tasks.runs_sweep")
def runs_sweep() -> None:
    stalled_runs_resume()
    catch_ups.wake()


def _step(run_id: int, step: Callable[[], Iterable[int]]) -> None:
    try:
        if _in_a_worker():
            # Before the run moves, which would make its period look alive again.
            catch_ups.close_interrupted()
        for chunk_id in step():
            background.send(run_chunk, run_id, chunk_id)
    except Exception as error:
        if isinstance(error, _OUTAGES) and _in_a_worker():
            raise
        steps.fail(run_id, cause_of(error))
    if _in_a_worker():
        catch_ups.wake(run_id)


def _in_a_worker() -> bool:
    return not current_task.request.called_directly
