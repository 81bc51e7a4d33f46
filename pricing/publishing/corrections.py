"""Finding the published days that later inputs, or a later engine, would have changed."""

from dataclasses import replace

from django.db import transaction
from django.db.models import Max, QuerySet
from django.utils import timezone

from mam.core import audit, locks
from mam.core.messages import noop
from mam.core.models import User
from mam.core.roles import STAFF, require
from pricing import engine
from pricing.market.inputs import Inputs
from pricing.models import CorrectionEffect, CorrectionScan, Publication
from pricing.models.published import published_funds, published_prices, standing_publications
from pricing.publishing.days_reached import Searched, publications_reached
from pricing.publishing.differences import QUOTED, of_funds, price_changes
from pricing.runs.freshness import inputs_differ
from pricing.runs.recompute import Recomputation

SCANNED = audit.Action("pricing.corrections.searched", noop("Later corrections searched for"))
PRICES_KEPT = 50


def affected_days() -> QuerySet[CorrectionEffect]:
    """Newest first. A day leaves the list once it is republished."""
    latest = CorrectionEffect.objects.values("publication").annotate(last=Max("pk"))
    effects = CorrectionEffect.objects.filter(
        pk__in=latest.values("last"), publication__in=standing_publications()
    )
    changing = effects.exclude(price_count=0, funds=[])
    return changing.select_related("publication__run").order_by("-publication__day")


@transaction.atomic
def scan_open(*, actor: User) -> CorrectionScan | None:
    """Open a search, or return None if another is still running."""
    require(actor, STAFF)
    locks.hold("corrections")
    last = CorrectionScan.objects.order_by("pk").last()
    return None if last and last.is_running else CorrectionScan.objects.create(actor=actor)


def scan_work(scan: CorrectionScan, *, only_new: bool = False) -> None:
    """Each day is stored as it is done, so a scan that is cut short leaves less for the next.

    With `only_new`, it examines the days that anything since the last finished scan can reach.
    """
    start, publications = Searched.now(), standing_publications()
    earlier = CorrectionScan.objects.filter(searched__isnull=False).order_by("pk")
    if only_new and (then := earlier.values_list("searched", flat=True).last()):
        publications = publications_reached(Searched(**then), start)
    for publication in publications.select_related("run").order_by("-day"):
        scan.examined_count += 1
        run, last = publication.run, publication.effects.order_by("pk").last()
        now = Inputs.freeze(run.day)
        version = (last and last.engine_version) or run.engine_version
        seen = Inputs.from_json(last.inputs if last else run.inputs)
        is_same = (version, seen.policy_ids) == (engine.ENGINE_VERSION, now.policy_ids)
        if not is_same or inputs_differ(run, seen, now):
            # The committee may price an asset on a published day, but not change its methodology.
            inputs = replace(now, methodology=Inputs.from_json(run.inputs).methodology)
            _reprice(scan, publication, inputs)
            scan.repriced_count += 1
    scan.searched = start._asdict()


@transaction.atomic
def scan_close(scan: CorrectionScan) -> None:
    if CorrectionScan.objects.select_for_update().filter(pk=scan.pk, finished_at=None).first():
        scan.finished_at = timezone.now()
        scan.save()
        outcome = {"cause": scan.failure} if scan.failure else {"affected": affected_days().count()}
        audit.record(SCANNED, actor=scan.actor, subject=scan, **outcome)


def _reprice(scan: CorrectionScan, publication: Publication, inputs: Inputs) -> None:
    again = Recomputation(inputs)
    now = {p.asset_id: tuple(getattr(p, name) for name in QUOTED) for p in again.prices()}
    prices = price_changes(published_prices(publication), now)
    values = {value.fund_id: value for value in again.funds()}
    funds = of_funds(
        (row.fund_value, values.get(row.fund_id)) for row in published_funds(publication)
    )
    CorrectionEffect.objects.create(
        scan=scan,
        publication=publication,
        inputs=inputs.to_json(),
        engine_version=engine.ENGINE_VERSION,
        price_count=len(prices),
        prices=[price.to_json() for price in prices[:PRICES_KEPT]],
        funds=[
            f.to_json() for f in funds if (f.before, f.quota_before) != (f.after, f.quota_after)
        ],
    )
