"""Where the terms or events in force are a person's, and SND says otherwise."""

from collections.abc import Collection
from typing import Any, NamedTuple

from django.db.models import Q

from instruments import resolver
from instruments.models import Asset, Schedule, SndEntry
from mam.core import bulk
from mam.core.batches import CURRENT


class Difference(NamedTuple):
    asset: Asset
    entry: SndEntry
    schedule: Schedule | None
    # Each term's name or "events", its value in force, and SND's.
    terms: list[tuple[str, Any, Any]]

    @property
    def key(self) -> str:
        """It changes with either side, so that nobody takes what they did not see."""
        schedule = self.schedule.pk if self.schedule else 0
        return f"{self.asset.pk}-{self.asset.terms_id}-{schedule}-{self.entry.pk}"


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
        if asset.terms and (terms := list(resolver.disagreements(entry, asset.terms, schedule))):
            found.append(Difference(asset, entry, schedule, terms))
    return found
