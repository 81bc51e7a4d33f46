"""Each price's change since the business day before, split by cause. Nothing here writes."""

from collections.abc import Collection
from decimal import Decimal
from typing import Any, NamedTuple

from django.utils.translation import gettext_lazy as _

from pricing import engine
from pricing.checks.price_range import ZERO, cash_paid, known_payout, price_rows
from pricing.market.corporate_actions import acted_on
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.models import Run


class Change(NamedTuple):
    """The parts add up to the change exactly. Cash that was paid lowers the price."""

    carry: Decimal = ZERO
    curve: Decimal = ZERO
    spread: Decimal = ZERO
    # Curve and spread together, where there is no risk-free curve to tell them apart.
    rate: Decimal = ZERO
    # The whole move of what has no cash flows to discount, such as a share.
    price: Decimal = ZERO
    cash: Decimal = ZERO

    @property
    def total(self) -> Decimal:
        return sum(self, ZERO)

    @property
    def is_split(self) -> bool:
        """Whether the parts tell more than the total does."""
        return any(self._replace(price=ZERO))


PART_LABELS = {
    "carry": _("Carry"),
    "curve": _("Curve"),
    "spread": _("Spread"),
    "rate": _("Own rate"),
    "price": _("Market move"),
    "cash": _("Cash paid"),
}


class _Figures(NamedTuple):
    pu: Decimal
    pu_par: Decimal | None
    rate: Decimal | None
    last_payment: Any


def price_changes(
    run: Run, asset_ids: Collection[int], previous: Run | None = None
) -> dict[int, Change]:
    """Per unit, of the assets priced in this run and in `previous`, by default its own eve."""
    inputs = Inputs.of_run(run)
    previous = previous or Run.objects.filter(pk=inputs.previous_run or 0).first()
    if previous is None:
        return {}
    now, before = _figures(run.pk, asset_ids), _figures(previous.pk, asset_ids)
    papers = inputs.papers(now.keys() & before.keys())
    eve = Inputs.of_run(previous)
    steps = _steps([paper for paper in papers if paper.contract], before, eve.market, inputs.market)
    changes = {}
    for paper in papers:
        new, old = now[paper.id], before[paper.id]
        has_paid = new.last_payment and new.last_payment > eve.day
        cash = cash_paid(paper, inputs) if has_paid else ZERO
        if paper.id in acted_on(inputs, eve.day):
            payout = known_payout(paper, inputs)
            cash, old = payout.per_unit(payout.paid), old._replace(pu=payout.per_unit(old.pu))
        earned = new.pu + cash - old.pu
        drift, curve = steps.get(paper.id, (None, None))
        if new.pu == new.pu_par and old.pu == old.pu_par:
            change = Change(carry=earned)
        elif drift is None:
            change = Change(price=earned)
        elif curve is None:
            change = Change(carry=drift + cash, rate=earned - drift - cash)
        else:
            change = Change(drift + cash, curve, earned - drift - cash - curve)
        changes[paper.id] = change._replace(cash=ZERO - cash)
    return changes


def _figures(run_id: int, asset_ids: Collection[int]) -> dict[int, _Figures]:
    rows = price_rows(run_id, asset_ids, *_Figures._fields)
    return {row[0]: _Figures(*row[1:]) for row in rows if row[1] is not None}


def _steps(
    papers: list[Paper], before: dict[int, _Figures], eve: engine.Market, day: engine.Market
) -> dict[int, tuple[Decimal | None, Decimal | None]]:
    """What a day's passing does to each PU, and then the new curve, at the old spread.

    Without the curve to take a spread over, the old rate gives the first step alone.
    """
    contracts = [paper.contract for paper in papers if paper.contract]
    rolled = day.derived(_with_curves_of, eve)
    books = [engine.Book(contracts, market) for market in (eve, rolled, day)]
    spreads = _numbers(books[0].spread_from_pu([before[paper.id].pu for paper in papers]))
    rates = [before[paper.id].rate for paper in papers]
    at_spread = zip(*(_numbers(book.pu_from_spread(spreads)) for book in books), strict=True)
    at_rate = zip(*(_numbers(book.pu_from_rate(rates)) for book in books[:2]), strict=True)
    steps: dict[int, tuple[Decimal | None, Decimal | None]] = {}
    for paper, (start, later, end), (first, last) in zip(papers, at_spread, at_rate, strict=True):
        if start and later:
            steps[paper.id] = later - start, end and end - later
        elif first and last:
            steps[paper.id] = last - first, None
    return steps


def _with_curves_of(day: engine.Market, eve: engine.Market) -> engine.Market:
    return day.moved_to(day.day, eve.curves, eve.conventions)


def _numbers(results: list[Decimal | engine.MissingInput]) -> list[Decimal | None]:
    return [None if isinstance(result, engine.MissingInput) else result for result in results]
