"""Which run stands for a day, and which of its results a person may see."""

from collections.abc import Collection
from datetime import date

from django.db.models import Exists, Max, OuterRef, Q, QuerySet

from instruments import visibility
from instruments.models import Asset, Fund
from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.models import User
from mam.core.roles import STAFF
from mam.core.visibility import if_visible, period_of, today_for, visible
from pricing.models import FundValue, Price, Publication, Run, RunStatus
from pricing.models.horizon import horizon, is_too_far
from pricing.models.published import (
    kept_publications,
    price_is_out,
    publication_of,
    standing_publications,
    value_is_out,
)
from pricing.models.standing import with_standing


def kept_runs() -> QuerySet[Run]:
    """Every run that was not discarded, however it ended."""
    return Run.objects.filter(discard=None)


def finished_runs() -> QuerySet[Run]:
    return kept_runs().filter(status=RunStatus.DONE)


def standing_runs() -> QuerySet[Run]:
    """For each day up to the horizon, the published run, else its latest finished one."""
    unpublished = finished_runs().exclude(day__in=kept_publications().values("day"))
    latest = unpublished.values("day").annotate(last=Max("pk"))
    published = standing_publications().values("run")
    standing = Q(pk__in=latest.values("last")) | Q(pk__in=published)
    return Run.objects.filter(standing, day__lte=horizon())


def run_of(day: date | None) -> Run | None:
    """The latest finished run of `day`, or of the last day priced up to the horizon."""
    runs = finished_runs().order_by("day", "pk")
    if day:
        return runs.filter(day=day).last()
    last = runs.last()
    return runs.filter(day__lte=horizon()).last() if last and is_too_far(last.day) else last


def standing_run(day: date | None) -> Run | None:
    """The standing run of `day`, or of the last day priced."""
    run = run_of(day)
    publication = publication_of(run.day) if run else None
    return publication.run if publication else run


def default_day(viewer: User) -> date | None:
    """For an auditor, the period's last day priced, else its last business day.

    It is None for anyone else, whose pages each choose a day.
    """
    if not viewer.is_auditor:
        return None
    last = today_for(viewer)
    priced = visible(viewer, finished_runs()).filter(day__lte=horizon()).aggregate(day=Max("day"))
    return priced["day"] or max(period_of(viewer)[0], CURRENT.calendar(last).preceding(last))


def latest_run_for(viewer: User, day: date | None = None) -> Run | None:
    """`run_of` within the viewer's period."""
    return if_visible(viewer, run_of(day or default_day(viewer)))


def run_for(viewer: User, day: date | None) -> Run | None:
    """`standing_run` for staff. A reader has published days only."""
    if viewer.reads_as(STAFF):
        return if_visible(viewer, standing_run(day or default_day(viewer)))
    publication = publication_of(day)
    return publication.run if publication else None


def publication_for(viewer: User | None, day: date | None = None) -> Publication | None:
    """`publication_of` within the viewer's period."""
    if viewer and viewer.is_auditor and day is None:
        kept = visible(viewer, kept_publications()).filter(day__lte=horizon())
        day = kept.aggregate(day=Max("day"))["day"]
    return if_visible(viewer, publication_of(day))


def held_for(viewer: User, publication: Publication) -> list[int]:
    """The ids of the viewer's funds that a version holds back."""
    held = [pk for pk, _why in publication.held]
    if viewer.all_funds or not held:
        return held
    funds = visible(viewer, Fund.objects.filter(pk__in=bulk.among(held)))
    return list(funds.values_list("pk", flat=True))


def prices_for(viewer: User) -> QuerySet[Price]:
    """The prices that this person may see, each with `is_out` and its standing."""
    prices = with_standing(visible(viewer, Price.objects.all()).annotate(is_out=price_is_out()))
    return prices if viewer.reads_as(STAFF) else prices.filter(is_out=True)


def values_for(viewer: User) -> QuerySet[FundValue]:
    """The fund values that this person may see, each with `is_out` and its standing."""
    values = with_standing(visible(viewer, FundValue.objects.all()).annotate(is_out=value_is_out()))
    return values if viewer.reads_as(STAFF) else values.filter(is_out=True)


def prices_of(asset: Asset, viewer: User) -> QuerySet[Price]:
    """One price a day, newest first."""
    prices = prices_for(viewer).filter(asset=asset, run__in=standing_runs())
    return prices.select_related("run").order_by("-run__day")


def values_of(fund: Fund, viewer: User) -> QuerySet[FundValue]:
    """One value a day, newest first."""
    values = values_for(viewer).filter(fund=fund, run__in=standing_runs())
    return values.select_related("run").order_by("-run__day")


def prices_among(run_id: int, asset_ids: Collection[int] | None) -> QuerySet[Price]:
    """A run's prices of these assets, or of all."""
    prices = Price.objects.filter(run=run_id)
    return prices if asset_ids is None else prices.filter(asset__in=bulk.among(asset_ids))


def _published_inputs(field: str, standing: bool) -> Exists:
    publications = standing_publications() if standing else kept_publications()
    values = FundValue.objects.filter(value_is_out(), run__in=publications.values("run"))
    return Exists(values.filter(**{field: OuterRef("pk")}))


visibility.PUBLISHED.append(_published_inputs)
