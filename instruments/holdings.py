"""What each fund held on a day."""

from collections.abc import Collection
from datetime import date
from typing import TypeVar

from django.db.models import OuterRef, Subquery

from instruments.models import Balance, Fund, Portfolio
from instruments.receivables import SeriesSet, Stock
from mam.core.batches import Snapshot

Standing = TypeVar("Standing", Portfolio, Balance, Stock, SeriesSet)


def standing(
    model: type[Standing], snapshot: Snapshot, day: date, fund_ids: Collection[int] | None = None
) -> dict[int, Standing]:
    """Each fund's latest portfolio, balance, stock or series dated up to `day`, by fund id."""
    candidates = snapshot.filter(model.objects.filter(fund=OuterRef("pk"), day__lte=day))
    newest = Subquery(candidates.order_by("-day", "-batch_id").values("pk")[:1])
    funds = Fund.objects.all() if fund_ids is None else Fund.objects.filter(pk__in=fund_ids)
    rows = model.objects.filter(pk__in=funds.annotate(newest=newest).values("newest"))
    return {row.fund_id: row for row in rows}
