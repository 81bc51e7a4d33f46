"""Which records an integrity check reads, and how far it has got.

A check loops over `due` or `due_ids`. They give everything, unless a `Reading` is under way that
asks only for what is new and some shares of the old, or that goes on from where it stopped.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, Generic, TypeVar

from django.db.models import F, Model, Q, QuerySet
from django.db.models.lookups import In
from pydantic import BaseModel

from mam.core.messages import Message, msg
from mam.core.models import AuditEvent

# A record's share is its id modulo this, and each calendar day has one share.
NIGHTS = 30
_PAGE = 500
# A row's time is from before its commit. Only the log's numbers follow the order of commits.
_LONGEST_TRANSACTION = timedelta(hours=2)

M = TypeVar("M", bound=Model)
T = TypeVar("T")


class Part(BaseModel):
    """What came after an event and a time, and these shares of the rest."""

    after_event: int
    after_time: datetime
    shares: list[int]


class Place(BaseModel):
    # What each check that passed said, by its name.
    passed: dict[str, dict[str, Any]] = {}
    # The last id that was read in each loop of the check at hand.
    last_ids: dict[str, int] = {}


@dataclass
class Reading:
    """One pass over the checks. With no `part`, it reads everything."""

    part: Part | None = None
    place: Place = field(default_factory=Place)
    # Called after each record and each check. It may raise, to stop the reading there.
    on_progress: Callable[["Reading"], None] = lambda reading: None
    name: str = ""
    step: int = 1
    steps: int = 1
    loops: int = 0
    done: int = 0
    total: int = 0

    @property
    def percent(self) -> int:
        within = min(self.done / self.total, 1) if self.total else 0
        return min(int(100 * (self.step - 1 + within) / self.steps), 99)

    @property
    def words(self) -> Message:
        return msg(
            "Step %(step)s of %(steps)s. Records read in it: %(done)s of %(total)s.",
            step=self.step,
            steps=self.steps,
            done=self.done,
            total=self.total,
        )

    @contextmanager
    def at(self, name: str, step: int, steps: int) -> Iterator[None]:
        self.name, self.step, self.steps = name, step, steps
        self.loops = self.done = self.total = 0
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)


_current: ContextVar[Reading | None] = ContextVar("reading", default=None)


class Due(Generic[T]):
    """Records in order of id. Its length includes those read before an interruption."""

    def __init__(self, count: int, after: Callable[[int | None], tuple[int, Iterable[T]]]) -> None:
        """`after` gives how many records follow an id, and those records."""
        self._count, self._after, self._reading = count, after, _current.get() or Reading()
        self._reading.loops += 1
        self._loop = f"{self._reading.name} {self._reading.loops}"

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[T]:
        reading = self._reading
        left, records = self._after(reading.place.last_ids.get(self._loop))
        reading.done, reading.total = max(self._count - left, 0), self._count
        for record in records:
            yield record
            pk: Any = getattr(record, "pk", record)
            reading.place.last_ids[self._loop] = pk
            reading.done += 1
            reading.on_progress(reading)


def due(rows: QuerySet[M], stored_at: str = "") -> Due[M]:
    """The rows to read now: audit events, or rows whose field `stored_at` tells which are new."""
    if part := _part():
        if rows.model is AuditEvent:
            new = Q(pk__gt=part.after_event)
        else:
            new = Q(**{f"{stored_at}__gte": part.after_time - _LONGEST_TRANSACTION})
        # SQL's remainder of a negative id is negative, and would be in no share.
        is_due = new | Q(In(F("pk") % NIGHTS, part.shares)) | Q(pk__lt=0)
        rows = rows.filter(is_due)
    count = rows.count()

    def after(last: int | None) -> tuple[int, Iterable[M]]:
        return count if last is None else rows.filter(pk__gt=last).count(), _in_pages(rows, last)

    return Due(count, after)


def due_ids(ids: Collection[int], events: QuerySet[AuditEvent] | None = None) -> Due[int]:
    """The ids to read now. The new ones are the subjects of the new among `events`."""
    if part := _part():
        new = set() if events is None else subjects(events.filter(pk__gt=part.after_event))
        ids = [pk for pk in ids if pk in new or pk % NIGHTS in part.shares]

    def after(last: int | None) -> tuple[int, Iterable[int]]:
        left = sorted(pk for pk in ids if last is None or pk > last)
        return len(left), left

    return Due(len(ids), after)


def subjects(events: QuerySet[AuditEvent]) -> set[int]:
    return set(map(int, events.values_list("subject_id", flat=True)))


def _part() -> Part | None:
    reading = _current.get()
    return reading.part if reading else None


def _in_pages(rows: QuerySet[M], last: int | None) -> Iterator[M]:
    """No cursor stays open, since the reading writes its place between two rows."""
    while True:
        page = list((rows if last is None else rows.filter(pk__gt=last)).order_by("pk")[:_PAGE])
        yield from page
        if len(page) < _PAGE:
            return
        last = page[-1].pk
