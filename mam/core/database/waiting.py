"""How long to wait for SQLite's one writer. A request gives up soon, and other work does not."""

import logging
import threading
import time
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from django.db import OperationalError, connection
from django.utils.translation import gettext

from mam.core.messages import msg

logger = logging.getLogger(__name__)

# Longer than any task may run.
PATIENT_SECONDS = 3600
TOLD_AFTER_SECONDS = 5
# Half of a server's threads. Any further request waits a tenth as long, so some are left to read.
_places = threading.Semaphore(4)


class DatabaseBusy(OperationalError):
    """It is no `Refused`, which a caller could take for a verdict on what was sent."""

    message = msg(
        "The database is busy with a long task, such as an import, so nothing was saved. "
        "Try again in a moment."
    )


@dataclass
class Haste:
    seconds: float
    changes_before: int
    gave_up: bool = False


_haste: ContextVar[Haste | None] = ContextVar("haste", default=None)


@contextmanager
def at_most(seconds: float) -> Iterator[Haste]:
    """Raise `DatabaseBusy` after that wait, unless something was written: that work must end."""
    token = _haste.set(haste := Haste(seconds, _changes()))
    try:
        yield haste
    finally:
        _haste.reset(token)


@contextmanager
def bookkeeping() -> Iterator[None]:
    """What is written inside is not the request's own work, so it may still give up."""
    before = _changes()
    yield
    if haste := _haste.get():
        haste.changes_before += _changes() - before


def further_tries() -> Generator[None, None, None]:
    """One item for each, until the time is up. A try itself waits for a moment."""
    haste, started = _haste.get(), time.monotonic()
    if haste is None or _changes() > haste.changes_before:
        yield from _until(started + TOLD_AFTER_SECONDS)
        # Translated, because whoever runs a command reads it.
        logger.warning(gettext("The database is busy with another writer. Waiting for it to end."))
        yield from _until(started + PATIENT_SECONDS)
        return
    with ExitStack() as stack:
        if has_place := _places.acquire(blocking=False):
            stack.callback(_places.release)
        yield from _until(started + haste.seconds / (1 if has_place else 10))
    haste.gave_up = True


def _until(deadline: float) -> Iterator[None]:
    while time.monotonic() < deadline:
        yield


def _changes() -> int:
    return getattr(connection.connection, "total_changes", 0)
