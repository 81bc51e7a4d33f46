"""Keeping a slow result in this process for as long as what it depends on stays the same."""

import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from mam.core import audit

T = TypeVar("T")


class Memo(Generic[T]):
    """Nothing expires, so `state` must name all that the shared result depends on."""

    def __init__(self, kept: int = 8) -> None:
        self._kept = kept
        self._results: dict[str, T] = {}
        self._turn = threading.Lock()

    def get(self, state: Any, build: Callable[[], T]) -> T:
        key = audit.digest(state)
        if (known := self._results.get(key)) is not None:
            return known
        # People who ask together wait for one answer.
        with self._turn:
            if key not in self._results:
                self._results[key] = build()
                if len(self._results) > self._kept:
                    del self._results[next(iter(self._results))]
            return self._results[key]
