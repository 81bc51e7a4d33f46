"""Where the terms or events in force are a person's, and SND says otherwise."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from django.db.models import Q

from instruments import resolver
from instruments.models import Asset, AssetTerms, EventRow, Schedule, SndEntry
from instruments.snd import events
from mam.core import bulk
from mam.core.batches import CURRENT

# Beside the names of terms, what else may differ.
EVENTS, BALANCE = "events", "balance"


class Difference(NamedTuple):
    asset: Asset
    entry: SndEntry
    schedule: Schedule | None
    # Each term's name, its value in force, and SND's.
    terms: list[tuple[str, Any, Any]]

    @property
    def key(self) -> str:
        """It changes with either side, so that nobody takes what they did not see."""
        schedule = self.schedule.pk if self.schedule else 0
        return f"{self.asset.pk}-{self.asset.terms_id}-{schedule}-{self.entry.pk}"


def disagreements(
    entry: SndEntry, terms: AssetTerms, schedule: Schedule | None
) -> Iterator[tuple[str, Any, Any]]:
    """Each term in force that is not SND's: its name, its value, and SND's."""
    theirs = entry.as_terms()
    for name in resolver.differing(terms, theirs):
        if name not in resolver.NOT_IN_SND:
            yield name, getattr(terms, name), getattr(theirs, name)
    rows = schedule.rows if schedule else []
    if rows == entry.rows:
        return
    if entry.agenda_day:
        yield EVENTS, rows, entry.rows
    # Without an agenda SND's events are mostly assumed, and only its balance is a fact.
    elif entry.balance and entry.balance_day and _shows_the_balance(entry, terms, rows):
        owed = events.owed_on(terms, rows, entry.balance_day)
        if not events.agree(terms, rows, entry.balance, entry.balance_day):
            yield BALANCE, owed, entry.balance


def _shows_the_balance(entry: SndEntry, terms: AssetTerms, rows: list[EventRow]) -> bool:
    """Whether amortisations alone should give SND's balance. Incorporated interest adds to it."""
    plain = all(kind in events.MODELLED for _, kind, _ in rows)
    return plain and not (terms.amortises_balance or terms.grace_end or "balance" in entry.assumed)


def differences(asset_ids: Collection[int] | None = None) -> list[Difference]:
    """In order of code."""
    listed = CURRENT.filter(Schedule.objects.filter(from_snd=False)).values("asset")
    assets = Asset.objects.filter(
        Q(terms__corrected__isnull=True) | ~Q(terms__corrected=[]) | Q(pk__in=listed),
        pk__in=CURRENT.filter(SndEntry.objects.all()).values("asset"),
    )
    if asset_ids is not None:
        assets = assets.filter(pk__in=bulk.among(asset_ids))
    entered = list(assets.select_related("terms__issuer").order_by("code"))
    ids = [asset.pk for asset in entered]
    entries = resolver.latest(SndEntry.objects.all(), ids)
    schedules = resolver.latest(Schedule.objects.all(), ids)
    found = []
    for asset in entered:
        entry, schedule = entries[asset.pk], schedules.get(asset.pk)
        if asset.terms and (terms := list(disagreements(entry, asset.terms, schedule))):
            found.append(Difference(asset, entry, schedule, terms))
    return found
