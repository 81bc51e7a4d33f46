"""What the funds paid for what they hold."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from django.db.models import QuerySet

from instruments.models import Position
from instruments.products import DAILY_INDEXES
from mam.core.bulk import among
from mam.core.rounding import round_half_up
from pricing import engine
from pricing.engine.terms import contract_rate
from pricing.market.inputs import Inputs
from pricing.market.opening_marks import opening_marks

# Outside these, "CDI + 1.2" was taken for "1.2% of CDI", or the reverse.
LOWEST_PERCENTAGE, HIGHEST_SPREAD = 20, 80


class Purchase(NamedTuple):
    day: date | None
    # In %, as ANBIMA quotes that paper.
    rate: Decimal
    quantity: Decimal
    fund_id: int


def purchases(inputs: Inputs, first: date | None = None) -> dict[int, list[Purchase]]:
    """By asset id, the long lots with a purchase rate in each fund's standing portfolio.

    With `first`, only those bought from then to the pricing day.
    """
    lots = inputs.lots
    return _load(inputs, lots.filter(purchase_day__range=(first, inputs.day)) if first else lots)


def purchases_of(inputs: Inputs, asset_ids: Collection[int]) -> dict[int, list[Purchase]]:
    """The `purchases` that may price a few assets. An opening mark stands for those before it."""
    found = _load(inputs, inputs.lots.filter(asset__in=among(asset_ids)))
    for pk, start in opening_marks(inputs, found).items():
        found[pk] = [lot for lot in found[pk] if lot.day and lot.day > start.day]
    return {pk: lots for pk, lots in found.items() if lots}


def rates_paid(
    inputs: Inputs, asset_ids: Collection[int]
) -> list[tuple[int, Decimal, date | None]]:
    """Each asset's different purchase rates and days, which are far fewer than its lots."""
    portfolios = among(portfolio.pk for portfolio in inputs.portfolios.values())
    lots = inputs.lots.filter(portfolio__in=portfolios, asset__in=among(asset_ids))
    rows = lots.values_list("asset", "purchase_rate", "purchase_day").distinct()
    return [(pk, rate, day) for pk, rate, day in rows if rate is not None] if asset_ids else []


def requoted_on(contract: engine.Terms, day: date) -> date | None:
    """The last change up to `day` of the paper's index, or of the form of its market rate."""
    for since in sorted((one.since for one in contract.rate_changes), reverse=True):
        if date.min < since <= day and not engine.keeps_its_quote(
            contract, since - timedelta(1), since
        ):
            return since
    return None


def restatement(
    contract: engine.Terms | None, bought: date | None, day: date
) -> tuple[date, Decimal] | None:
    """The day and rate that stand for a purchase's, if the paper is now quoted in another way.

    The lot then counts as bought on the day of that change, at the contract's new rate.
    """
    since = requoted_on(contract, day) if contract and contract.rate_changes else None
    if contract and bought and since and bought < since:
        return since, contract_rate(contract.on(since))
    return None


def is_misquoted(contract: engine.Terms, rate: Decimal) -> bool:
    form = engine.quote_form(contract)
    if form is engine.QuoteForm.PERCENT:
        return rate < LOWEST_PERCENTAGE
    return form is engine.QuoteForm.SPREAD and rate > HIGHEST_SPREAD


def bare_rate(index: str, percent: Decimal | None) -> Decimal:
    """The purchase rate that only repeats a contract's index: 100% of CDI, or IPCA + 0."""
    return (percent or Decimal(100)) if index in DAILY_INDEXES else Decimal(0)


def by_volume(lots: Sequence[Purchase], figures: Sequence[Decimal]) -> Decimal:
    """The mean of one figure a lot. An asset has one price, so quantity stands for volume."""
    total = sum(lot.quantity * figure for lot, figure in zip(lots, figures, strict=True))
    return round_half_up(total / sum((lot.quantity for lot in lots), Decimal(0)), 6)


def _load(inputs: Inputs, rows: QuerySet[Position]) -> dict[int, list[Purchase]]:
    funds = {portfolio.pk: fund_id for fund_id, portfolio in inputs.portfolios.items()}
    rows = rows.filter(portfolio__in=among(funds), purchase_rate__isnull=False)
    lots = defaultdict(list)
    for asset_id, day, rate, quantity, portfolio_id in rows.order_by("pk").values_list(
        "asset", "purchase_day", "purchase_rate", "quantity", "portfolio"
    ):
        if rate is not None and quantity > 0:
            lots[asset_id].append(Purchase(day, rate, quantity, funds[portfolio_id]))
    return dict(lots)
