"""An asset's or a fund's days, with what happened on each, as one person may see them."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Any, NamedTuple

from django.db.models import Count, QuerySet

from instruments.merges import Merges
from instruments.models import Asset, Fund, Position
from mam.core import bulk
from mam.core.models import User
from mam.core.roles import STAFF
from marketdata.models import CorporateAction
from pricing import engine
from pricing.analysis.holds import Seen, exceptions_of_asset, exceptions_of_fund
from pricing.market.corporate_actions import actions_since
from pricing.market.defaults.cases import cases_on
from pricing.market.inputs import Inputs
from pricing.market.payouts import payout_since
from pricing.models import Price, Run
from pricing.models.selectors import prices_for, prices_of, values_of


class Switch(NamedTuple):
    """An asset's price came from another source than the time before."""

    code: str
    before: str
    after: str


@dataclass
class Point:
    day: date
    pk: int
    run_id: int
    is_out: bool
    # By the name of the field.
    figures: dict[str, Any]
    # In %, since the point before. An asset's counts what it paid.
    change: Decimal | None = None
    # By code, the cash that each asset paid since the point before. It is None where unknown.
    paid: dict[str, Decimal | None] = field(default_factory=dict)
    switches: list[Switch] = field(default_factory=list)
    exceptions: list[Seen] = field(default_factory=list)
    # An asset's, with an ex date since the point before.
    actions: list[CorporateAction] = field(default_factory=list)


def asset_history(asset: Asset, viewer: User, since: date, until: date) -> list[Point]:
    """Oldest first. Payments are per unit."""
    names = ("pu", "rate", "pu_par", "source", "last_payment")
    points = _points(prices_of(asset, viewer), since, until, names)
    priced = [point for point in points if point.figures["pu"] is not None]
    pairs = list(pairwise(priced))
    paying = [(a, b) for a, b in pairs if (b.figures["last_payment"] or date.min) > a.day]
    cash = _payments(asset, paying[0][0].day, paying[-1][1].run_id) if paying else []
    for before, point in paying:
        amounts = [amount for day, amount in cash if before.day < day <= point.day]
        point.paid[asset.code] = sum(amounts, Decimal(0)) if amounts else None
    for before, point in pairs:
        if before.figures["source"] != point.figures["source"]:
            point.switches = [Switch(asset.code, before.figures["source"], point.figures["source"])]
        if (paid := point.paid.get(asset.code, 0)) is not None:
            point.change = percent_change(before.figures["pu"], point.figures["pu"] + paid)
    if pairs and CorporateAction.objects.filter(code=asset.code).exists():
        _add_actions(asset, pairs)
    points = [point for point in points if point.day >= since]
    if viewer.reads_as(STAFF):
        found = exceptions_of_asset(asset, [point.run_id for point in points])
        for point in points:
            point.exceptions = found.get(point.run_id, [])
    return points


def fund_history(fund: Fund, viewer: User, since: date, until: date) -> list[Point]:
    """Oldest first. Changes of source and payments are those of the assets that it held."""
    names = ("quota", "net_assets", "portfolio", "income")
    points = _points(values_of(fund, viewer), since, until, names)
    name = main_figure(point.figures["quota"] for point in points)
    known = [point for point in points if point.figures[name] is not None]
    for before, point in pairwise(known):
        point.change = percent_change(before.figures[name], point.figures[name])
    if len(points) > 1:
        _add_holdings_events(points, viewer)
    points = [point for point in points if point.day >= since]
    if viewer.reads_as(STAFF):
        found = exceptions_of_fund(fund, [point.run_id for point in points])
        for point in points:
            point.exceptions = found.get(point.run_id, [])
    return points


def main_figure(quotas: Iterable[Decimal | None]) -> str:
    """The quota where there is one: net assets also move with subscriptions and redemptions."""
    return "quota" if any(quota is not None for quota in quotas) else "net_assets"


def percent_change(before: Decimal, after: Decimal) -> Decimal | None:
    return (after / before - 1) * 100 if before > 0 else None


def _points(rows: QuerySet[Any], since: date, until: date, names: Sequence[str]) -> list[Point]:
    """With the last one before the period, which the first is compared with."""
    found = rows.values_list("run__day", "pk", "run", "is_out", *names)
    newest_first = [*found.filter(run__day__range=(since, until))]
    newest_first += found.filter(run__day__lt=since)[:1]
    return [
        Point(day, pk, run_id, is_out, dict(zip(names, figures, strict=True)))
        for day, pk, run_id, is_out, *figures in reversed(newest_first)
    ]


def _add_actions(asset: Asset, pairs: list[tuple[Point, Point]]) -> None:
    """As they are recorded now. A day's change then counts the cash and the new units."""
    inputs = Inputs.current(pairs[-1][1].day)
    (paper,), actions = (
        inputs.papers([asset.pk]),
        actions_since(inputs, asset.code, pairs[0][0].day),
    )
    for before, point in pairs:
        point.actions = [action for action in actions if before.day < action.day <= point.day]
        try:
            payout = (
                payout_since(inputs.on(point.day), paper, before.day) if point.actions else None
            )
        except engine.MissingInput:
            point.change = None
            continue
        if payout:
            worth = payout.quantity(point.figures["pu"]) + payout.paid
            point.change = percent_change(before.figures["pu"], worth)
            point.paid |= {asset.code: payout.paid} if payout.cash else {}


def _payments(asset: Asset, after: date, run_id: int) -> list[tuple[date, Decimal]]:
    """By the terms and indices that this run saw."""
    inputs = Inputs.of_run(Run.objects.get(pk=run_id))
    (paper,) = inputs.papers([asset.pk])
    try:
        due = engine.payments(paper.contract, inputs.market, after) if paper.contract else []
    except engine.MissingInput:
        return []
    cash = [(payment.day, payment.amount) for payment in due]
    case = cases_on(inputs).get(asset.pk)
    return list(case.honoured(cash)) if case else cash


def _add_holdings_events(points: list[Point], viewer: User) -> None:
    """Few assets pay or change source, so the database picks them before any lot is read."""
    portfolios = {point.figures["portfolio"] for point in points} - {None}
    lots = Merges.of().rows(Position).filter(portfolio__in=bulk.among(portfolios))
    prices: QuerySet[Price] = prices_for(viewer).filter(
        run__in=bulk.among(point.run_id for point in points),
        asset__in=lots.values("asset"),
        pu__isnull=False,
    )
    paid: set[tuple[int, Any]] = set(
        prices.filter(last_payment__gt=points[0].day)
        .values_list("asset", "last_payment")
        .distinct()
    )
    # An asset that was redeemed has no price to tell of it.
    paid.update(
        (pk, date.fromisoformat(day)) for one in points for pk, day, *_ in one.figures["income"]
    )
    counted = prices.values("asset").annotate(sources=Count("source", distinct=True))
    switching = set(counted.filter(sources__gt=1).values_list("asset", flat=True))
    sources: dict[int, dict[int, str]] = defaultdict(dict)
    for run_id, pk, source in prices.filter(asset__in=bulk.among(switching)).values_list(
        "run", "asset", "source"
    ):
        sources[run_id][pk] = source
    concerned = lots.filter(asset__in=bulk.among(switching | {pk for pk, _ in paid}))
    held = {
        (portfolio, pk): code
        for portfolio, pk, code in concerned.values_list("portfolio", "asset", "asset__code")
    }
    days = [point.day for point in points]
    for pk, day in sorted(paid):
        # Cash goes to whoever held the asset the day before.
        at = bisect_left(days, day)
        if 0 < at < len(days) and (code := held.get((points[at - 1].figures["portfolio"], pk))):
            points[at].paid[code] = None
    last: dict[int, str] = {}
    for point in points:
        for pk, source in sources[point.run_id].items():
            code = held.get((point.figures["portfolio"], pk))
            if code and last.get(pk, source) != source:
                point.switches.append(Switch(code, last[pk], source))
            last[pk] = source
        point.switches.sort()
