"""Figures that rest on another figure whose exception is open. Nothing here writes."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field

from django.db.models import QuerySet

from instruments.models import Position, QuotaSeries
from mam.core.bulk import among
from mam.core.messages import Message, msg
from pricing.checks.selectors import open_findings
from pricing.models import NO_PRICE, Finding, Run


@dataclass
class Inherited:
    assets: set[int] = field(default_factory=set)
    # Why each fund is held, by its id.
    funds: dict[int, list[Message]] = field(default_factory=lambda: defaultdict(list))


def doubted_closes(run: Run) -> QuerySet[Finding]:
    """The open exceptions about the prices of the business day before."""
    eve = Run.objects.filter(pk=run.inputs["previous_run"] or 0).first()
    if eve is None:
        return Finding.objects.none()
    return open_findings(eve).exclude(asset=None).exclude(kind=NO_PRICE)


def inherited_by(run: Run, held: Collection[int]) -> Inherited:
    """`held` are the funds that the run's own exceptions hold."""
    found = Inherited()
    _add_openings(found, run)
    _add_series(found, run, held)
    return found


def _add_openings(found: Inherited, run: Run) -> None:
    days = dict(doubted_closes(run).values_list("asset", "run__day"))
    if not days:
        return
    values = run.fund_values.filter(own_prices__isnull=False)
    lots = Position.objects.filter(portfolio__in=values.values("portfolio"), asset__in=among(days))
    causes = {
        pk: msg(
            "Its opening quota carries the price of %(code)s on %(day)s, which has an open "
            "exception.",
            code=code,
            day=days[asset_id],
        )
        for pk, asset_id, code in lots.values_list("pk", "asset", "asset__code")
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
    lots = Position.objects.filter(portfolio__in=run.fund_values.values("portfolio"))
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
