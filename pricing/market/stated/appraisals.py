"""The appraisals and book values that stand on a day, and when each runs out."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from instruments.holdings import standing_lots
from instruments.merges import Merges
from instruments.models import Asset, AssetTerms
from instruments.products import PRODUCTS, AssetClass
from instruments.products.appraised import ACQUIRED
from mam.core.batches import CURRENT, Snapshot
from mam.core.bulk import among
from marketdata.models import Mark, StatedValue
from pricing.engine.months import months_after


class Renewal(NamedTuple):
    code: str
    due: date
    kind: str
    # None while the asset is at cost, or at its opening mark.
    last: StatedValue | None


def year_after(day: date) -> date:
    return months_after(day, 12)


def standing_values(snapshot: Snapshot, day: date) -> dict[tuple[str, str], StatedValue]:
    """By code and kind, the last one dated up to `day`, expired or not."""
    rows = (
        Merges.of(snapshot)
        .rows(StatedValue)
        .filter(day__lte=day)
        .exclude(kind=StatedValue.Kind.QUOTA)
    )
    ordered = snapshot.filter(rows).order_by("day", "batch_id", "pk")
    return {(row.code, row.kind): row for row in ordered}


def cost_ends(terms: AssetTerms) -> date | None:
    acquired = terms.detail(ACQUIRED.name)
    return year_after(acquired) if acquired else None


def _first_due(terms: AssetTerms, marked: date | None) -> date | None:
    return max(filter(None, (cost_ends(terms), marked and year_after(marked))), default=None)


def renewals(day: date) -> Iterator[Renewal]:
    """For the assets that some fund holds and that have, or will need, such a value."""
    values = standing_values(CURRENT, day)
    appraised = [code for code, p in PRODUCTS.items() if p.asset_class is AssetClass.APPRAISED]
    valued = Asset.objects.filter(code__in={code for code, _ in values}).exclude(terms=None)
    assets = Asset.objects.filter(terms__product__in=appraised), valued
    if not (ids := {pk for some in assets for pk in some.values_list("pk", flat=True)}):
        return
    lots = standing_lots(CURRENT, day).filter(asset__in=among(ids))
    marks = Merges.of().rows(Mark).filter(use=Mark.Use.OPENING, day__lte=day, asset__in=among(ids))
    marked = dict(CURRENT.filter(marks).order_by("day").values_list("asset", "day"))
    for asset in (
        Asset.objects.filter(pk__in=lots.values("asset")).select_related("terms").order_by("pk")
    ):
        assert asset.terms
        own = (values.get((asset.code, kind)) for kind in StatedValue.Kind.values)
        last = max(filter(None, own), key=lambda value: value.day, default=None)
        if last and last.valid_until:
            yield Renewal(asset.code, last.valid_until, last.kind, last)
        elif due := _first_due(asset.terms, marked.get(asset.pk)):
            by_equity = asset.terms.product == "PARTICIPACAO_MEP"
            kind = StatedValue.Kind.EQUITY if by_equity else StatedValue.Kind.APPRAISAL
            yield Renewal(asset.code, due, kind.value, None)
