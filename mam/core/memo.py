"""Keeping a slow result for as long as what it depends on stays the same."""

import logging
import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar, cast
from weakref import WeakValueDictionary

from django.conf import settings
from django.core.cache.backends.filebased import FileBasedCache

from mam import __version__
from mam.core import audit, bulk

T = TypeVar("T")
_UNKNOWN: Any = object()
logger = logging.getLogger(__name__)


class Memo(Generic[T]):
    """Nothing expires, so `state` must name all that the shared result depends on."""

    def __init__(self, kept: int = 8) -> None:
        self._kept = kept
        self._results: dict[str, T] = {}
        # A key's lock lasts only while a thread holds it or waits for it.
        self._builders: WeakValueDictionary[str, threading.Lock] = WeakValueDictionary()
        # For changing either dictionary. Never held during a build.
        self._lock = threading.Lock()

    def get(self, state: Any, build: Callable[[], T]) -> T:
        """Threads that ask for the same state wait for one build. Other states do not wait."""
        key = audit.digest(state)
        if (known := self._results.get(key, _UNKNOWN)) is not _UNKNOWN:
            return known
        with self._lock:
            builder = self._builders.setdefault(key, threading.Lock())
        with builder:
            if (known := self._results.get(key, _UNKNOWN)) is not _UNKNOWN:
                return known
            result = self._fetch(key, build)
            with self._lock:
                self._results[key] = result
                if len(self._results) > self._kept:
                    del self._results[next(iter(self._results))]
            return result

    @bulk.without_collection()
    def _fetch(self, key: str, build: Callable[[], T]) -> T:
        return build()


class SharedMemo(Memo[T]):
    """Also kept in the data folder, so that one process builds it for all of its host's."""

    def __init__(self, name: str, kept: int, days: int = 3) -> None:
        super().__init__(kept)
        self._name, self._seconds = name, days * 24 * 3600

    @bulk.without_collection()
    def _fetch(self, key: str, build: Callable[[], T]) -> T:
        folder = settings.DATA_DIR / "cache" / self._name
        options = {"MAX_ENTRIES": 2 * self._kept}
        files = FileBasedCache(
            str(folder), {"TIMEOUT": self._seconds, "KEY_PREFIX": __version__, "OPTIONS": options}
        )
        try:
            if (known := files.get(key, _UNKNOWN)) is not _UNKNOWN:
                return cast(T, known)
        except Exception:
            # A damaged file, or one of other code, can fail in any way.
            logger.warning("A file in %s cannot be read, so it is made again.", folder)
        result = build()
        try:
            files.set(key, result)
        except OSError as error:
            logger.warning("Nothing can be kept in %s: %s", folder, error)
        return result
