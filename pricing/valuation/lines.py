"""A fund value's lots, rebuilt from its portfolio and its run's prices."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from django.db.models import QuerySet

from instruments.models import Asset, Position
from mam.core import bulk
from pricing.models import FundValue, Price
from pricing.sources.marks import unit_value_of
from pricing.valuation.lot_arrays import lot_value
from pricing.valuation.tally import ZERO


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
        unit = unit_value_of(self.price) if self.price else None
        return None if unit is None else lot_value(self.position.quantity, unit)


def lots_valued_at(values: QuerySet[FundValue], *bases: str) -> set[int]:
    """The ids of the positions that these funds value at a PU of their own, of these bases."""
    rows = values.filter(own_prices__isnull=False).values_list("own_prices", flat=True)
    return {pk for own in rows.iterator() for pk, _, basis, *_ in own or () if basis in bases}


def lines_of(
    fund_value: FundValue, withheld: Collection[int] = (), only: int | None = None
) -> Iterator[Line]:
    """A fund's lots, or those of one asset, by code, as if those in `withheld` had no price."""
    if fund_value.portfolio_id is None:
        return
    positions = fund_value.run.lots.filter(portfolio=fund_value.portfolio_id)
    if only:
        positions = positions.filter(asset=only)
    lots = list(bulk.instances(positions))
    yield from _lines(fund_value, lots, *_read_for(lots, fund_value.run_id), withheld)


def lines_among(
    values: Sequence[FundValue], asset_ids: Collection[int]
) -> Iterator[tuple[FundValue, Line]]:
    """The lots of these assets in several funds of one run, read at once."""
    if not (values and asset_ids):
        return
    run, by_portfolio = values[0].run, defaultdict(list)
    portfolios = bulk.among(value.portfolio_id for value in values if value.portfolio_id)
    positions = run.lots.filter(portfolio__in=portfolios, asset__in=bulk.among(asset_ids))
    lots = list(bulk.instances(positions))
    for lot in lots:
        by_portfolio[lot.portfolio_id].append(lot)
    by_asset, assets = _read_for(lots, run.pk)
    for value in values:
        if own := by_portfolio.get(value.portfolio_id or 0):
            yield from ((value, line) for line in _lines(value, own, by_asset, assets))


def _read_for(lots: list[Position], run_id: int) -> tuple[dict[int, Price], dict[int, Asset]]:
    held = bulk.among({lot.asset_id for lot in lots})
    prices = bulk.instances(Price.objects.filter(run=run_id, asset__in=held))
    assets = bulk.instances(Asset.objects.filter(pk__in=held))
    return {price.asset_id: price for price in prices}, {asset.pk: asset for asset in assets}


def _lines(
    fund_value: FundValue,
    lots: list[Position],
    by_asset: dict[int, Price],
    assets: dict[int, Asset],
    withheld: Collection[int] = (),
) -> Iterator[Line]:
    own = {pk: (Decimal(pu), basis) for pk, pu, basis, *_ in fund_value.own_prices or ()}
    own_unit_values = {row[0]: Decimal(row[3]) for row in fund_value.own_prices or () if row[3:]}
    quantities = {row[0]: Decimal(row[4]) for row in fund_value.own_prices or () if row[4:]}
    troubled = {asset_id for asset_id, _ in fund_value.problems}
    for position in sorted(lots, key=lambda lot: (assets[lot.asset_id].code, lot.pk)):
        position._state.fields_cache["asset"] = assets[position.asset_id]
        if position.pk in quantities:
            # After a split or a bonus. The row itself is never saved.
            position.quantity = quantities[position.pk]
        price = None if position.asset_id in withheld else by_asset.get(position.asset_id)
        pu, basis = own.get(position.pk, (price.pu if price else None, ""))
        unit = unit_value_of(price) if price and not basis else own_unit_values.get(position.pk, pu)
        if unit == 0 and position.asset_id in troubled:
            # A future that has its quote and no known adjustment.
            yield Line(position, price, pu, None)
        elif unit is not None:
            yield Line(position, price, pu, lot_value(position.quantity, unit), basis)
        else:
            gone = position.asset_id in fund_value.redeemed or not position.quantity
            yield Line(position, price, None, ZERO if gone else None)
