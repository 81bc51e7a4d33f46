"""Reading the results of runs."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Max, QuerySet

from instruments.models import Asset, Fund, Position
from pricing.models import FundValue, Price, Run, RunStatus
from pricing.valuation import ZERO, lot_value


def standing_runs() -> QuerySet[Run]:
    """The run that speaks for each day: its latest finished one."""
    latest = Run.objects.filter(status=RunStatus.DONE).values("day").annotate(last=Max("pk"))
    return Run.objects.filter(pk__in=latest.values("last"))


def run_of(day: date | None) -> Run | None:
    """The standing run of `day`, or of the last day priced."""
    runs = Run.objects.filter(status=RunStatus.DONE)
    return (runs.filter(day=day) if day else runs).order_by("day", "pk").last()


def prices_of(asset: Asset) -> QuerySet[Price]:
    """One price a day, newest first."""
    return asset.prices.filter(run__in=standing_runs()).select_related("run").order_by("-run__day")


def values_of(fund: Fund) -> QuerySet[FundValue]:
    """One value a day, newest first."""
    values = fund.valuations.filter(run__in=standing_runs())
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
        if self.price is None or self.price.pu is None:
            return None
        return lot_value(self.position.quantity, self.price.pu)


def lines_of(fund_value: FundValue) -> Iterator[Line]:
    """A fund's lots, by asset code."""
    if fund_value.portfolio_id is None:
        return
    positions = Position.objects.filter(portfolio=fund_value.portfolio_id)
    prices = Price.objects.filter(run=fund_value.run_id, asset__in=positions.values("asset"))
    by_asset = {price.asset_id: price for price in prices.select_related("terms__issuer")}
    own = {pk: (Decimal(pu), basis) for pk, pu, basis in fund_value.own_prices or ()}
    for position in positions.select_related("asset").order_by("asset__code", "pk"):
        price = by_asset.get(position.asset_id)
        pu, basis = own.get(position.pk, (price.pu if price else None, ""))
        if pu is not None:
            yield Line(position, price, pu, lot_value(position.quantity, pu), basis)
        else:
            gone = position.asset_id in fund_value.redeemed or not position.quantity
            yield Line(position, price, None, ZERO if gone else None)
