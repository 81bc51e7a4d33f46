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
    # Shares of all the bytes: of the files that are done, and of the one at hand.
    done: float = 0
    share: float = 1
    name: str = ""
    storing: bool = False
    rows: int = 0
    # Zero where it is not known, as in an archive.
    expected: int = 0
    # Which of how many files is at hand.
    number: int = 1
    files: int = 1

    @property
    def percent(self) -> int:
        """Each file counts by its size, half for reading and half for storing."""
        stage = min(self.rows / self.expected, 1) if self.expected else 0
        return min(int(100 * (self.done + self.share * (self.storing + stage) / 2)), 99)

    @property
    def words(self) -> Message:
        if self.files == 1:
            return self._stage
        if not self.name:
            return msg(
                "Looking at the files: %(number)s of %(count)s",
                number=self.number,
                count=self.files,
            )
        return msg(
            "File %(number)s of %(count)s. %(stage)s",
            number=self.number,
            count=self.files,
            stage=self._stage,
        )

    @property
    def _stage(self) -> Message:
        if not self.name:
            return msg("Looking at the files…")
        if self.storing:
            rows = Decimal(min(self.rows, self.expected))
            return msg("%(name)s: storing. Rows so far: %(rows)s", name=self.name, rows=rows)
        rows = Decimal(self.rows)
        return msg("%(name)s: reading. Rows so far: %(rows)s", name=self.name, rows=rows)


_watched: ContextVar[Progress | None] = ContextVar("progress", default=None)


def current() -> Progress:
    """The progress to update. If nobody is watching, a new one that is never shown."""
    return _watched.get() or Progress()


def start_file(number: int, files: int, done: float = 0, share: float = 0) -> None:
    state = current()
    state.number, state.files, state.done, state.share = number, files, done, share


def start_stage(name: str, expected: int, *, storing: bool = False) -> None:
    state = current()
    state.name, state.storing, state.rows, state.expected = name, storing, 0, expected


def advance(rows: int) -> None:
    current().rows += rows


@contextmanager
def watch(show: Callable[[Progress], None], state: Progress | None = None) -> Iterator[Progress]:
    """Call `show` a few times a second. `state` is where an earlier watch left off."""
    state, ended = state or Progress(), threading.Event()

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
