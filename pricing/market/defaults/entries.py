"""A default event as it is given, and the stored one that it repeats. Nothing here writes."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.utils import timezone

from instruments.models import Asset
from mam.core.batches import CURRENT
from mam.core.calendars import FIRST_DAY
from pricing.market.defaults.events import standing_among
from pricing.models import CaseEvent
from pricing.models import CaseEventKind as Kind

# A day may have several events of these kinds, so their notes tell them apart.
_TOLD_BY_NOTE = (Kind.GUARANTEE, Kind.COLLECTION)


class Entry(NamedTuple):
    """An event as a form, a file or a program gives it."""

    asset: Asset
    kind: str
    day: date
    note: str
    # Per unit. Left out, it is what the terms say was due.
    amount: Decimal | None = None
    # For a recovery. True with no amount is all that is overdue, and with an amount it drops what
    # rounding left. False keeps that owed. None is refused where the difference matters.
    in_full: bool | None = None
    # The stored event that this one corrects.
    corrects: CaseEvent | None = None


def day_of(entry: Entry) -> date:
    """A payment is missed on the business day on which it should have come."""
    if entry.kind == Kind.MISSED and FIRST_DAY < entry.day <= timezone.localdate():
        return CURRENT.calendar(entry.day).following(entry.day)
    return entry.day


def key_of(entry: Entry) -> tuple[Any, ...]:
    """Equal in the entries of a file or a request that are about the same event."""
    note = entry.note.strip() if entry.kind in _TOLD_BY_NOTE else ""
    return entry.asset.pk, entry.kind, day_of(entry), note


def events_repeated_by(entries: Sequence[Entry]) -> list[CaseEvent | None]:
    """For each entry, the last row of the event that it repeats, even if that was moved or undone.

    So sending an event again never counts it twice.
    """
    found = CaseEvent.objects.filter(asset__in={entry.asset.pk for entry in entries})
    rows = list(CURRENT.filter(found).select_related("asset").order_by("batch_id", "pk"))
    latest = {row.original: row for row in rows}
    repeated: dict[tuple[Any, ...], list[CaseEvent]] = defaultdict(list)
    for row in (*rows, *standing_among(rows)):
        repeated[key_of(Entry(row.asset, row.kind, row.day, row.note))].append(latest[row.original])
    # Forms may have recorded several recoveries on one day.
    return [
        max(reversed(repeated[key_of(one)]), key=lambda row: says_the_same(one, row), default=None)
        for one in entries
    ]


def says_the_same(entry: Entry, event: CaseEvent) -> bool:
    return (
        not event.undone
        and (entry.kind, day_of(entry)) == (event.kind, event.day)
        and entry.amount in (None, event.amount)
        and entry.in_full in (None, event.in_full)
    )
