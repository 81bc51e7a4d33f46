"""Sending work to Celery, or doing it in this process when there is no Redis."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from celery import Task, current_app
from django.conf import settings
from django.db import connections, transaction
from django.utils import timezone
from kombu.exceptions import OperationalError

from mam.core.discovery import load_from_apps
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.models import Job, Upload

logger = logging.getLogger(__name__)
_state = threading.local()


def task_named(name: str) -> Task:
    """Find a task by name, for code that cannot import it because the task imports that code."""
    load_from_apps("tasks")
    return current_app.tasks[name]


def send(task: Task, *args: Any) -> None:
    """Start `task` once the current transaction commits. Pass ids, never objects or secrets."""
    transaction.on_commit(lambda: _dispatch(task, args))


def start_job(task: Task, job: Job | Upload) -> None:
    """`send` the job's id. If Redis refuses the task, the job is marked as failed."""
    try:
        send(task, job.pk)
    except Refused as error:
        job.finished_at, job.failure = timezone.now(), error.message.to_json()
        job.save()
        raise


def offer(task: Task, *args: Any) -> None:
    """Like `send`, for work that is picked up later anyway: Redis being down is no failure."""

    def dispatch() -> None:
        try:
            _dispatch(task, args)
        except Refused as error:
            logger.warning("Task %s was left for later: %s", task.name, error)

    transaction.on_commit(dispatch)


@contextmanager
def inline(even_with_redis: bool = False) -> Iterator[None]:
    """Without Redis, finish each task before `send` returns, or a command would exit first."""
    before = getattr(_state, "inline", False)
    _state.inline = even_with_redis or not settings.REDIS_URL or before
    try:
        yield
    finally:
        _state.inline = before


def _dispatch(task: Task, args: tuple[Any, ...]) -> None:
    if getattr(_state, "inline", False):
        task(*args)
    elif settings.REDIS_URL:
        try:
            task.delay(*args)
        except OperationalError as error:
            raise Refused(
                msg("Redis did not take the task (%(cause)s). Check REDIS_URL.", cause=str(error))
            ) from error
    elif not settings.TASK_THREADS:
        task(*args)
    else:
        threading.Thread(target=_in_thread, args=(task, args), daemon=True).start()


def _in_thread(task: Task, args: tuple[Any, ...]) -> None:
    try:
        with inline():
            task(*args)
    except Exception:
        logger.exception("Task %s failed", task.name)
    finally:
        connections.close_all()
