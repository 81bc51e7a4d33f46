"""How far an import has got. The work only counts; a watcher in another thread does the showing."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from decimal import Decimal

from mam.core.messages import Message, msg

EVERY_SECONDS = 0.3


@dataclass
class Progress:
    files: int = 1
    files_done: int = 0
    name: str = ""
    storing: bool = False
    rows: int = 0
    # Zero where it is not known, as in an archive.
    expected: int = 0

    @property
    def percent(self) -> int:
        """Each file counts alike, half for reading and half for storing."""
        stage = min(self.rows / self.expected, 1) if self.expected else 0
        return min(int(100 * (self.files_done + (self.storing + stage) / 2) / self.files), 99)

    @property
    def words(self) -> Message:
        if not self.name:
            return msg("Looking at the files…")
        if self.storing:
            rows = Decimal(min(self.rows, self.expected))
            return msg("%(name)s: storing. Rows so far: %(rows)s", name=self.name, rows=rows)
        rows = Decimal(self.rows)
        return msg("%(name)s: reading. Rows so far: %(rows)s", name=self.name, rows=rows)


_watched: ContextVar[Progress | None] = ContextVar("progress", default=None)


def current() -> Progress:
    """With nobody watching, one that is thrown away."""
    return _watched.get() or Progress()


def start_stage(name: str, expected: int, *, storing: bool = False) -> None:
    state = current()
    state.name, state.storing, state.rows, state.expected = name, storing, 0, expected


def advance(rows: int) -> None:
    current().rows += rows


@contextmanager
def watch(files: int, show: Callable[[Progress], None]) -> Iterator[Progress]:
    """Call `show` a few times a second. The block counts `files_done`."""
    state, ended = Progress(max(files, 1)), threading.Event()

    def follow() -> None:
        while not ended.wait(EVERY_SECONDS):
            show(state)

    show(state)
    watcher, token = threading.Thread(target=follow, daemon=True), _watched.set(state)
    watcher.start()
    try:
        yield state
    finally:
        _watched.reset(token)
        ended.set()
        watcher.join()
