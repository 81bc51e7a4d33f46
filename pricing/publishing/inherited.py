"""Figures that rest on another figure whose exception is open. Nothing here writes."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from django.db.models import QuerySet

from instruments.models import Fund, QuotaSeries
from mam.core.bulk import among
from mam.core.messages import Message, msg
from pricing.checks.review import review_of
from pricing.checks.sightings import Sighting
from pricing.market.fidc_series import follows_last_quotas
from pricing.market.inputs import Inputs
from pricing.market.stated.quotas import MASTER
from pricing.models import NO_PRICE, Finding, Run
from pricing.valuation.custody import STATED
from pricing.valuation.fidc.credits import fell_short
from pricing.valuation.lines import lots_valued_at
from pricing.valuation.repaid import lots_of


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
    _add_opening_feeders(found, run)
    _add_shortfalls(found, run)
    _add_holders(found, run, held)
    return found


def _add_openings(found: Inherited, run: Run) -> None:
    if not (eve := _eve_of_openings(run)):
        return
    doubts = defaultdict(list)
    for one in _doubts_of_eve(run):
        doubts[one.asset_id or 0].append(one)
    for fund_id, asset_id, code in _opened(run, doubts):
        # The effect on a fund that has only now bought the asset is unknown.
        if any(fund_id in one.holds or fund_id not in one.sizes for one in doubts[asset_id]):
            cause = msg(
                "Its opening quota carries the price of %(code)s on %(day)s, which has an open "
                "exception.",
                code=code,
                day=eve.day,
            )
            found.funds[fund_id].append(cause)


def _add_opening_feeders(found: Inherited, run: Run) -> None:
    """Those that carry the eve's quota of a fund that is held on the eve."""
    eve = _eve_of_openings(run)
    if not (eve and (behind := _funds_behind(eve)) and (lots := _opened(run, behind))):
        return
    on_eve = Inherited()
    _add_openings(on_eve, eve)
    _add_holders(on_eve, eve, {pk for one in review_of(eve).sightings for pk in one.holds})
    for fund_id, asset_id, _ in lots:
        if asset_id in on_eve.assets:
            cause = msg(
                "Its opening quota carries the quota of %(fund)s on %(day)s, which is held.",
                fund=str(behind[asset_id].fund),
                day=eve.day,
            )
            found.funds[fund_id].append(cause)


def _add_shortfalls(found: Inherited, run: Run) -> None:
    """The FIDCs whose series go on from a shortfall on the eve, when the fund was held."""
    if not (follows_last_quotas(Inputs.from_json(run.inputs)) and (eve := eve_of(run))):
        return
    summaries = eve.fund_values.filter(fidc__isnull=False).values_list("fund", "fidc")
    if not (short := {pk for pk, summary in summaries if fell_short(summary)}):
        return
    cause = msg(
        "Its series go on from a shortfall on %(day)s, when an open exception holds the fund.",
        day=eve.day,
    )
    for fund_id in short & {pk for one in review_of(eve).sightings for pk in one.holds}:
        found.funds[fund_id].append(cause)


def _eve_of_openings(run: Run) -> Run | None:
    return eve_of(run) if run.fund_values.filter(own_prices__isnull=False).exists() else None


def _opened(run: Run, asset_ids: Collection[int]) -> list[tuple[int, int, str]]:
    """The fund, the asset and its code, wherever a lot was valued from the eve's close."""
    values = run.fund_values.filter(own_prices__isnull=False)
    lots = run.lots.filter(portfolio__in=values.values("portfolio"), asset__in=among(asset_ids))
    opened = lots_valued_at(values.filter(portfolio__in=lots.values("portfolio")), "opening")
    rows = lots.order_by("pk").values_list("pk", "portfolio__fund", "asset", "asset__code")
    return list(dict.fromkeys(row[1:] for row in rows if row[0] in opened))


class _Behind(NamedTuple):
    fund: Fund
    # What holds that fund's holders while it is held.
    cause: Message


def _funds_behind(run: Run) -> dict[int, _Behind]:
    """By asset id, the fund from whose value it was priced."""
    prices = run.prices.filter(source__in=("fidc_series", MASTER)).order_by("asset")
    rows: list[Any] = list(prices.values_list("asset", "asset__code", "source", "evidence"))
    series_ids = among({evidence["series"] for *_, source, evidence in rows if source != MASTER})
    fund_of = dict(
        QuotaSeries.objects.filter(pk__in=series_ids).values_list("pk", "series_set__fund")
    )
    funds, found = Fund.objects.in_bulk() if rows else {}, {}
    for pk, code, source, evidence in rows:
        if source == MASTER:
            fund = funds[evidence["fund"]]
            cause = msg("Its master, %(fund)s, is held.", fund=str(fund))
        else:
            fund = funds[fund_of[evidence["series"]]]
            cause = msg(
                "%(code)s is a series of %(fund)s, which is held.", code=code, fund=str(fund)
            )
        found[pk] = _Behind(fund, cause)
    return found


def _add_holders(found: Inherited, run: Run, held: Collection[int]) -> None:
    """A held fund keeps back its quotas' prices and their holders, which may have holders too."""
    behind = _funds_behind(run)
    while reached := {
        pk
        for pk, (fund, _) in behind.items()
        if pk not in found.assets and (fund.pk in held or fund.pk in found.funds)
    }:
        found.assets |= reached
        rows = run.lots.filter(portfolio__in=run.fund_values.values("portfolio"))
        lots = sorted(lots_of(Inputs.of_run(run), rows, reached))
        # These rest on the eve's quota or on a custodian's, whatever becomes of the day's.
        holders = run.fund_values.filter(portfolio__in=among({lot.portfolio_id for lot in lots}))
        apart = lots_valued_at(holders, "opening", STATED)
        fund_of = dict(holders.values_list("portfolio", "fund"))
        for pk, asset_id, portfolio_id, quantity in lots:
            holder = fund_of[portfolio_id]
            if quantity and pk not in apart and behind[asset_id].cause not in found.funds[holder]:
                found.funds[holder].append(behind[asset_id].cause)
