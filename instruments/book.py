"""The book: the papers that the house answers for. SND's register brings thousands of others."""

from datetime import date

from instruments.holdings import standing_lots
from instruments.models import AssetTerms, SndEntry, Watch
from mam.core import bulk
from mam.core.batches import Snapshot


def outside(snapshot: Snapshot, day: date) -> set[int]:
    """The ids of the assets that only SND brought, and that nobody holds or watches on `day`."""
    entries = snapshot.filter(SndEntry.objects.all()).values("asset")
    if not entries.exists():
        return set()
    versions = snapshot.filter(AssetTerms.objects.filter(asset__in=entries))
    typed = versions.filter(corrected__isnull=True).values_list("asset", flat=True)
    brought = set(entries.values_list("asset", flat=True)) - set(typed)
    lots = standing_lots(snapshot, day)
    held = lots.filter(asset__in=bulk.among(brought)).values_list("asset", flat=True).distinct()
    return brought - set(held) - watched(snapshot, day)


def watched(snapshot: Snapshot, day: date) -> set[int]:
    rows = snapshot.filter(Watch.objects.filter(day__lte=day)).order_by("day", "batch_id")
    return {pk for pk, is_on in dict(rows.values_list("asset", "watched")).items() if is_on}
