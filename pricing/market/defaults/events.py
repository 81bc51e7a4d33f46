"""Which events stand, once corrections and undoings are taken into account."""

from collections.abc import Collection, Iterable

from mam.core import bulk
from mam.core.batches import Snapshot
from pricing.models import CaseEvent


def standing_events(
    snapshot: Snapshot, asset_ids: Collection[int] | None = None
) -> list[CaseEvent]:
    """By day, and within a day as first recorded. A correction takes its event's place."""
    rows = snapshot.filter(CaseEvent.objects.all())
    return standing_among(
        rows if asset_ids is None else rows.filter(asset__in=bulk.among(asset_ids))
    )


def standing_among(rows: Iterable[CaseEvent]) -> list[CaseEvent]:
    latest = {row.original: row for row in sorted(rows, key=lambda row: (row.batch_id, row.pk))}
    standing = (row for row in latest.values() if not row.undone)
    return sorted(standing, key=lambda row: (row.day, row.original))
