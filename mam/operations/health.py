"""Whether the database, file storage, encryption key, Redis and workers are fit for work."""

import logging
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from django.conf import settings
from django.core.files.base import ContentFile
from django.core.files.storage import FileSystemStorage, default_storage
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder
from django.utils.crypto import get_random_string
from django.utils.translation import gettext_lazy as _

from mam.core import encryption, limits, storage
from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.operations import deaths, logs, presence, rotation

logger = logging.getLogger(__name__)

OK, WARNING, FAILED, UNUSED = "ok", "warning", "failed", "unused"
FRESH_SECONDS = 5
LABELS = {
    "database": _("Database"),
    "migrations": _("Migrations"),
    "storage": _("File storage"),
    "encryption": _("Encryption key"),
    "redis": "Redis",
    "workers": _("Workers"),
    "schedule": _("Scheduler"),
    "tasks": _("Tasks given up"),
}
_BADGES = {
    OK: (_("Working"), "good"),
    WARNING: (_("Needs attention"), "warn"),
    FAILED: (_("Not working"), "bad"),
    UNUSED: (_("Not in use"), "info"),
}
Verdict = tuple[str, Message]


class Part(NamedTuple):
    key: str
    state: str
    # For administrators only: it may name hosts and paths.
    detail: Message

    @property
    def label(self) -> Any:
        return LABELS[self.key]

    @property
    def badge(self) -> tuple[Any, str]:
        return _BADGES[self.state]


def examine() -> list[Part]:
    local = {
        "database": _database,
        "migrations": _migrations,
        "storage": _storage,
        "encryption": _encryption,
    }
    return [*(_part(key, probe) for key, probe in local.items()), *_background()]


def recent() -> list[Part]:
    """The result is reused for a short while, because anyone may call the health probe."""
    return _examined_at(int(time.monotonic() // FRESH_SECONDS))


@lru_cache(maxsize=1)
def _examined_at(_period: int) -> list[Part]:
    return examine()


def _part(key: str, probe: Callable[[], Verdict]) -> Part:
    try:
        return Part(key, *probe())
    except Refused as error:
        return Part(key, FAILED, error.message)
    except Exception as error:  # Each backend has errors of its own.
        logger.warning("The health check of %s failed: %s", key, error)
        return Part(key, FAILED, msg("It failed: %(cause)s", cause=logs.hidden(str(error))))


def _database() -> Verdict:
    with connection.cursor() as cursor:
        is_pooled = getattr(cursor.db, "is_pooled", False)
        cursor.execute("SHOW jit" if is_pooled else "SELECT 1")
        if cursor.fetchone() == ("on",):
            return WARNING, msg(
                "Behind a pooler, large queries are slow until you run this in PostgreSQL and "
                "restart the pooler: %(command)s",
                command="ALTER ROLE CURRENT_USER SET jit = off",
            )
    return OK, msg("%(name)s answers.", name=connection.display_name)


def _migrations() -> Verdict:
    if _known_migrations() - MigrationRecorder(connection).applied_migrations().keys():
        raise Refused(msg("The database is not set up for this version. Run the migrate command."))
    return OK, msg("The database is set up for this version.")


@cache
def _known_migrations() -> set[tuple[str, str]]:
    return set(MigrationLoader(None).graph.nodes)


def _storage() -> Verdict:
    # A disk with room for the few bytes below may have none for a day's prices.
    free, folder = min((shutil.disk_usage(one).free // limits.MB, one) for one in _folders())
    little = msg("Only %(size)s MB are free on the disk of %(path)s.", size=free, path=str(folder))
    if free < limits.FREE_MB:
        return FAILED, little
    # Outside the folders, so that nothing takes it for a stored file.
    text = get_random_string(20)
    name = default_storage.save(f"health-{text}", ContentFile(text.encode()))
    try:
        with default_storage.open(name) as stream:
            if stream.read() != text.encode():
                raise Refused(msg("A file came back different from what was written."))
    finally:
        storage.discard(name)
    if default_storage.exists(name):
        raise Refused(msg("A file was written, but could not be removed."))
    if free < 10 * limits.FREE_MB:
        return WARNING, little
    return OK, msg("A file was written, read back and removed.")


def _encryption() -> Verdict:
    if not (name := encryption.current()):
        return OK, msg("No secret is stored yet.")
    encryption.key_named(name)
    if owners := rotation.unreadable():
        return WARNING, rotation.to_replace(owners)
    if rotation.is_unfinished():
        return WARNING, msg("Some secrets are still under an earlier key. Run rotate_key again.")
    return OK, msg("The key %(name)s opens every stored secret.", name=name)


def _folders() -> list[Path]:
    """Where this host writes: uploads and packs pass through the temporary folder."""
    folders = [Path(settings.DATA_DIR), Path(tempfile.gettempdir())]
    if isinstance(default_storage, FileSystemStorage):
        folders.append(Path(default_storage.location))
    if connection.vendor == "sqlite":
        folders.append(Path(connection.settings_dict["NAME"]).parent)
    return [folder for folder in folders if folder.is_dir()]


def _background() -> Iterator[Part]:
    if not settings.REDIS_URL:
        yield Part("redis", UNUSED, msg("REDIS_URL is not set."))
        yield Part("workers", UNUSED, msg("Tasks run inside the server."))
        yield Part("schedule", UNUSED, msg("Run the evening command from cron."))
        return
    seen: list[presence.Process] = []
    given_up: list[str] = []

    def ask() -> Verdict:
        with presence.client() as broker:
            seen.extend(presence.processes(broker))
            given_up.extend(deaths.given_up(broker))
            memory: Any = broker.info("memory")
            waiting = broker.llen(settings.CELERY_TASK_DEFAULT_QUEUE)
        if memory.get("maxmemory_policy", "noeviction") != "noeviction":
            return WARNING, msg("Redis may drop tasks. Set its maxmemory-policy to noeviction.")
        return OK, msg("Tasks waiting: %(count)s.", count=waiting)

    yield _part("redis", ask)
    yield _part("workers", lambda: _workers([one for one in seen if one.kind == presence.WORKER]))
    yield Part("schedule", *_schedule(sum(one.kind == presence.SCHEDULE for one in seen)))
    if given_up:
        cause = msg(
            "These tasks kept killing their worker, and will not start by themselves: %(tasks)s.",
            tasks=", ".join(given_up),
        )
        yield Part("tasks", WARNING, cause)


def _workers(workers: list[presence.Process]) -> Verdict:
    if not workers:
        return FAILED, msg("No worker is up. Start one with: celery -A mam worker")
    ours = presence.setup()
    if strangers := sorted({one.host for one in workers if one.setup != ours}):
        return FAILED, msg(
            "The worker on %(hosts)s has another version, data folder, secret or file storage.",
            hosts=", ".join(strangers),
        )
    if name := encryption.current():
        rotation.require_workers_have(workers, name)
    hosts = ", ".join(sorted({one.host for one in workers}))
    return OK, msg("Workers up: %(count)s, on %(hosts)s.", count=len(workers), hosts=hosts)


def _schedule(count: int) -> Verdict:
    if count == 1:
        return OK, msg("The evening and the periodic tasks are scheduled.")
    return WARNING, msg(
        "Schedulers up: %(count)s. Keep exactly one: celery -A mam beat", count=count
    )
