"""The held assets that an opening mark would price. Nothing here writes."""

from datetime import date
from typing import NamedTuple

from django.db.models import Count, Exists, Max, OuterRef, Q, QuerySet

from instruments.holdings import standing_lots
from instruments.merges import Merges
from instruments.models import Asset, Portfolio, Position, Redemption
from instruments.products import AssetClass
from mam.core.batches import CURRENT
from marketdata.models import Mark, PublishedPrice, StatedValue
from pricing.market.opening_marks import CLASSES
from pricing.models.selectors import run_of
from pricing.runs.day_at_hand import day_at_hand
from pricing.sources import all_sources
from pricing.valuation.coverage import products_of

# Nearly all of these are published or at par. Only a run tells which ones need a mark.
_SELDOM = (AssetClass.FEDERAL, AssetClass.REPO)


class Waiting(NamedTuple):
    assets: int
    funds: int


def first_day() -> date | None:
    """The day that is being worked on, or else that of the last positions."""
    if known := day_at_hand():
        return known
    held = CURRENT.filter(Portfolio.objects.all()).aggregate(last=Max("day"))["last"]
    return CURRENT.calendar(held).preceding(held) if held else None


def opening_rows() -> QuerySet[Mark]:
    return CURRENT.filter(Merges.of().rows(Mark).filter(use=Mark.Use.OPENING))


def unmarked_lots(day: date) -> QuerySet[Position]:
    """Of assets with no mark, no published price and, once the day is priced, no better source."""
    assets = Asset.objects.filter(
        Q(terms__maturity=None) | Q(terms__maturity__gt=day),
        terms__product__in=products_of(CLASSES),
    ).exclude(terms__redemption=Redemption.AT_OWN_RATE)
    assets = assets.exclude(pk__in=opening_rows().filter(day__lte=day).values("asset"))
    published = CURRENT.filter(PublishedPrice.objects.filter(day=day, code=OuterRef("code")))
    valued = CURRENT.filter(StatedValue.objects.filter(day__lte=day, code=OuterRef("code")))
    assets = assets.exclude(Exists(published)).exclude(Exists(valued))
    usual = ~Q(terms__product__in=products_of(_SELDOM))
    if run := run_of(day):
        yielding = [key for key, source in all_sources().items() if source.yields_to_marks]
        weak = Q(source__in=yielding, level=3, policy=None)
        better = run.prices.filter(pu__isnull=False).exclude(weak)
        lacking = run.prices.filter(pu=None).exclude(need="file")
        assets = assets.exclude(pk__in=better.values("asset"))
        usual |= Q(pk__in=lacking.values("asset"))
    lots = standing_lots(CURRENT, day).filter(asset__in=assets.filter(usual).values("pk"))
    # The old system never marked what was bought after the house left it.
    left = opening_rows().order_by("day").values_list("day", flat=True).last()
    return lots.exclude(purchase_day__gt=left) if left else lots


def unmarked_assets(day: date) -> QuerySet[Asset]:
    return Asset.objects.filter(pk__in=unmarked_lots(day).values("asset")).order_by("code")


def waiting_on(day: date) -> Waiting:
    counts = {"assets": "asset", "funds": "portfolio"}
    lots = unmarked_lots(day).values(*counts.values())
    return Waiting(**lots.aggregate(**{k: Count(v, distinct=True) for k, v in counts.items()}))
