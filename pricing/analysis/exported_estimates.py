"""The rows of `export estimates`, which the API gives too."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet

from instruments.products import PRODUCTS
from pricing import engine
from pricing.market.inputs import Inputs
from pricing.models import Price, Run
from pricing.sources import all_sources

KEYS = ("codigo", "data", "taxa", "taxa_min", "taxa_max", "pu")


def of_private_credit(prices: QuerySet[Price]) -> QuerySet[Price]:
    products = [code for code, product in PRODUCTS.items() if product.family]
    return prices.filter(terms__product__in=products).select_related("asset").defer("evidence")


def estimate_rows(run: Run, prices: Sequence[Price]) -> Iterator[tuple[Any, ...]]:
    """A run stores an estimate's PU only where it is the price, so the rest come from the rate."""
    rates = {p.asset_id: p.estimate for p in prices if p.estimate is not None}
    inputs = Inputs.of_run(run)
    contracts = {paper.id: paper.contract for paper in inputs.papers(rates) if paper.contract}
    book = engine.Book(list(contracts.values()), inputs.market)
    pus = dict(zip(contracts, book.pu_from_rate([rates[pk] for pk in contracts]), strict=True))
    own = {key for key, source in all_sources().items() if source.is_estimate}
    for price in prices:
        pu = price.pu if price.source in own else pus.get(price.asset_id)
        figures = price.estimate, price.estimate_low, price.estimate_high
        yield price.asset.code, run.day, *figures, pu if isinstance(pu, Decimal) else None
