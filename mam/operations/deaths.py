"""A task that keeps killing its worker is given up, where Celery would deliver it for ever.

Tries are counted in Redis, beside the message. A task may declare, as options:

- `on_death(*args, cause)`, which records the failure where people follow that work;
- `job`, the `Job` model whose id is its first argument.
"""

import json
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from typing import Any

from celery import Task
from django.conf import settings
from django.db import transaction
from django.utils import timezone

from mam.core import audit
from mam.core.messages import Message, msg, noop
from mam.core.models import Job, User
from mam.core.roles import ADMINS, require
from mam.operations import presence

logger = logging.getLogger(__name__)

GIVEN_UP = audit.Action("core.task.given_up", noop("Task given up"))
RELEASED = audit.Action("core.task.released", noop("Tasks that were given up may run again"))

MOST_TRIES = 3
# Redis delivers the task of a worker that was killed whole an hour later.
COUNTED_FOR_SECONDS = 7 * 86400
TOO_LATE = msg("It was interrupted, or no worker took it in time. Start it again.")

# The key that counts the tries of the message at hand.
_tries: ContextVar[str] = ContextVar("tries", default="")


class CountedTask(Task):
    on_death: Callable[..., None] | None = None
    job: type[Job] | None = None

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if not self.request.called_directly and settings.REDIS_URL:
            return self._delivered(args, kwargs)
        if not (key := _tries.get()):
            return super().__call__(*args, **kwargs)
        # One task is doing another's work, as the sweeps do, so a death now is that other's.
        if _is_given_up(self.name, args):
            return None
        _redis("hset", key, "at", json.dumps([self.name, args]))
        with _if_it_survives("hdel", key, "at"):
            return super().__call__(*args, **kwargs)

    def _delivered(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        # What has no arguments is the schedule's. Anything else, somebody asked for again.
        if not args and _is_given_up(self.name, args):
            return None
        key = f"{settings.CELERY_TASK_DEFAULT_QUEUE}:tries:{self.request.id}"
        if (_redis("hincrby", key, "count") or 0) > MOST_TRIES:
            name, its_args = json.loads(_redis("hget", key, "at") or "null") or (self.name, args)
            self.app.tasks[name].give_up(its_args)
            return None
        _redis("expire", key, COUNTED_FOR_SECONDS)
        token = _tries.set(key)
        try:
            with _if_it_survives("delete", key):
                if (job := self._job(args)) and not job.is_running:
                    if job.RESUMES:
                        return None
                    self._fail_job(args, TOO_LATE)
                result = self.run(*args, **kwargs)
        finally:
            _tries.reset(token)
        _redis("srem", _given_up_key(), _label(self.name, args))
        return result

    def give_up(self, args: Any) -> None:
        label = _label(self.name, args)
        cause = msg(
            "The worker died %(count)s times in the task %(task)s, which was given up. "
            "It may have run out of memory.",
            count=MOST_TRIES,
            task=label,
        )
        logger.error("The task %s killed its worker %s times, and was given up", label, MOST_TRIES)
        _redis("sadd", _given_up_key(), label)
        with transaction.atomic():
            self._fail_job(args, cause)
            if on_death := type(self).on_death:
                on_death(*args, cause)
            audit.record(GIVEN_UP, actor=User.objects.system(), cause=cause)

    def _job(self, args: Any) -> Job | None:
        if not (self.job and args):
            return None
        return self.job._default_manager.filter(pk=args[0], finished_at=None).first()

    def _fail_job(self, args: Any, cause: Message) -> None:
        if self.job and args:
            unfinished = self.job._default_manager.filter(pk=args[0], finished_at=None)
            unfinished.update(finished_at=timezone.now(), failure=cause.to_json())


def given_up(broker: Any) -> list[str]:
    return sorted(label.decode() for label in broker.smembers(_given_up_key()))


@transaction.atomic
def tasks_release(*, actor: User) -> None:
    """Let the schedule start them again. Work that failed stays failed."""
    require(actor, ADMINS)
    if labels := sorted(label.decode() for label in _redis("smembers", _given_up_key()) or ()):
        audit.record(RELEASED, actor=actor, tasks=labels)
        transaction.on_commit(lambda: _redis("srem", _given_up_key(), *labels))


@contextmanager
def _if_it_survives(*command: str) -> Iterator[None]:
    """Send it after a result or an error, but not after SystemExit, which ends the process."""
    try:
        yield
    except Exception:
        _redis(*command)
        raise
    _redis(*command)


def _is_given_up(name: str, args: Any) -> bool:
    return bool(_redis("sismember", _given_up_key(), _label(name, args)))


def _label(name: str, args: Any) -> str:
    """With ids only: another argument may be a person's address."""
    return f"{name}({', '.join(str(one) for one in args if isinstance(one, int))})"


def _given_up_key() -> str:
    return f"{settings.CELERY_TASK_DEFAULT_QUEUE}:given-up"


def _redis(command: str, *args: Any) -> Any:
    """None if Redis fails, which must not stop work that has reached its worker."""
    from redis import RedisError

    if settings.REDIS_URL:
        with suppress(RedisError):
            return getattr(_client(settings.REDIS_URL), command)(*args)
    return None


@cache
def _client(_url: str) -> Any:
    return presence.client()
