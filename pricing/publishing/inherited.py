"""Figures that rest on another figure whose exception is open. Nothing here writes."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field

from django.db.models import QuerySet

from instruments.models import QuotaSeries
from mam.core.bulk import among
from mam.core.messages import Message, msg
from pricing.checks.review import review_of
from pricing.checks.sightings import Sighting
from pricing.models import NO_PRICE, Finding, Run


@dataclass
class Inherited:
    assets: set[int] = field(default_factory=set)
    # Why each fund is held, by its id.
    funds: dict[int, list[Message]] = field(default_factory=lambda: defaultdict(list))


def doubted_closes(run: Run) -> QuerySet[Finding]:
    """The exceptions that keep back a price of the business day before."""
    return Finding.objects.filter(pk__in=among(one.pk for one in _doubts_of_eve(run)))


def eve_of(run: Run) -> Run | None:
    return Run.objects.filter(pk=run.inputs["previous_run"] or 0).first()


def _doubts_of_eve(run: Run) -> list[Sighting]:
    eve = eve_of(run)
    sightings = review_of(eve).sightings if eve else []
    return [one for one in sightings if one.withholds and one.asset_id and one.kind != NO_PRICE]


def inherited_by(run: Run, held: Collection[int]) -> Inherited:
    """`held` are the funds that the run's own exceptions hold."""
    found = Inherited()
    _add_openings(found, run)
    _add_series(found, run, held)
    return found


def _add_openings(found: Inherited, run: Run) -> None:
    values, eve = run.fund_values.filter(own_prices__isnull=False), eve_of(run)
    if not (eve and values.exists()):
        return
    doubts = defaultdict(list)
    for one in _doubts_of_eve(run):
        doubts[one.asset_id or 0].append(one)
    lots = run.lots.filter(
        portfolio__in=values.values("portfolio"), asset__in=among(doubts)
    ).values_list("pk", "portfolio__fund", "asset", "asset__code")
    causes = {
        pk: msg(
            "Its opening quota carries the price of %(code)s on %(day)s, which has an open "
            "exception.",
            code=code,
            day=eve.day,
        )
        for pk, fund_id, asset_id, code in lots
        # The effect on a fund that has only now bought the asset is unknown.
        if any(fund_id in one.holds or fund_id not in one.sizes for one in doubts[asset_id])
    }
    for fund_id, own in values.values_list("fund", "own_prices").iterator():
        opened = [pk for pk, _, basis, *_ in own or () if basis == "opening"]
        if carried := [causes[pk] for pk in opened if pk in causes]:
            found.funds[fund_id] += {str(cause): cause for cause in carried}.values()


def _add_series(found: Inherited, run: Run, held: Collection[int]) -> None:
    """A series' price is a share of its FIDC's net assets, and a holder may be a FIDC too."""
    prices = run.prices.filter(source="fidc_series").select_related("asset")
    waiting = [(price.asset, (price.evidence or {})["series"]) for price in prices]
    series = QuotaSeries.objects.select_related("series_set__fund").in_bulk(
        [pk for _, pk in waiting]
    )
    lots = run.lots.filter(portfolio__in=run.fund_values.values("portfolio"))
    while reached := [
        (asset, fund)
        for asset, pk in waiting
        if asset.pk not in found.assets
        and ((fund := series[pk].series_set.fund).pk in held or fund.pk in found.funds)
    ]:
        for asset, fund in reached:
            found.assets.add(asset.pk)
            cause = msg(
                "%(code)s is a series of %(fund)s, which is held.", code=asset.code, fund=str(fund)
            )
            owned = lots.filter(asset=asset).values_list("portfolio__fund", "quantity")
            for holder in {pk for pk, quantity in owned if quantity}:
                found.funds[holder].append(cause)
