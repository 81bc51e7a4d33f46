"""What paper in default is worth, so that a default never raises its mark. Amounts are per unit.

Everything here is worked out from the day's inputs, whichever days were priced.
"""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Max

from mam.core.rounding import truncate
from marketdata.models import Curve
from pricing import engine
from pricing.engine.arithmetic import ZERO, exact
from pricing.market import opening_marks
from pricing.market.carrying import EXPLAINED_WITHIN, market_on
from pricing.market.defaults.cases import Case, cases_on
from pricing.market.inputs import Inputs
from pricing.market.last_evidence import SOURCE_OF, Evidence, last_evidence
from pricing.market.papers import Paper
from pricing.sources.waterfall import Priced, prices_from_sources

# A mark this close to what is owed counts as no discount. The first provision covers that gap.
NO_DISCOUNT = Decimal("0.005")


class Worth(NamedTuple):
    """One unit at a day's close: its PU, and its arrears beside that."""

    day: date
    pu: Decimal
    arrears: Decimal
    source: str

    @property
    def total(self) -> Decimal:
        return self.pu + self.arrears


class Limit(NamedTuple):
    """What paper that is all due is worth at most, and the mark or the quote that says so."""

    pu: Decimal
    day: date
    source: str
    is_later_quote: bool = False
    # The id of the opening mark, if that is what says so.
    mark: int | None = None


def worth_on(inputs: Inputs, asset_id: int, day: date) -> Worth | None:
    """Under that day's policies. If it has no price then, its last one is brought forward."""
    return inputs.derived(_worth_on, asset_id, day)


def _worth_on(inputs: Inputs, asset_id: int, day: date) -> Worth | None:
    then = inputs.as_on(day)
    (paper,) = then.papers([asset_id])
    for earlier in _days_to_try(then, paper):
        price = inputs.as_on(earlier).derived(_price, asset_id)
        if price.pu is not None:
            pu = price.pu if earlier == day else _brought_forward(then, paper, price, earlier)
            return Worth(day, pu, _arrears(then, asset_id, price._replace(pu=pu)), price.source)
    return None


def _price(inputs: Inputs, asset_id: int) -> Priced:
    return prices_from_sources(inputs, inputs.papers([asset_id]))[0]


def _days_to_try(inputs: Inputs, paper: Paper) -> Iterator[date]:
    yield inputs.day
    curves = inputs.snapshot.filter(Curve.objects.filter(day__lt=inputs.day))
    quote = last_evidence(inputs, [paper]).get(paper.id)
    days = {curves.aggregate(last=Max("day"))["last"], quote and quote.day}
    yield from sorted((day for day in days if day and day < inputs.day), reverse=True)


def _brought_forward(inputs: Inputs, paper: Paper, price: Priced, since: date) -> Decimal:
    assert price.pu is not None
    if _follows_a_rate(price) and (pu := _at_rate(inputs.market, paper, price.rate)):
        return pu
    due = sum((amount for _, amount in _scheduled(inputs.market, paper, since)), ZERO)
    return max(_accrued(inputs, paper, price.pu, since, inputs.day) - due, ZERO)


def arrears_worth(inputs: Inputs, asset_id: int) -> Decimal:
    """What the missed payments add to the PU of paper that is not all due yet."""
    case = cases_on(inputs).get(asset_id)
    if case is None or case.ended_on or not case.unpaid:
        return ZERO
    return inputs.derived(_arrears_worth, asset_id)


def opening_arrears(inputs: Inputs, case: Case) -> Decimal:
    """What the arrears added at the eve's close, with those missed since, less what was recovered.

    It is negative where the eve's PU still held what was recovered.
    """
    eve = inputs.as_on(inputs.eve)
    new = (
        lost - case.rescheduled.get(day, 0)
        for day, lost in case.shortfalls.items()
        if day > eve.day
    )
    missed, before = sum(new, ZERO), cases_on(eve).get(case.paper.id)
    recovered = min(_recovered(case, eve.day), missed + (before.unpaid if before else ZERO))
    return arrears_worth(eve, case.paper.id) + missed - recovered


def arrears_owed(inputs: Inputs, asset_id: int) -> Decimal:
    """`arrears_worth` for a lot kept to maturity, whose PU comes from a rate."""
    case = cases_on(inputs).get(asset_id)
    return case.unpaid if case and not case.ended_on else ZERO


def _arrears_worth(inputs: Inputs, asset_id: int) -> Decimal:
    return _arrears(inputs, asset_id, inputs.derived(_price, asset_id))


@exact
def _arrears(inputs: Inputs, asset_id: int, price: Priced) -> Decimal:
    """A PU from a rate leaves the arrears out. A quoted or decided one may still hold them."""
    case = cases_on(inputs).get(asset_id)
    if case is None or case.ended_on or not (case.unpaid and case.late_since):
        return ZERO
    if price.pu is None or _follows_a_rate(price):
        return case.unpaid
    before = worth_on(inputs, asset_id, inputs.calendar.shift(case.late_since, -1))
    is_marked = price.source == opening_marks.KEY and (price.as_of or date.min) >= case.late_since
    if is_marked and price.pu_par:
        # What it was worth before the house moved in is unknown.
        return truncate(case.unpaid * min(price.pu / price.pu_par, Decimal(1)), 6)
    if before is None:
        return case.unpaid
    most = _kept(inputs, case, before, inputs.day) - price.pu
    if price.pu_par and price.as_of and price.as_of >= case.late_since:
        # It was priced in knowledge of the default, and the arrears rank with the rest.
        most = min(most, case.unpaid * price.pu / price.pu_par)
    if case.unpaid - most <= NO_DISCOUNT * (price.pu + case.unpaid):
        return case.unpaid
    return truncate(max(most, ZERO), 6)


@exact
def limit_of(inputs: Inputs, case: Case) -> Limit | None:
    """For paper that is all due. None if nothing says that it is worth less than is owed."""
    if not (case.ended_on and case.unpaid):
        return None
    eve = eve_of_end(inputs, case)
    limit = _opening_limit(inputs, case, eve)
    if not limit and (before := worth_on(inputs, case.paper.id, eve)):
        kept = _kept(inputs, case, before, inputs.calendar.shift(eve, 1))
        limit = Limit(kept, eve, before.source)
    quote = _later_quote(inputs, case)
    quote = None if quote and limit and quote.day < limit.day else quote
    if quote and (not limit or quote.pu < limit.pu or _prevails(inputs, case.paper, quote, limit)):
        limit = quote
    pu = _discounted(case, limit.pu, eve) if limit else None
    return None if limit is None or pu is None else limit._replace(pu=pu)


def _opening_limit(inputs: Inputs, case: Case, eve: date) -> Limit | None:
    """For paper that was already all due when the house moved in."""
    start = opening_marks.opening_marks(inputs, [case.paper.id]).get(case.paper.id)
    if start is None or start.day <= eve:
        return None
    pu = start.pu - _recovered(case, start.day)
    return Limit(pu, start.day, opening_marks.KEY, mark=start.id)


@exact
def own_limit(inputs: Inputs, case: Case, pu: Decimal) -> Decimal | None:
    """The same for a lot that its fund carried at a PU of its own, on the eve of the end."""
    eve = eve_of_end(inputs, case)
    own = Worth(eve, pu, arrears_owed(inputs.as_on(eve), case.paper.id), "")
    return _discounted(case, _kept(inputs, case, own, inputs.calendar.shift(eve, 1)), eve)


def eve_of_end(inputs: Inputs, case: Case) -> date:
    assert case.ended_on
    return inputs.calendar.shift(inputs.calendar.following(case.ended_on), -1)


def _discounted(case: Case, pu: Decimal, eve: date) -> Decimal | None:
    owed = case.unpaid + _recovered(case, eve)
    return None if case.unpaid - pu <= NO_DISCOUNT * owed else truncate(max(pu, ZERO), 6)


def _later_quote(inputs: Inputs, case: Case) -> Limit | None:
    paper = case.paper
    listed = inputs.sources_for(paper) if paper.product else ()
    kinds = [kind for kind, source in SOURCE_OF.items() if source in listed]
    quote = last_evidence(inputs, [paper], kinds).get(paper.id)
    if not (quote and case.ended_on and quote.day >= case.ended_on):
        return None
    if (pu := _quoted(inputs, paper, quote)) is None:
        return None
    return Limit(pu - _recovered(case, quote.day), quote.day, SOURCE_OF[quote.kind], True)


def _quoted(inputs: Inputs, paper: Paper, quote: Evidence) -> Decimal | None:
    return quote.pu or _at_rate(market_on(inputs, quote.day), paper, quote.rate)


def _prevails(inputs: Inputs, paper: Paper, quote: Limit, before: Limit) -> bool:
    """A quote may raise the mark only where it would have done so with no default."""
    listed = inputs.sources_for(paper)
    return before.source not in listed[: listed.index(quote.source)]


def _kept(inputs: Inputs, case: Case, before: Worth, until: date) -> Decimal:
    """The earlier worth with its accrual up to `until`, less the cash that has come since."""
    whole = _accrued(inputs, case.paper, before.pu, before.day, until) + before.arrears
    return whole - cash_since(inputs, case, before.day)


def cash_since(inputs: Inputs, case: Case, day: date) -> Decimal:
    """What the issuer did pay after `day`, on time or late."""
    until = min(inputs.calendar.following(case.ended_on or inputs.day), inputs.day)
    honoured = case.honoured(_scheduled(market_on(inputs, until), case.paper, day))
    return sum((amount for _, amount in honoured), _recovered(case, day))


def _recovered(case: Case, after: date) -> Decimal:
    return sum((amount for day, amount in case.recoveries if day > after), ZERO)


@exact
def _accrued(inputs: Inputs, paper: Paper, pu: Decimal, since: date, until: date) -> Decimal:
    """The PU grown like its PU par, with all that fell due meanwhile still in it."""
    if paper.contract is None:
        return pu
    market = market_on(inputs, until)
    (then,) = engine.Book([paper.contract], market_on(inputs, since)).pu_par()
    (now,) = engine.Book([paper.contract], market).pu_par()
    now = now if engine.is_live(paper.contract, market) else ZERO
    if not (isinstance(then, Decimal) and then and isinstance(now, Decimal)):
        return pu
    whole = sum((amount for _, amount in _scheduled(market, paper, since)), now)
    return pu * whole / then if whole else pu


def _scheduled(market: engine.Market, paper: Paper, after: date) -> list[tuple[date, Decimal]]:
    """Payments that cannot be worked out are left to the fund's valuation, which reports them."""
    try:
        due = engine.payments(paper.contract, market, after) if paper.contract else []
    except engine.MissingInput:
        return []
    return [(payment.day, payment.amount) for payment in due]


def _at_rate(market: engine.Market, paper: Paper, rate: Decimal | None) -> Decimal | None:
    pu = engine.Book([paper.contract], market).pu_from_rate([rate])[0] if paper.contract else None
    return pu if isinstance(pu, Decimal) else None


def _follows_a_rate(price: Priced) -> bool:
    pu, ours = price.pu, price.computed_pu
    return bool(pu and ours and abs(ours - pu) <= pu * EXPLAINED_WITHIN)
