"""The last close or quota that a snapshot knows up to a day. The row's `day` tells its age."""

from collections.abc import Collection
from datetime import date
from typing import Any, TypeVar

from django.db.models import Model, QuerySet, Window
from django.db.models.functions import RowNumber

from mam.core.batches import Snapshot
from marketdata.models import FundQuota, ListedClose

M = TypeVar("M", bound=Model)

# A ticker is in one of these. Odd lots, exercises and forwards are not its price.
PRICED_MARKETS = (ListedClose.Market.CASH, ListedClose.Market.CALL, ListedClose.Market.PUT)


def last_closes(snapshot: Snapshot, day: date, codes: Collection[str]) -> dict[str, ListedClose]:
    """By ticker, for the spot market and options."""
    rows = ListedClose.objects.filter(code__in=codes, market__in=PRICED_MARKETS).exclude(close=None)
    return {row.code: row for row in _last(snapshot, day, rows, "code")}


def last_quotas(
    snapshot: Snapshot, day: date, cnpjs: Collection[str]
) -> dict[tuple[str, str], FundQuota]:
    """By CNPJ and subclass, which is blank where the class has none."""
    rows = _last(snapshot, day, FundQuota.objects.filter(cnpj__in=cnpjs), "cnpj", "subclass")
    return {(row.cnpj, row.subclass): row for row in rows}


def _last(snapshot: Snapshot, day: date, rows: QuerySet[M], *key: str) -> QuerySet[M]:
    place = Window(RowNumber(), partition_by=key, order_by=("-day", "-batch_id", "-pk"))
    seen: QuerySet[Any] = snapshot.filter(rows).filter(day__lte=day)
    return seen.annotate(place=place).filter(place=1)
