"""Lots kept to maturity, which their fund values at the purchase rate. Nothing here writes."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from django.db.models import Min

from instruments.models import Category, Portfolio, Position
from mam.core import bulk
from mam.core.messages import Message, msg
from pricing import engine
from pricing.market.carrying import market_on
from pricing.market.defaults.cases import Case, cases_on
from pricing.market.inputs import Inputs
from pricing.market.purchases import restatement
from pricing.models import CategoryMove
from pricing.sources import distress
from pricing.sources.purchase import misquoted
from pricing.valuation.lots import Holdings

KEPT = Category.TO_MATURITY


@dataclass
class Kept:
    """One fund's lots: PUs by position id, and what stops a value by asset id."""

    pus: dict[int, Decimal] = field(default_factory=dict)
    problems: dict[int, Message] = field(default_factory=dict)
    notes: list[Message] = field(default_factory=list)


def kept_to_maturity(inputs: Inputs, holdings: Holdings) -> dict[int, Kept]:
    """By fund id, the lots kept to maturity and any problem or note about them."""
    portfolios, allowed = holdings.portfolios, holdings.keepers
    recorded = inputs.merges.rows(CategoryMove).filter(fund__in=portfolios, day__lte=inputs.day)
    in_order = inputs.snapshot.filter(recorded).order_by("day", "batch_id")
    moves = {(move.fund_id, move.asset_id): move for move in in_order}
    results: dict[int, Kept] = defaultdict(Kept)
    rates: list[tuple[Position, Decimal | None]] = []
    moved: dict[int, date] = {}
    keepers = allowed & {lot.portfolio.fund_id for lot in holdings.keepable}
    firsts = inputs.derived(_first_categories, *sorted(keepers)) if keepers else {}
    for lot in holdings.keepable:
        fund_id, code = lot.portfolio.fund_id, lot.asset.code
        move = moves.get((fund_id, lot.asset_id))
        if move and lot.purchase_day and lot.purchase_day > move.day:
            move = None
        if fund_id not in allowed:
            note = msg(
                "%(code)s is at market: only a fund for one investor, one group or qualified "
                "investors, with every holder's declaration on file, may keep assets to maturity.",
                code=code,
            )
            results[fund_id].notes.append(note)
        elif move:
            if move.category == KEPT:
                rates.append((lot, move.rate))
                moved[lot.pk] = move.day
        elif lot.category not in firsts[_identity(lot)]:
            note = msg(
                "%(code)s changed category in a position and is at market. "
                "Record the move, with its cause.",
                code=code,
            )
            results[fund_id].notes.append(note)
        elif lot.category == KEPT:
            rates.append((lot, lot.purchase_rate))
    rates = _restated(inputs, rates, moved)
    cases = cases_on(inputs) if rates else {}
    ended = {pk: case for pk, case in cases.items() if case.ended_on}
    for lot, rate in rates:
        if (
            lot.asset_id in ended
            and (pu := _in_default(inputs, ended[lot.asset_id], rate)) is not None
        ):
            results[lot.portfolio.fund_id].pus[lot.pk] = pu
    rates = [pair for pair in rates if pair[0].asset_id not in ended]
    opening = [pair for pair in rates if pair[0].portfolio.fund_id in holdings.openers]
    closing = [pair for pair in rates if pair[0].portfolio.fund_id not in holdings.openers]
    _price(inputs, inputs.market, closing, results)
    if opening:
        # The day's own curves come only with its close, so they serve only for lack of the eve's.
        curves = inputs.on(inputs.eve).market.curves or inputs.market.curves
        _price(inputs, inputs.market.moved_to(inputs.day, curves), opening, results)
    return results


def _restated(
    inputs: Inputs, rates: list[tuple[Position, Decimal | None]], moved: dict[int, date]
) -> list[tuple[Position, Decimal | None]]:
    """A lot from before a change of index takes the contract's new rate, as a purchase does."""
    contracts = {one.id: one.contract for one in inputs.papers({lot.asset_id for lot, _ in rates})}
    restated = []
    for lot, rate in rates:
        bought = moved.get(lot.pk) or lot.purchase_day
        new = restatement(contracts.get(lot.asset_id), bought, inputs.day)
        restated.append((lot, new[1] if new else rate))
    return restated


def _in_default(inputs: Inputs, case: Case, rate: Decimal | None) -> Decimal | None:
    """The most that a lot of paper that is all due may be worth, if less than is owed."""
    if not (case.unpaid and case.paper.contract and rate is not None):
        return None
    eve = market_on(inputs, distress.eve_of_end(inputs, case))
    (pu,) = engine.Book([case.paper.contract], eve).pu_from_rate([rate])
    return distress.own_limit(inputs, case, pu) if isinstance(pu, Decimal) else None


def _identity(lot: Position) -> tuple[object, ...]:
    return lot.portfolio.fund_id, lot.asset_id, lot.purchase_day, lot.purchase_rate


def _first_categories(inputs: Inputs, *fund_ids: int) -> dict[tuple[object, ...], set[str]]:
    """The categories in which each lot first came. A corrected position replaces the wrong one."""
    history = Portfolio.objects.filter(fund__in=fund_ids, day__lte=inputs.day)
    in_order = inputs.snapshot.filter(history).order_by("batch_id", "pk")
    latest = {(fund, day): pk for fund, day, pk in in_order.values_list("fund", "day", "pk")}
    lots = inputs.lots.filter(portfolio__in=bulk.among(latest.values()))
    # A lot is repeated in each day's portfolio, so the database gives only its first day.
    rows = lots.values_list("category", "portfolio__fund", "asset", "purchase_day", "purchase_rate")
    first: dict[tuple[object, ...], date] = {}
    categories = defaultdict(set)
    for category, *identity, day in rows.annotate(first=Min("portfolio__day")).order_by("first"):
        if first.setdefault(tuple(identity), day) == day:
            categories[tuple(identity)].add(category)
    return categories


def _price(
    inputs: Inputs,
    market: engine.Market,
    rates: list[tuple[Position, Decimal | None]],
    results: dict[int, Kept],
) -> None:
    papers = inputs.papers({lot.asset_id for lot, _ in rates})
    contracts = {
        paper.id: paper.contract
        for paper in papers
        if paper.contract and engine.is_live(paper.contract, market)
    }
    rates = [(lot, rate) for lot, rate in rates if lot.asset_id in contracts]
    book = engine.Book([contracts[lot.asset_id] for lot, _ in rates], market)
    for (lot, rate), pu in zip(rates, book.pu_from_rate([rate for _, rate in rates]), strict=True):
        kept = results[lot.portfolio.fund_id]
        if rate is None:
            kept.problems[lot.asset_id] = msg("A lot kept to maturity needs its purchase rate.")
        elif fault := misquoted(contracts[lot.asset_id], [rate]):
            kept.problems[lot.asset_id] = fault.why
        elif isinstance(pu, engine.MissingInput):
            kept.problems[lot.asset_id] = pu.message
        else:
            kept.pus[lot.pk] = pu
