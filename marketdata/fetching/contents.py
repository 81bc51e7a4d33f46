"""A feed has arrived when what the book needs is in it. This says what it still lacks."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from django.db.models import Max, QuerySet
from django.utils import timezone

from instruments.products import AssetClass
from mam.core.batches import CURRENT
from mam.core.importing.report import listed
from mam.core.messages import Message, msg
from mam.core.models import Batch
from marketdata.fetching import book

# An older file says little of what the publisher lists today.
_REMEMBERED = timedelta(10)
# With fewer names than this share of the last file's, it is a part of the day's file.
_WHOLE = 0.9


class Shortfall(NamedTuple):
    """The codes, curves or series that the book needs of a feed, and that have not come."""

    names: tuple[str, ...] = ()
    # When the publisher is taken to have dropped them.
    dropped_at: datetime | None = None

    @property
    def is_open(self) -> bool:
        """Whether they may still come."""
        return bool(self.names) and not (self.dropped_at and self.dropped_at <= timezone.now())

    @property
    def message(self) -> Message:
        about = {"count": len(self.names), "names": listed(self.names)}
        if self.is_open:
            return msg("Still lacking (%(count)s): %(names)s.", **about)
        return msg("No longer listed (%(count)s): %(names)s.", **about)


@dataclass(frozen=True, kw_only=True)
class Contents:
    """What a feed lists each day.

    A name is expected only if the publisher's last file had it. So one that the publisher never
    lists is not waited for, and one that it drops is missed on a single day.
    """

    # Rows with a `day`, whichever file brought them, and the field that names each.
    rows: Callable[[], QuerySet[Any]]
    name: str
    # Of some names, those that the book needs on a day.
    needed: Callable[[date, Collection[str]], set[str]] = book.live_papers
    # With no earlier file to go by, the book's assets of these classes are expected, unless the
    # feed's own file has come and `is_released_once`.
    classes: tuple[AssetClass, ...] = ()
    # Such a publisher drops a few papers each week, so a whole file is given only `PATIENCE`.
    is_released_once: bool = False

    PATIENCE = timedelta(minutes=30)

    def shortfall(self, day: date, came: Batch | None, is_own: bool) -> Shortfall:
        rows = CURRENT.filter(self.rows())
        earlier = rows.filter(day__gte=day - _REMEMBERED, day__lt=day)
        last = earlier.aggregate(last=Max("day"))["last"]
        if last:
            expected = self._names(rows.filter(day=last))
        elif came and self.classes and not (is_own and self.is_released_once):
            expected = book.registered(*self.classes)
        else:
            return Shortfall()
        present = self._names(rows.filter(day=day))
        names = self.needed(day, expected - present) if expected - present else ()
        if came and self.is_released_once and len(present) >= _WHOLE * len(expected):
            return Shortfall(tuple(sorted(names)), came.created_at + self.PATIENCE)
        return Shortfall(tuple(sorted(names)))

    def _names(self, rows: QuerySet[Any]) -> set[str]:
        return set(rows.values_list(self.name, flat=True))
