"""How far an upload's import has got, told by its worker to whichever process shows the page."""

from contextlib import suppress
from dataclasses import asdict
from datetime import timedelta
from functools import cache

from django.conf import settings
from django.core.cache.backends.base import BaseCache
from django.core.cache.backends.filebased import FileBasedCache
from django.core.cache.backends.redis import RedisCache
from django.utils import timezone
from redis import RedisError

from mam.core import progress
from mam.core.models import Upload

# An upload is cleared after this long, so no worker is awaited any longer.
KEPT_FOR = timedelta(days=1)
# An import that has given no sign of life for this long has died.
SILENCE_SECONDS = 45


@cache
def _board(redis_url: str) -> BaseCache:
    """Where progress is kept: outside the database, as the import's transaction would hide it."""
    common = {"TIMEOUT": SILENCE_SECONDS, "KEY_PREFIX": settings.CELERY_TASK_DEFAULT_QUEUE}
    if redis_url:
        return RedisCache(redis_url, common | {"OPTIONS": settings.REDIS_LIMITS})
    return FileBasedCache(str(settings.DATA_DIR / "progress"), common)


def _key(upload: Upload) -> str:
    return f"upload:{upload.pk}:{upload.started_at.timestamp()}"


def publish(upload: Upload, state: progress.Progress) -> None:
    with suppress(RedisError, OSError):
        _board(settings.REDIS_URL).set(_key(upload), asdict(state))


class Pulse:
    """A worker's signs of life. It knows if they ever stopped for long enough to look dead."""

    def __init__(self, upload: Upload) -> None:
        self._upload, self._last, self._lapsed = upload, timezone.now(), False

    def beat(self, state: progress.Progress) -> None:
        self._lapsed, self._last = self.has_lapsed, timezone.now()
        publish(self._upload, state)

    @property
    def has_lapsed(self) -> bool:
        return self._lapsed or (timezone.now() - self._last).total_seconds() > SILENCE_SECONDS


def progress_of(upload: Upload) -> progress.Progress | None:
    """None once it has ended, whether it finished or was interrupted."""
    if upload.finished_at:
        return None
    age = timezone.now() - upload.started_at
    try:
        if published := _board(settings.REDIS_URL).get(_key(upload)):
            return progress.Progress(**published)
        queued = bool(settings.REDIS_URL) and not upload.taken_at
    except RedisError:
        queued = True
    patience = KEPT_FOR if queued else timedelta(seconds=0 if upload.taken_at else SILENCE_SECONDS)
    return progress.Progress() if age < patience else None
