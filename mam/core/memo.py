"""Keeping a slow result in this process for as long as what it depends on stays the same."""

import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar
from weakref import WeakValueDictionary

from mam.core import audit

T = TypeVar("T")
_UNKNOWN: Any = object()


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
            result = build()
            with self._lock:
                self._results[key] = result
                if len(self._results) > self._kept:
                    del self._results[next(iter(self._results))]
            return result
