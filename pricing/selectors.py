"""Reading the results of runs."""

from collections.abc import Collection, Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Max, Q, QuerySet

from instruments.models import Asset, Fund, Position
from mam.core import bulk
from mam.core.models import User
from mam.core.roles import STAFF
from pricing.models import FundValue, Price, Publication, Run, RunStatus
from pricing.publishing.selectors import (
    price_is_out,
    publication_of,
    standing_publications,
    value_is_out,
)
from pricing.valuation.lot_arrays import lot_value
from pricing.valuation.marks import worth
from pricing.valuation.tally import ZERO


def standing_runs() -> QuerySet[Run]:
    """The run that speaks for each day: the published one, else its latest finished one."""
    unpublished = Run.objects.filter(status=RunStatus.DONE).exclude(
        day__in=Publication.objects.values("day")
    )
    latest = unpublished.values("day").annotate(last=Max("pk"))
    published = standing_publications().values("run")
    return Run.objects.filter(Q(pk__in=latest.values("last")) | Q(pk__in=published))


def run_of(day: date | None) -> Run | None:
    """The latest finished run of `day`, or of the last day priced, published or not."""
    runs = Run.objects.filter(status=RunStatus.DONE)
    return (runs.filter(day=day) if day else runs).order_by("day", "pk").last()


def standing_run(day: date | None) -> Run | None:
    """The standing run of `day`, or of the last day priced."""
    run = run_of(day)
    publication = publication_of(run.day) if run else None
    return publication.run if publication else run


def run_for(viewer: User, day: date | None) -> Run | None:
    """`standing_run` for staff. A reader has published days only."""
    if viewer.has_role(STAFF):
        return standing_run(day)
    publication = publication_of(day)
    return publication.run if publication else None


def prices_for(viewer: User) -> QuerySet[Price]:
    """The prices that this person may see, each with `is_out`."""
    prices = Price.objects.annotate(is_out=price_is_out())
    return prices if viewer.has_role(STAFF) else prices.filter(is_out=True)


def values_for(viewer: User) -> QuerySet[FundValue]:
    """The fund values that this person may see, each with `is_out`."""
    values = FundValue.objects.annotate(is_out=value_is_out())
    return values if viewer.has_role(STAFF) else values.filter(is_out=True)


def prices_of(asset: Asset, viewer: User) -> QuerySet[Price]:
    """One price a day, newest first."""
    prices = prices_for(viewer).filter(asset=asset, run__in=standing_runs())
    return prices.select_related("run").order_by("-run__day")


def values_of(fund: Fund, viewer: User) -> QuerySet[FundValue]:
    """One value a day, newest first."""
    values = values_for(viewer).filter(fund=fund, run__in=standing_runs())
    return values.select_related("run").order_by("-run__day")


class Line(NamedTuple):
    """A lot with its value, which is None while the asset has no price."""

    position: Position
    price: Price | None
    pu: Decimal | None
    value: Decimal | None
    # Why this fund does not use the asset's price, if it does not.
    basis: str = ""

    @property
    def market_value(self) -> Decimal | None:
        unit = worth(self.price) if self.price else None
        return None if unit is None else lot_value(self.position.quantity, unit)


def lines_of(
    fund_value: FundValue, withheld: Collection[int] = (), only: int | None = None
) -> Iterator[Line]:
    """A fund's lots, or those of one asset, by code, as if those in `withheld` had no price."""
    if fund_value.portfolio_id is None:
        return
    positions = Position.objects.filter(portfolio=fund_value.portfolio_id)
    if only:
        positions = positions.filter(asset=only)
    lots = list(bulk.instances(positions))
    held = bulk.among({lot.asset_id for lot in lots})
    prices = Price.objects.filter(run=fund_value.run_id, asset__in=held)
    by_asset = {price.asset_id: price for price in bulk.instances(prices)}
    assets = {asset.pk: asset for asset in bulk.instances(Asset.objects.filter(pk__in=held))}
    own = {pk: (Decimal(pu), basis) for pk, pu, basis, *_ in fund_value.own_prices or ()}
    own_worth = {row[0]: Decimal(row[3]) for row in fund_value.own_prices or () if row[3:]}
    troubled = {asset_id for asset_id, _ in fund_value.problems}
    for position in sorted(lots, key=lambda lot: (assets[lot.asset_id].code, lot.pk)):
        position._state.fields_cache["asset"] = assets[position.asset_id]
        price = None if position.asset_id in withheld else by_asset.get(position.asset_id)
        pu, basis = own.get(position.pk, (price.pu if price else None, ""))
        unit = worth(price) if price and not basis else own_worth.get(position.pk, pu)
        if unit == 0 and position.asset_id in troubled:
            # A future that has its quote and no known adjustment.
            yield Line(position, price, pu, None)
        elif unit is not None:
            yield Line(position, price, pu, lot_value(position.quantity, unit), basis)
        else:
            gone = position.asset_id in fund_value.redeemed or not position.quantity
            yield Line(position, price, None, ZERO if gone else None)
