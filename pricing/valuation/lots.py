"""What some funds hold on a day, read in bulk. Nothing here writes."""

from collections.abc import Collection, Set
from typing import Any, NamedTuple

import numpy as np
from django.db.models import Aggregate, Count, Q, QuerySet, TextField
from numpy.typing import NDArray

from instruments.holdings import standing
from instruments.models import Balance, Category, FundTerms, Portfolio, Position, Prices, QuotaType
from mam.core.bulk import among
from pricing.market.inputs import Inputs
from pricing.valuation.lot_arrays import Lots


class _Listed(Aggregate):
    """A group's values as one text, which is read many times as fast as a row for each.

    Those of one query go over the rows together, so their lists are in step.
    """

    name = "Listed"
    function = "STRING_AGG"
    template = "%(function)s(CAST(%(expressions)s AS text), ' ')"
    output_field = TextField()

    def as_sqlite(self, compiler: Any, connection: Any, **extra: Any) -> Any:
        return self.as_sql(compiler, connection, function="GROUP_CONCAT", **extra)


class Holdings(NamedTuple):
    """Each mapping is by fund id."""

    fund_ids: list[int]
    portfolios: dict[int, Portfolio]
    balances: dict[int, Balance]
    # The funds that have a portfolio and an opening quota.
    openers: set[int]
    # The funds that may keep assets to maturity.
    keepers: set[int]
    # Their lots, and those that any other fund says it keeps.
    keepable: list[Position]
    lots: dict[int, Lots]
    # If given, the lots of every other asset were left out.
    only: Set[int] | None
    # The funds that have a portfolio and follow their custodian's prices.
    followers: Set[int] = frozenset()

    def covers(self, asset_id: int) -> bool:
        return self.only is None or asset_id in self.only


def columns_of(rows: QuerySet[Position], **types: type) -> list[NDArray[Any]]:
    """Fields of many lots as arrays of these types, in any order. No value may be null."""
    texts = rows.aggregate(*(_Listed(name) for name in types)).values()
    pairs = zip(texts, types.values(), strict=True)
    return [np.fromstring(text or "", kind, sep=" ") for text, kind in pairs]


def units_held(inputs: Inputs, gross: bool = False) -> dict[int, float]:
    """By asset id, over every fund, and near enough to rank by. `gross` adds short lots too."""
    rows = inputs.lots.filter(portfolio__in=among(p.pk for p in inputs.portfolios.values()))
    assets, quantities = columns_of(rows, asset=int, quantity=float)
    totals = np.bincount(assets, np.abs(quantities) if gross else quantities)
    held = np.flatnonzero(totals)
    return dict(zip(held.tolist(), totals[held].tolist(), strict=True))


def holdings_of(
    inputs: Inputs, fund_ids: Collection[int], only: Set[int] | None = None
) -> Holdings:
    portfolios = {pk: inputs.portfolios[pk] for pk in fund_ids if pk in inputs.portfolios}
    settings = inputs.snapshot.latest(FundTerms.objects.filter(fund__in=among(fund_ids)), "fund_id")
    rows = inputs.lots.filter(portfolio__in=among(p.pk for p in portfolios.values()))
    if only is not None:
        rows = rows.filter(asset__in=among(only))
    lots = dict.fromkeys((portfolio.pk for portfolio in portfolios.values()), Lots.parse())
    says_kept, saying = Q(category=Category.TO_MATURITY), []
    columns = rows.values_list("portfolio").annotate(
        kept=Count("pk", filter=says_kept),
        ids=_Listed("pk"),
        assets=_Listed("asset"),
        quantities=_Listed("quantity"),
    )
    for portfolio_id, kept, *lists in columns:
        lots[portfolio_id] = Lots.parse(*lists)
        if kept:
            saying.append(portfolio_id)
    openers = {pk for pk, terms in settings.items() if terms.quota_type == QuotaType.OPENING}
    keepers = {pk for pk, terms in settings.items() if terms.may_keep_to_maturity}
    theirs = [portfolio.pk for pk, portfolio in portfolios.items() if pk in keepers]
    keepable = rows.filter(says_kept | Q(portfolio__in=theirs), portfolio__in=[*saying, *theirs])
    return Holdings(
        fund_ids=sorted(fund_ids),
        portfolios=portfolios,
        balances=standing(Balance, inputs.snapshot, inputs.day, fund_ids),
        openers=openers & portfolios.keys(),
        keepers=keepers,
        keepable=list(keepable.select_related("portfolio", "asset").order_by("pk")),
        lots={fund_id: lots[portfolio.pk] for fund_id, portfolio in portfolios.items()},
        only=only,
        followers={pk for pk in portfolios if _follows(settings.get(pk))},
    )


def followers_in(inputs: Inputs) -> set[int]:
    """The funds that follow their custodian's prices."""
    ever = FundTerms.objects.filter(prices=Prices.CUSTODIAN).values("fund")
    settings = inputs.snapshot.latest(FundTerms.objects.filter(fund__in=ever), "fund_id")
    return {pk for pk, terms in settings.items() if _follows(terms)}


def _follows(terms: FundTerms | None) -> bool:
    return bool(terms and terms.prices == Prices.CUSTODIAN)


def holders_of(inputs: Inputs, asset_ids: Collection[int]) -> set[int]:
    funds = {portfolio.pk: fund_id for fund_id, portfolio in inputs.portfolios.items()}
    rows = inputs.lots.filter(portfolio__in=among(funds), asset__in=among(asset_ids))
    return {funds[pk] for pk in rows.values_list("portfolio", flat=True).distinct()}
