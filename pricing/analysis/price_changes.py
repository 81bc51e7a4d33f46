"""Each price's change since the business day before, split by cause. Nothing here writes."""

from collections import defaultdict
from collections.abc import Collection
from decimal import Decimal
from typing import Any, NamedTuple

from django.utils.translation import gettext_lazy as _

from instruments.products.derivatives import FUTURE
from instruments.products.foreign import FOREIGN_FUTURE
from mam.core.rounding import round_half_up
from pricing import engine
from pricing.checks.price_range import ZERO, cash_paid, known_payout, price_rows
from pricing.market.corporate_actions import acted_on, actions_since, payout_of
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.models import FundValue, Run

_FUTURES = (FUTURE, FOREIGN_FUTURE)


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


class Holding(NamedTuple):
    code: str
    asset_id: int
    quantity: Decimal
    # In reais. None without a price on both days.
    change: Change | None


def price_changes(run: Run, asset_ids: Collection[int]) -> dict[int, Change]:
    """Per unit, of the assets that have a price in this run and in the previous one."""
    inputs = Inputs.of_run(run)
    if inputs.previous_run is None:
        return {}
    now, before = _figures(run.pk, asset_ids), _figures(inputs.previous_run, asset_ids)
    papers = inputs.papers(now.keys() & before.keys())
    eve = Inputs.of_run(Run.objects.get(pk=inputs.previous_run))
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


def fund_changes(value: FundValue, hidden: Collection[int] = ()) -> tuple[list[Holding], Change]:
    """The day's quantities at market prices, largest change first, and their sum.

    The change of an asset in `hidden` is left unknown.
    """
    quantities: dict[tuple[str, int], Decimal] = defaultdict(Decimal)
    lots = value.run.lots.filter(portfolio=value.portfolio_id or 0)
    for code, asset_id, quantity in lots.values_list("asset__code", "asset", "quantity"):
        quantities[code, asset_id] += quantity
    if value.portfolio:
        inputs, held_on = Inputs.of_run(value.run), value.portfolio.day
        for code, pk in quantities:
            if pk in acted_on(inputs, held_on):
                payout = payout_of(actions_since(inputs, code, held_on))
                quantities[code, pk] = payout.quantity(quantities[code, pk])
    changes = price_changes(value.run, [pk for _code, pk in quantities if pk not in hidden])
    changes |= _contract_changes(value.run, changes.keys())
    holdings = [
        Holding(code, pk, held, _in_reais(changes[pk], held) if pk in changes else None)
        for (code, pk), held in sorted(quantities.items())
    ]
    holdings.sort(key=lambda one: -abs(one.change.total) if one.change else ZERO)
    known = [holding.change for holding in holdings if holding.change]
    return holdings, Change(*(sum(parts, ZERO) for parts in zip(*known, strict=True)))


def _contract_changes(run: Run, asset_ids: Collection[int]) -> dict[int, Change]:
    """The change for one contract, of each asset whose unit value is not its PU."""
    eve = Inputs.of_run(run).previous_run
    before = dict(price_rows(eve, asset_ids, "unit_value")) if eve else {}
    changes = {}
    for pk, unit_value, product in price_rows(run.pk, asset_ids, "unit_value", "terms__product"):
        # A future is worth its day's adjustment, which is a change already.
        old = ZERO if product in _FUTURES else before[pk]
        if unit_value is not None and old is not None:
            changes[pk] = Change(price=unit_value - old)
    return changes


def _in_reais(change: Change, quantity: Decimal) -> Change:
    return Change(*(round_half_up(part * quantity, 2) for part in change))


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
