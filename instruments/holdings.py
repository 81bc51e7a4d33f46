"""What each fund held on a day."""

from collections.abc import Collection
from datetime import date
from functools import lru_cache
from typing import Any, TypeVar

from django.db.models import OuterRef, QuerySet, Subquery
from django.db.models.expressions import RawSQL

from instruments.merges import Merges
from instruments.models import (
    Balance,
    Fund,
    FundClosure,
    MinimumSubordination,
    Portfolio,
    Position,
    SeriesSet,
    Stock,
    SubclassSet,
)
from mam.core import bulk
from mam.core.batches import Snapshot

Standing = TypeVar(
    "Standing", Portfolio, Balance, Stock, SeriesSet, MinimumSubordination, SubclassSet
)


def standing(
    model: type[Standing], snapshot: Snapshot, day: date, fund_ids: Collection[int] | None = None
) -> dict[int, Standing]:
    """Each fund's latest portfolio, balance, stock or the like dated up to `day`, by fund id."""
    rows = model.objects.filter(pk__in=standing_ids(model, snapshot, day, fund_ids))
    return {row.fund_id: row for row in bulk.instances(rows)}


def standing_ids(
    model: type[Standing], snapshot: Snapshot, day: date, fund_ids: Collection[int] | None = None
) -> QuerySet[Any]:
    """The ids of `standing`, as a subquery."""
    candidates = snapshot.filter(model.objects.filter(fund=OuterRef("pk"), day__lte=day))
    newest = Subquery(candidates.order_by("-day", "-batch_id").values("pk")[:1])
    funds = Fund.objects.all() if fund_ids is None else Fund.objects.filter(pk__in=fund_ids)
    funds = funds.exclude(pk__in=_closed_ids(snapshot, day))
    return funds.annotate(newest=newest).values("newest")


def standing_lots(snapshot: Snapshot, day: date) -> QuerySet[Position]:
    """The lots of each fund's latest portfolio up to `day`, with no twin as their asset."""
    portfolios = standing_ids(Portfolio, snapshot, day)
    return Merges.of(snapshot).rows(Position).filter(portfolio__in=portfolios)


def fund_closures(snapshot: Snapshot, day: date) -> QuerySet[FundClosure]:
    """One for each fund that is closed on `day`. Such a fund holds nothing, and is not valued."""
    return snapshot.winning(FundClosure.objects.filter(day__lte=day), "fund").filter(closed=True)


@lru_cache(maxsize=64)
def _closed_ids(snapshot: Snapshot, day: date) -> RawSQL:
    """Only the SQL is kept: a day asks for it many times, and Django is slow to write it."""
    return RawSQL(*fund_closures(snapshot, day).values("fund").query.sql_with_params())
