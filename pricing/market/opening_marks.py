"""The opening marks that stand on a day. Nothing here writes."""

from collections.abc import Collection
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Exists, OuterRef, QuerySet

from instruments.products import AssetClass
from mam.core.bulk import among
from marketdata.models import Mark, PublishedPrice
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper

# The source that prices from them.
KEY = "opening_mark"
# Anything else has a publisher or a model, whose failure an old PU must not hide.
CLASSES = (
    *(AssetClass.FEDERAL, AssetClass.DEBENTURE, AssetClass.BANK, AssetClass.OTHER_CREDIT),
    *(AssetClass.REPO, AssetClass.APPRAISED),
)


class Start(NamedTuple):
    """An opening mark."""

    id: int
    day: date
    pu: Decimal


def takes_marks(paper: Paper) -> bool:
    return paper.product is not None and paper.product.asset_class in CLASSES


def opening_marks(inputs: Inputs, asset_ids: Collection[int]) -> dict[int, Start]:
    """By asset id, the latest up to the day. A price published on its day or later ends it."""
    if not asset_ids or not inputs.derived(_are_any):
        return {}
    known = inputs.derived(_known)
    if new := set(asset_ids) - known.keys():
        known |= dict.fromkeys(new) | _load(inputs, new)
    return {pk: start for pk in asset_ids if (start := known[pk])}


def _rows(inputs: Inputs) -> QuerySet[Mark]:
    rows = inputs.merges.rows(Mark).filter(use=Mark.Use.OPENING, day__lte=inputs.day)
    return inputs.snapshot.filter(rows)


def marked_assets(inputs: Inputs) -> set[int]:
    return set(_rows(inputs).values_list("asset", flat=True))


def _are_any(inputs: Inputs) -> bool:
    return _rows(inputs).exists()


def _known(inputs: Inputs) -> dict[int, Start | None]:
    return {}


def _load(inputs: Inputs, asset_ids: Collection[int]) -> dict[int, Start | None]:
    since = PublishedPrice.objects.filter(
        code=OuterRef("asset__code"), day__gte=OuterRef("day"), day__lte=inputs.day
    )
    is_published = Exists(inputs.snapshot.filter(since).exclude(pu=None, rate=None))
    rows = _rows(inputs).filter(asset__in=among(asset_ids)).order_by("day", "batch_id", "pk")
    return {
        asset_id: None if ended else Start(*fields)
        for asset_id, ended, *fields in rows.values_list("asset", is_published, "pk", "day", "pu")
    }
