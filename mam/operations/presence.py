"""Workers and the schedule say in Redis that they are up, so asking costs one read."""

import json
import os
import socket
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from celery import signals
from django.conf import settings
from django.utils.crypto import salted_hmac

import mam
from mam import data_folder

WORKER, SCHEDULE = "worker", "schedule"
EVERY_SECONDS, GONE_AFTER_SECONDS = 10, 45


class Process(NamedTuple):
    kind: str
    host: str
    setup: str
    # The names of the keys in its MAM_ENCRYPTION_KEYS.
    keys: Sequence[str] = ()


def client() -> Any:
    # Imported on use, because every command loads this module and few need Redis.
    import redis

    return redis.Redis.from_url(settings.REDIS_URL, **settings.REDIS_LIMITS)


def setup() -> str:
    """A digest of the version, data folder, secret and file storage, to compare processes."""
    folder = data_folder.secret(settings.DATA_DIR, "folder-id")
    shared = json.dumps([mam.__version__, folder, settings.STORAGES["default"]], sort_keys=True)
    return salted_hmac("mam.setup", shared, algorithm="sha256").hexdigest()


def processes(broker: Any) -> list[Process]:
    recent = broker.zrangebyscore(_key(), _seconds(broker) - GONE_AFTER_SECONDS, "+inf")
    return [Process(*json.loads(entry)[1:]) for entry in recent]


@signals.worker_ready.connect
def _worker_ready(**_: Any) -> None:
    threading.Thread(target=_announce, args=[WORKER], daemon=True).start()


@signals.beat_init.connect
def _schedule_ready(**_: Any) -> None:
    threading.Thread(target=_announce, args=[SCHEDULE], daemon=True).start()


@signals.worker_shutdown.connect
def _worker_stopped(**_: Any) -> None:
    if settings.REDIS_URL:
        with suppress(Exception), client() as broker:
            broker.zrem(_key(), _entry(WORKER))


def _announce(kind: str) -> None:
    while settings.REDIS_URL:
        # If Redis cannot be written, the process just shows as absent.
        with suppress(Exception), client() as broker:
            now = _seconds(broker)
            broker.zadd(_key(), {_entry(kind): now})
            broker.zremrangebyscore(_key(), "-inf", now - GONE_AFTER_SECONDS)
            broker.expire(_key(), GONE_AFTER_SECONDS)
        time.sleep(EVERY_SECONDS)


def _seconds(broker: Any) -> int:
    """By Redis's clock, because hosts' clocks differ."""
    return broker.time()[0]


def _entry(kind: str) -> str:
    # Imported on use, because this module is loaded before the models.
    from mam.core.encryption import in_variable

    return json.dumps([os.getpid(), kind, socket.gethostname(), setup(), in_variable()])


def _key() -> str:
    return f"{settings.CELERY_TASK_DEFAULT_QUEUE}:processes"
