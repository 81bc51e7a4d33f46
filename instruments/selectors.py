"""The register as it stands today, for pages and forms."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from typing import Any, TypeVar

from django.db.models import OuterRef, QuerySet, Subquery

from instruments.holdings import fund_closures, standing_ids
from instruments.merges import Merges
from instruments.models import Asset, Balance, Fund, FundTerms, Portfolio, Position
from instruments.visibility import listed_for
from mam.core.batches import CURRENT
from mam.core.models import Observation, User
from mam.core.roles import STAFF
from mam.core.visibility import period_of, visible

Row = TypeVar("Row", bound=Observation)


def in_force(rows: QuerySet[Row]) -> Row | None:
    """The winner among the versions of one key."""
    return CURRENT.filter(rows).order_by("batch_id", "pk").last()


def fund_terms(fund: Fund) -> FundTerms:
    return in_force(fund.versions.all()) or FundTerms(fund=fund)


def holders(asset: Asset, viewer: User | None = None) -> list[tuple[Portfolio, Decimal]]:
    """The funds' latest portfolios that hold the asset, each with its quantity over all lots."""
    own = Position.objects.filter(asset__in=Merges.of().family(asset))
    latest: Any
    if viewer is None or viewer.has_role(STAFF):
        latest = standing_ids(Portfolio, CURRENT, date.max)
    else:
        seen = listed_for(viewer, Portfolio.objects.filter(fund=OuterRef("pk")))
        last = Subquery(seen.order_by("-day", "-pk").values("pk")[:1])
        latest = Fund.objects.values_list(last)
    held: dict[Portfolio, Decimal] = defaultdict(Decimal)
    lots = own.filter(portfolio__in=latest).select_related("portfolio__fund")
    for lot in lots.order_by("portfolio__fund__key"):
        held[lot.portfolio] += lot.quantity
    return list(held.items())


def funds_with_dates(viewer: User | None = None) -> QuerySet[Fund]:
    """Each fund with the dates of its latest portfolio and balance, and of its closing."""

    def latest_day(model: Any) -> Subquery:
        rows = model.objects.filter(fund=OuterRef("pk"))
        if viewer and not viewer.has_role(STAFF):
            rows = listed_for(viewer, rows)
        else:
            rows = CURRENT.filter(rows)
        return Subquery(rows.order_by("-day").values("day")[:1])

    until = period_of(viewer)[1] if viewer else date.max
    closed = fund_closures(CURRENT, until).filter(fund=OuterRef("pk")).values("day")
    return (
        visible(viewer, Fund.objects.all())
        .annotate(
            portfolio_day=latest_day(Portfolio),
            balance_day=latest_day(Balance),
            closed_from=Subquery(closed),
        )
        .order_by("key")
    )
