"""What some funds hold on a day, read in bulk. Nothing here writes."""

from collections.abc import Collection, Set
from decimal import Decimal
from typing import NamedTuple

from instruments.holdings import standing
from instruments.models import Balance, FundTerms, Portfolio, Position, QuotaType
from mam.core.bulk import among
from pricing.inputs import Inputs

# A position's id, portfolio, asset and quantity.
Row = tuple[int, int, int, Decimal]


class Holdings(NamedTuple):
    """Each mapping is by fund id."""

    fund_ids: list[int]
    portfolios: dict[int, Portfolio]
    balances: dict[int, Balance]
    settings: dict[int, FundTerms]
    # The funds that have a portfolio and an opening quota.
    openers: set[int]
    # In the order in which they came, less those of no quantity.
    lots: dict[int, list[Row]]
    # If given, the lots of every other asset were left out.
    only: Set[int] | None

    def covers(self, asset_id: int) -> bool:
        return self.only is None or asset_id in self.only


def holdings_of(
    inputs: Inputs, fund_ids: Collection[int], only: Set[int] | None = None
) -> Holdings:
    portfolios = {pk: inputs.portfolios[pk] for pk in fund_ids if pk in inputs.portfolios}
    settings = inputs.snapshot.latest(FundTerms.objects.filter(fund__in=fund_ids), "fund_id")
    rows = Position.objects.filter(portfolio__in=portfolios.values())
    if only is not None:
        rows = rows.filter(asset__in=among(only))
    lots: dict[int, list[Row]] = {portfolio.pk: [] for portfolio in portfolios.values()}
    for row in sorted(rows.values_list("pk", "portfolio", "asset", "quantity")):
        if row[-1]:
            lots[row[1]].append(row)
    openers = {pk for pk, terms in settings.items() if terms.quota_type == QuotaType.OPENING}
    return Holdings(
        fund_ids=sorted(fund_ids),
        portfolios=portfolios,
        balances=standing(Balance, inputs.snapshot, inputs.day, fund_ids),
        settings=settings,
        openers=openers & portfolios.keys(),
        lots={fund_id: lots[portfolio.pk] for fund_id, portfolio in portfolios.items()},
        only=only,
    )


def holders_of(inputs: Inputs, asset_ids: Collection[int]) -> set[int]:
    funds = {portfolio.pk: fund_id for fund_id, portfolio in inputs.portfolios.items()}
    rows = Position.objects.filter(portfolio__in=among(funds), asset__in=among(asset_ids))
    return {funds[pk] for pk in rows.values_list("portfolio", flat=True).distinct()}
