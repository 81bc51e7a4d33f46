"""The last close that a snapshot knows up to a day. The row's `day` tells its age."""

from collections.abc import Collection
from datetime import date
from typing import Any

from django.db.models import QuerySet, Window
from django.db.models.functions import RowNumber

from mam.core.batches import Snapshot
from marketdata.models import ListedClose

# A ticker is in one of these. Odd lots, exercises and forwards are not its price.
PRICED_MARKETS = (ListedClose.Market.CASH, ListedClose.Market.CALL, ListedClose.Market.PUT)


def last_closes(snapshot: Snapshot, day: date, codes: Collection[str]) -> dict[str, ListedClose]:
    """By ticker, for the spot market and options."""
    rows = ListedClose.objects.filter(code__in=codes, market__in=PRICED_MARKETS).exclude(close=None)
    place = Window(RowNumber(), partition_by="code", order_by=("-day", "-batch_id", "-pk"))
    seen: QuerySet[Any] = snapshot.filter(rows).filter(day__lte=day)
    return {row.code: row for row in seen.annotate(place=place).filter(place=1)}
