"""A future's daily adjustment, from its prices of two sessions. Nothing here writes."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal

from instruments.models import Position, StatementLine
from mam.core.messages import Message, msg
from pricing.engine import Input, MissingInput, futures
from pricing.engine.arithmetic import ZERO, exact
from pricing.engine.results import Figure
from pricing.market.answers import NoAnswer
from pricing.market.futures import listed, session_of, settlement_of
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.sources.base import all_sources


def quote_of(paper: Paper, inputs: Inputs) -> Decimal:
    """An earlier session's price, from the first of its sources that has one."""
    assert paper.product
    for key in inputs.methodology.sources_for(paper.product):
        (answer,) = all_sources()[key].answers([paper], inputs)
        barred = inputs.set_aside(key, paper.code)
        if not (barred or isinstance(answer, NoAnswer)) and (pu := answer.pu or answer.computed_pu):
            return pu
    raise MissingInput(_missing(paper, inputs), "file")


def _missing(paper: Paper, inputs: Inputs) -> Message:
    return msg(
        "The daily adjustment needs B3's settlement of %(code)s on %(day)s.",
        code=paper.code,
        day=inputs.day,
    )


def opening_of(paper: Paper, inputs: Inputs) -> Figure:
    """What a session's adjustment starts from. B3's own figure is already corrected."""
    row = settlement_of(inputs, paper.code)
    if row and row.previous_price:
        label = msg("Previous settlement, as B3 reports it")
        return Figure(row.previous_price, [Input(label, row.previous_price)])
    before, contract = session_of(inputs.on(inputs.eve)), listed(paper, inputs).contract
    pu = quote_of(paper, before)
    used = [Input(msg("Settlement of %(day)s", day=before.day), pu)]
    if not contract.curve:
        return Figure(pu, used)
    pu, factors = futures.corrected(contract, pu, before.market, inputs.market)
    return Figure(pu, [*used, *factors, Input(msg("Previous settlement, corrected"), pu)])


@exact
def adjustment_of(
    paper: Paper, pu: Decimal, inputs: Inputs, traded_at: Decimal | None = None
) -> Figure:
    """What one contract gains on the day, in reais. A trade of the day starts from its price."""
    if not inputs.calendar.is_trading_day(inputs.day):
        return Figure(ZERO, [])
    start = opening_of(paper, inputs) if traded_at is None else Figure(traded_at, [])
    if pu == start.value:
        return Figure(ZERO, start.inputs)
    point = _point(paper, inputs)
    used = [*start.inputs, *point.inputs, Input(msg("Value of a point (R$)"), point.value)]
    return Figure(round((pu - start.value) * point.value, 10).normalize() + 0, used)


def _point(paper: Paper, inputs: Inputs) -> Figure:
    """B3's published adjustment is the cash that moves, so it tells the point's value first."""
    row = settlement_of(inputs, paper.code)
    if row and row.adjustment and row.price and row.previous_price not in (None, row.price):
        used = Input(msg("B3's published adjustment per contract (R$)"), row.adjustment)
        point = row.adjustment / (row.price - row.previous_price)
        return Figure(round(point, 16).normalize() + 0, [used])
    return futures.point_value(listed(paper, inputs).contract, inputs.market)


def trade_price(paper: Paper, lot: Position, inputs: Inputs) -> Decimal | None:
    """The price of a lot traded on the day. A rate future is traded at a rate."""
    if lot.purchase_day != inputs.day or lot.purchase_rate is None:
        return None
    return listed(paper, inputs).pu_at(lot.purchase_rate, inputs) or lot.purchase_rate


def earlier_adjustments(
    paper: Paper, lot: Position, held_on: date, inputs: Inputs
) -> Iterator[tuple[date, Decimal]]:
    """Per contract, those up to the eve's whose cash moves after a position's date, on that day.

    No cash moves while the exchange is shut, so a position of such a day still awaits the last.
    """
    calendar = inputs.calendar
    if not (calendar.is_trading_day(held_on) or _is_in_the_accounts(lot)):
        held_on = calendar.last_session(held_on)
    last = min(inputs.eve, listed(paper, inputs).expiry)
    for day in calendar.business_days(held_on, last) if held_on <= last else ():
        if calendar.is_trading_day(day):
            then = inputs.on(day)
            gain = adjustment_of(paper, quote_of(paper, then), then, trade_price(paper, lot, then))
            yield futures.next_session(calendar, day + timedelta(1)), gain.value


def _is_in_the_accounts(lot: Position) -> bool:
    """A position file has all of a fund's net assets, so what its future lacks is in the rest."""
    lines = StatementLine.objects.filter(position=lot.pk, section="futuros")
    return list(lines.values_list("value", flat=True)) == [ZERO]
