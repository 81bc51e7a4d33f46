"""What the funds paid for what they hold."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from instruments.holdings import standing
from instruments.models import Portfolio, Position
from mam.core.rounding import round_half_up
from pricing.inputs import Inputs


class Purchase(NamedTuple):
    day: date | None
    # In %, as ANBIMA quotes that paper.
    rate: Decimal
    quantity: Decimal
    fund_id: int


def purchases(inputs: Inputs) -> dict[int, list[Purchase]]:
    """By asset id, the long lots with a purchase rate in each fund's standing portfolio."""
    return inputs.derived(_load)


def by_volume(lots: Sequence[Purchase], figures: Sequence[Decimal]) -> Decimal:
    """The mean of one figure a lot. An asset has one price, so quantity stands for volume."""
    total = sum(lot.quantity * figure for lot, figure in zip(lots, figures, strict=True))
    return round_half_up(total / sum((lot.quantity for lot in lots), Decimal(0)), 6)


def _load(inputs: Inputs) -> dict[int, list[Purchase]]:
    portfolios = standing(Portfolio, inputs.snapshot, inputs.day).values()
    rows = Position.objects.filter(portfolio__in=portfolios, purchase_rate__isnull=False)
    lots = defaultdict(list)
    for asset_id, day, rate, quantity, fund_id in rows.order_by("pk").values_list(
        "asset", "purchase_day", "purchase_rate", "quantity", "portfolio__fund"
    ):
        if rate is not None and quantity > 0:
            lots[asset_id].append(Purchase(day, rate, quantity, fund_id))
    return dict(lots)
