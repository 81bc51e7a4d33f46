"""Issues, trades, purchases and ANBIMA's rates, each as a spread over the risk-free curve."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from instruments.models import AssetTerms
from instruments.registry import asset_ids
from mam.core.messages import Message, msg
from marketdata.models import Curve, PublishedPrice, Trade
from marketdata.trades import trades_between
from pricing import engine
from pricing.engine.terms import contract_rate
from pricing.market.credit.curves import Scope, scope_of, term_of
from pricing.market.day_curves import ntn_b_rates
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.published_rates import rate_for
from pricing.market.purchases import purchases
from pricing.policies.curve_evidence import ANBIMA, ISSUE, PURCHASE, TRADE


class Deal(NamedTuple):
    """A rate, or else a PU, as it was observed. The volume is in reais, where it is known."""

    paper: Paper
    origin: str
    day: date
    rate: Decimal | None
    pu: Decimal | None = None
    volume: Decimal | None = None


class Point(NamedTuple):
    deal: Deal
    scope: Scope
    du: int
    spread: Decimal
    # Its own day's curves were missing, so the pricing day's stood in.
    borrowed: bool = False


class Sample(NamedTuple):
    points: list[Point]
    # What could not be turned into a spread, and why.
    left_out: list[tuple[Deal, Message]]


def sample_of(
    inputs: Inputs,
    first: date,
    origins: Collection[str],
    wanted: Callable[[Scope], bool] = lambda _: True,
) -> Sample:
    """From `first` to the pricing day, in registered private credit that is still to mature."""
    deals = list(_trades(inputs, first)) if {ISSUE, TRADE} & set(origins) else []
    if ISSUE in origins:
        # A reported issue has its volume, so it stands in for the register's account of it.
        reported = {deal.paper.id for deal in deals if deal.origin == ISSUE}
        deals += (deal for deal in issues(inputs, first) if deal.paper.id not in reported)
    if PURCHASE in origins:
        deals += _purchases(inputs, first)
    if ANBIMA in origins:
        deals += _published(inputs, first)
    return as_spreads(inputs, (deal for deal in deals if deal.origin in origins), wanted)


def as_spreads(
    inputs: Inputs, deals: Iterable[Deal], wanted: Callable[[Scope], bool] = lambda _: True
) -> Sample:
    by_day: dict[date, list[tuple[Deal, Scope]]] = defaultdict(list)
    scopes: dict[int, Scope | None] = {}
    for deal in deals:
        if (paper := deal.paper).id not in scopes:
            scope = scope_of(paper, inputs)
            counts = scope and wanted(scope) and term_of(paper, inputs) > 0
            scopes[paper.id] = scope if counts else None
        if scope := scopes[paper.id]:
            by_day[deal.day].append((deal, scope))
    sample = Sample([], [])
    retried: list[tuple[Deal, Scope]] = []

    def keep(
        deal: Deal, scope: Scope, spread: Decimal | engine.MissingInput, borrowed: bool
    ) -> None:
        if isinstance(spread, engine.MissingInput):
            sample.left_out.append((deal, spread.message))
        elif deal.paper.contract and deal.paper.contract.on(deal.day).is_endless:
            sample.left_out.append((deal, msg("A perpetuity has no term on a curve.")))
        else:
            du = term_of(deal.paper, inputs, deal.day)
            sample.points.append(Point(deal, scope, du, spread, borrowed))

    today = inputs.market
    for day, found in by_day.items():
        own = inputs.on(day).market.curves if day in inputs.derived(_days_with_curves) else {}
        spreads = _spreads([deal for deal, _ in found], today.moved_to(day, own))
        by_pu: list[tuple[Deal, Scope]] = []
        for (deal, scope), spread in zip(found, spreads, strict=True):
            if not isinstance(spread, engine.MissingInput) or day == inputs.day:
                keep(deal, scope, spread, False)
            else:
                (by_pu if deal.rate is None else retried).append((deal, scope))
        # A rate can be read on another day, but a PU only on its own.
        spreads = _spreads([deal for deal, _ in by_pu], today.moved_to(day, today.curves))
        for (deal, scope), spread in zip(by_pu, spreads, strict=True):
            keep(deal, scope, spread, True)
    for (deal, scope), spread in zip(
        retried, _spreads([deal for deal, _ in retried], today), strict=True
    ):
        keep(deal, scope, spread, True)
    sample.points.sort(key=lambda point: (point.du, point.deal.paper.code, point.deal.day))
    return sample


def issues(inputs: Inputs, first: date) -> Iterator[Deal]:
    """Each paper's contract rate on its issue date."""
    versions = AssetTerms.objects.filter(issue__range=(first, inputs.day), maturity__gt=inputs.day)
    for paper in inputs.papers(set(versions.values_list("asset", flat=True))):
        terms = paper.contract
        if terms and terms.issue and first <= terms.issue <= inputs.day:
            yield Deal(paper, ISSUE, terms.issue, contract_rate(terms.known_on(terms.issue)))


def _trades(inputs: Inputs, first: date) -> Iterator[Deal]:
    trades = trades_between(inputs.snapshot, first, inputs.day)
    papers = _papers_by_code(inputs, {trade.code for trade in trades})
    for trade in trades:
        if paper := papers.get(trade.code):
            origin = TRADE if trade.origin == Trade.Origin.SECONDARY else ISSUE
            yield Deal(paper, origin, trade.day, trade.rate, trade.pu, trade.volume)


def _purchases(inputs: Inputs, first: date) -> Iterator[Deal]:
    recent = defaultdict(list)
    for asset_id, lots in purchases(inputs).items():
        for lot in lots:
            if lot.day and first <= lot.day <= inputs.day:
                recent[asset_id].append((lot.day, lot.rate, lot.quantity))
    for paper in inputs.papers(recent):
        face = paper.terms.face if paper.terms else None
        for day, rate, quantity in recent[paper.id]:
            yield Deal(paper, PURCHASE, day, rate, volume=quantity * face if face else None)


def _published(inputs: Inputs, first: date) -> Iterator[Deal]:
    """Only each paper's latest rate: a daily poll would otherwise drown the deals."""
    rows = PublishedPrice.objects.filter(day__range=(first, inputs.day))
    by_day = sorted(inputs.snapshot.latest(rows, "day", "code").items())
    latest = {row.code: row for _, row in by_day if row.rate is not None}
    for code, paper in _papers_by_code(inputs, latest).items():
        row = latest[code]
        if (rate := rate_for(paper.contract, row.day, row)) is not None:
            yield Deal(paper, ANBIMA, row.day, rate)
        elif row.pu:
            yield Deal(paper, ANBIMA, row.day, None, row.pu)


def _papers_by_code(inputs: Inputs, codes: Iterable[str]) -> dict[str, Paper]:
    return {paper.code: paper for paper in inputs.papers(asset_ids(codes).values())}


def _days_with_curves(inputs: Inputs) -> set[date]:
    # The real curve can be built from the day's NTN-B rates.
    seen = inputs.snapshot.filter(Curve.objects.all()), inputs.snapshot.filter(ntn_b_rates())
    return {inputs.day}.union(*(rows.values_list("day", flat=True).distinct() for rows in seen))


def _spreads(deals: Sequence[Deal], market: engine.Market) -> list[Decimal | engine.MissingInput]:
    terms = [deal.paper.contract for deal in deals if deal.paper.contract]
    spreads = engine.spreads_of(terms, market, [deal.rate for deal in deals])
    if places := [place for place, deal in enumerate(deals) if deal.rate is None]:
        book = engine.Book([terms[place] for place in places], market)
        implied = book.spread_from_pu([deals[place].pu for place in places])
        for place, spread in zip(places, implied, strict=True):
            spreads[place] = spread
    return spreads
