"""Opening quotas: the last close carried one business day forward. Nothing here writes."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any, NamedTuple

from instruments.products import AssetClass
from instruments.products.foreign import FOREIGN_FUTURE
from mam.core.messages import Message, msg
from mam.core.rounding import truncate
from pricing import engine
from pricing.engine.daily import daily_rate
from pricing.engine.reference import accrue
from pricing.market.corporate_actions import acted_on
from pricing.market.defaults.cases import Case, cases_on
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.payouts import brought_forward, payout_since
from pricing.models import CaseEventKind as Kind
from pricing.sources import distress


class Opening(NamedTuple):
    pu: Decimal
    # What a unit adds to a fund, where that is not its PU.
    unit_value: Decimal | None = None


def carried_forward(
    inputs: Inputs, papers: list[Paper], eves_prices: Iterable[Any]
) -> dict[int, Opening | Message]:
    """By asset id, from each `Price` or `Priced` of the eve that has a PU."""
    eve = inputs.on(inputs.eve)
    closes = {close.asset_id: close for close in eves_prices if close.pu is not None}
    papers = [paper for paper in papers if paper.id in closes]
    # The day's own curves and exchange rates come only with its close.
    conventions = inputs.market.conventions._replace(days_exchange_rate=False)
    market = inputs.market.moved_to(inputs.day, eve.market.curves, conventions)
    fixed_income = [paper for paper in papers if _keeps_its_rate(paper, closes[paper.id], inputs)]
    book = engine.Book([paper.contract for paper in fixed_income if paper.contract], market)
    at_rate = book.pu_from_rate([closes[paper.id].rate for paper in fixed_income])
    at_spread = book.pu_from_spread([closes[paper.id].spread for paper in fixed_income])
    found: dict[int, Opening | Message] = {
        pk: Opening(close.pu, close.unit_value) for pk, close in closes.items()
    }
    # The eve's adjustment is cash by now, and the day adds none.
    for pk in closes.keys() & inputs.of_products(FOREIGN_FUTURE).keys():
        found[pk] = Opening(closes[pk].pu, Decimal(0))
    for pk in closes.keys() & acted_on(inputs, inputs.eve).keys():
        try:
            paper = acted_on(inputs, inputs.eve)[pk]
            found[pk] = Opening(brought_forward(inputs, paper, closes[pk].pu, inputs.eve))
        except engine.MissingInput as lack:
            found[pk] = lack.message
    for paper in papers:
        close = closes[paper.id]
        if (
            paper.contract
            and close.unit_value is None
            and not _keeps_its_rate(paper, close, inputs)
        ):
            try:
                found[paper.id] = Opening(_without_rate(paper, close, inputs, market))
            except engine.MissingInput as lack:
                found[paper.id] = lack.message
    for paper, by_rate, by_spread in zip(fixed_income, at_rate, at_spread, strict=True):
        close = closes[paper.id]
        carried = by_rate if close.spread is None else by_spread
        try:
            if _takes_selic(paper, inputs):
                found[paper.id] = Opening(_at_selic(paper, close.pu, inputs))
            elif isinstance(carried, engine.MissingInput):
                raise carried
            else:
                # Where a publisher's PU differed from ours, that difference is no return.
                found[paper.id] = Opening(carried + close.pu - (close.computed_pu or close.pu))
        except engine.MissingInput as lack:
            found[paper.id] = lack.message
    cases = cases_on(inputs)
    for pk in cases.keys() & found.keys():
        if isinstance(one := found[pk], Opening) and not cases[pk].ended_on:
            found[pk] = one._replace(pu=one.pu + _left_of_arrears(cases[pk], closes[pk], inputs))
    return found


def _left_of_arrears(case: Case, close: Any, inputs: Inputs) -> Decimal:
    """What a recovery takes out of a PU that held the arrears, or a renegotiation puts into it."""
    arrears = distress.opening_arrears(inputs, case)
    if not any(one.kind == Kind.RENEGOTIATION and one.day > inputs.eve for one in case.events):
        return min(arrears, Decimal(0))
    # The new terms hold them already.
    is_worked_out = _keeps_its_rate(case.paper, close, inputs) or close.pu == close.pu_par
    return Decimal(0) if is_worked_out else arrears


def _keeps_its_rate(paper: Paper, close: Any, inputs: Inputs) -> bool:
    """Whether the close has a rate, or a spread, that means the same today."""
    if paper.contract is None or close.rate is None:
        return False
    if paper.contract.call_lapsed(inputs.eve, inputs.day):
        return False
    if close.computed_pu is None and (paper.contract.since or inputs.eve) > inputs.eve:
        # The rate only followed from a PU, by payments that have changed since.
        return False
    is_same = not paper.contract.rate_changes or close.spread is not None
    return is_same or engine.keeps_its_quote(paper.contract, inputs.eve, inputs.day)


def _without_rate(paper: Paper, close: Any, inputs: Inputs, market: engine.Market) -> Decimal:
    """Paper at par goes on accruing. Any other close repeats, less what is now receivable."""
    assert paper.contract
    if close.pu == close.pu_par and (par := accrue(paper.contract, market).pu_par):
        return par
    return close.pu - _paid(paper, inputs)


def _takes_selic(paper: Paper, inputs: Inputs) -> bool:
    is_federal = paper.product is not None and paper.product.asset_class is AssetClass.FEDERAL
    return is_federal and inputs.methodology.opening_federal == "selic"


def _at_selic(paper: Paper, pu: Decimal, inputs: Inputs) -> Decimal:
    rates = [value.value for value in inputs.market.values("SELIC") if value.day == inputs.eve]
    if not rates:
        raise engine.MissingInput(msg("Supply the Selic of %(day)s.", day=inputs.eve), "index")
    return truncate(pu * (1 + daily_rate(rates[-1])) - _paid(paper, inputs), 6)


def _paid(paper: Paper, inputs: Inputs) -> Decimal:
    """The cash that one unit has paid since the eve's close."""
    return payout_since(inputs, paper, inputs.eve).paid
