"""Listed events that repay a paper which both a later position and SND's register still show.

Two independent records then stand against one, so SND's events price the paper, and a check says
so. Where either is lacking, the list stands and a fund that still holds the paper is incomplete.
"""

from collections.abc import Callable, Iterable
from copy import copy
from datetime import date
from typing import NamedTuple

from django.db.models import Max, QuerySet

from instruments.models import Position, Schedule, SndEntry
from instruments.snd.events import repaid_on
from mam.core.batches import Snapshot
from mam.core.bulk import among


class Contest(NamedTuple):
    repaid_on: date
    # The later days on which a position listed it, and SND showed it as owed.
    held_on: date
    owed_on: date
    entry: SndEntry

    def in_place_of(self, listed: Schedule) -> Schedule:
        """A copy with SND's events and file. It is never stored."""
        schedule = copy(listed)
        schedule.events, schedule.batch_id = self.entry.events, self.entry.batch_id
        return schedule


def contests(
    schedules: Iterable[Schedule],
    snapshot: Snapshot,
    day: date,
    standing_lots: Callable[[], QuerySet[Position]],
) -> dict[int, Contest]:
    """By asset id. It asks the database only if a person's list has repaid one of these papers."""
    repaid = {
        one.asset_id: end
        for one in schedules
        if not one.from_snd and (end := repaid_on(one.events, day))
    }
    if not repaid:
        return {}
    entries = snapshot.filter(SndEntry.objects.filter(asset__in=among(repaid)))
    latest = {entry.asset_id: entry for entry in entries.order_by("batch_id", "pk")}
    owed = {
        pk: shown
        for pk, entry in latest.items()
        if (shown := entry.owed_until) and shown > repaid[pk] and not repaid_on(entry.events, day)
    }
    if not owed:
        return {}
    lots = standing_lots().filter(asset__in=among(owed)).order_by()
    return {
        pk: Contest(repaid[pk], held, owed[pk], latest[pk])
        for pk, held in lots.values_list("asset").annotate(Max("portfolio__day"))
        if held > repaid[pk]
    }
