"""What the book asks of the publishers: the kinds of asset that are held, and papers by name."""

from collections.abc import Collection
from datetime import date
from typing import Any

from django.db.models import Min, OuterRef, Q, Subquery

from instruments import book
from instruments.holdings import standing_lots
from instruments.models import Asset, AssetTerms, Balance, Listing, Portfolio, Stock
from instruments.products import INDEXES, PRODUCTS, AssetClass, parse_federal
from mam.core import bulk
from mam.core.batches import CURRENT, state_of
from mam.core.memo import Memo
from mam.core.models import Batch
from marketdata.futures import parse_future

# The kind of a held code that has no terms, and so may be anything.
UNKNOWN = "unknown"
# Their indices and currencies are among their details.
_WITH_LEGS = (AssetClass.SWAP, AssetClass.FORWARD, AssetClass.FOREIGN)

_kinds: Memo[set[str] | None] = Memo()
_books: Memo[Any] = Memo()


def first_position() -> date | None:
    """The date of the first position, balance or stock of receivables."""
    firsts = (
        CURRENT.filter(rows).aggregate(first=Min("day"))["first"]
        for rows in (Portfolio.objects.all(), Balance.objects.all(), Stock.objects.all())
    )
    return min(filter(None, firsts), default=None)


def kinds_held() -> set[str] | None:
    """The classes, products and indices of the latest positions. None until there is a book."""
    # It reads every lot, so a file of market data does not have it worked out again.
    state = _books.get(state_of(Batch.objects.all()), _state_of_the_book)
    return _kinds.get(state, _kinds_held_now)


def _state_of_the_book() -> Any:
    bring = Q()
    for model in (Portfolio, AssetTerms, Balance, Stock):
        # Asked whether a batch has a row, PostgreSQL would read a whole table of few batches.
        later = model.objects.filter(batch__gte=OuterRef("pk")).order_by("batch_id")
        bring |= Q(pk=Subquery(later.values("batch")[:1]))
    return state_of(Batch.objects.filter(bring))


def _kinds_held_now() -> set[str] | None:
    if not first_position():
        return None
    lots = standing_lots(CURRENT, date.max)
    terms = CURRENT.filter(AssetTerms.objects.filter(asset__in=lots.values("asset")))
    kinds = {kind for row in terms.values_list("product", "index").distinct() for kind in row}
    if legged := kinds.intersection(_products(_WITH_LEGS)):
        for details in terms.filter(product__in=legged).values_list("details", flat=True):
            kinds.update(value for value in (details or {}).values() if value in INDEXES)
    for code in lots.filter(asset__terms=None).values_list("asset__code", flat=True).distinct():
        # Besides federal bonds, only what ANBIMA quotes is priced with no terms.
        kinds.update([bond[0]] if (bond := parse_federal(code)) else ["DEBENTURE", UNKNOWN])
    return kinds | {PRODUCTS[kind].asset_class for kind in kinds if kind in PRODUCTS}


def live_papers(day: date, codes: Collection[str]) -> set[str]:
    """Those of the codes that the house answers for, and that have not matured by `day`."""
    live = Asset.objects.filter(Q(terms__maturity=None) | Q(terms__maturity__gt=day))
    found = {
        pk: code
        for part in bulk.chunked(codes, 500)
        for pk, code in live.filter(code__in=part).values_list("pk", "code")
    }
    return {found[pk] for pk in found.keys() - book.outside(CURRENT, day)} if found else set()


def live_futures(day: date, codes: Collection[str]) -> set[str]:
    """In its last month, a future is taken to be live unless B3's instruments say otherwise."""
    month = day.replace(day=1)
    live = live_papers(day, [c for c in codes if (one := parse_future(c)) and one.month >= month])
    listings = CURRENT.latest(Listing.objects.filter(ticker__in=live, day__lte=day), "ticker")
    return live - {ticker for ticker, row in listings.items() if row.expiry <= day}


def registered(*classes: AssetClass) -> set[str]:
    assets = Asset.objects.filter(terms__product__in=_products(classes))
    return set(assets.values_list("code", flat=True))


def _products(classes: Collection[AssetClass]) -> list[str]:
    return [code for code, product in PRODUCTS.items() if product.asset_class in classes]
