"""Factor C, by which an index or a currency moves the VNA of private credit."""

from __future__ import annotations

from datetime import date
from decimal import Decimal
from itertools import groupby, pairwise
from typing import NamedTuple

from mam.core.messages import msg
from mam.core.rounding import truncate
from pricing.engine.arithmetic import ONE, compound, exact, power, settled
from pricing.engine.indices import B3_DOLLARS, BY_ANNIVERSARY, CURRENCIES, INDEXED, RISK_FREE, TR
from pricing.engine.inflation import MonthlySeries, Period, elapsed_inputs, period_at
from pricing.engine.market import USUAL, Market
from pricing.engine.months import day_in, month_of
from pricing.engine.results import Figure, Input, MissingInput
from pricing.engine.terms import Indexation, Remuneration, Terms


class _Span(NamedTuple):
    """The days on which a paper follows one index, whatever rate it pays on top of it."""

    terms: Terms
    opens: date
    closes: date


def factor_c(terms: Terms, market: Market, due: int, closes: date | None = None) -> Figure:
    """Factor C of a payment on the rank `due`, as far as it is known on the market's day.

    `closes` is the payment's date in the contract, up to which calendar days count.
    """
    closes = closes or market.calendar.day_at(due)
    if not terms.rate_changes:
        return _of_span(market, _Span(terms, _start(terms, market), date.max), due, closes)
    product, inputs = Figure(ONE, [])
    for span in _spans(terms, market):
        factor = _of_span(market, span, due, closes)
        product, inputs = truncate(product * factor.value, 8), inputs + factor.inputs
    return Figure(product, inputs)


def index_switch(terms: Terms, market: Market, due: int) -> Decimal:
    """What restates a payment for a change of index that is still to come.

    Today's market rate is on top of today's index. Over the days that will follow another, the
    payment gains that index and loses today's, at the growth that their two curves imply.
    """
    factor = ONE
    if not terms.rate_changes:
        return factor
    rank, quoted = market.calendar.rank, RISK_FREE[terms.index_on(market.day)]
    for span in _spans(terms, market):
        own = RISK_FREE[span.terms.index_on(market.day)]
        near = rank(span.opens) - market.rank
        far = min(rank(min(span.closes, terms.maturity)), due) - market.rank
        if own != quoted and 0 <= near < far:
            factor *= _forward(market, quoted, near, far) / _forward(market, own, near, far)
    return factor


def _forward(market: Market, name: str, near: int, far: int) -> Decimal:
    rate_at = market.curve(name).rate_at
    return compound(rate_at(far), far) / compound(rate_at(near), near)


def _start(terms: Terms, market: Market) -> date:
    return terms.accrual_start or terms.issue or market.day


def _spans(terms: Terms, market: Market) -> list[_Span]:
    start = _start(terms, market)

    def followed(one: Remuneration) -> object:
        if terms.earlier is None:
            return one.index
        return terms.paying(one).indexation, terms.paying(one).update_month

    firsts = [next(run) for _, run in groupby(terms.remunerations, followed)]
    days = [*(max(one.since, start) for one in firsts), date.max]
    spans, has_begun = [], False
    for one, (opens, closes) in zip(firsts, pairwise(days), strict=True):
        own = terms.paying(one)
        spans.append(_Span(own._replace(first_dut=None) if has_begun else own, opens, closes))
        has_begun = has_begun or one.index in BY_ANNIVERSARY
    return spans


def _of_span(market: Market, span: _Span, due: int, closes: date) -> Figure:
    terms, rank = span.terms, market.calendar.rank
    if terms.index not in INDEXED:
        return Figure(ONE, [])
    last = min(span.closes, market.day)
    if terms.index in CURRENCIES:
        series = CURRENCIES[terms.index].series
        ends = rank(span.opens), min(due, rank(last))
        return market.derived(_exchange, series, *ends, terms.is_note)
    rule = terms.indexation
    end = closes.toordinal() if rule.calendar_days else due
    if terms.update_month:
        end = _last_update(market, rule, terms.update_month, end)
    start = _count(market, rule, span.opens)
    return market.derived(correction, rule, start, min(end, _count(market, rule, last)))


@exact
def correction(market: Market, rule: Indexation, start: int, end: int) -> Figure:
    """Pro rata between anniversaries. The ends are ranks, or ordinals if calendar days count."""
    if start >= end:
        return Figure(ONE, [])
    first = _period_at(market, rule, start)
    dut = rule.first_dut or first.end - first.start
    if end < first.end:
        return _running_part(market, rule, first.month, end - start, dut)
    change = market.derived(_change, rule, first.month, True)
    opening = _part(rule, change.value, first.end - start, dut)
    rest = market.derived(_product, rule, first.month + 1, end)
    return Figure(truncate(rest.value * opening, 8), change.inputs + rest.inputs)


def _count(market: Market, rule: Indexation, day: date) -> int:
    """The day as a number, such that a difference of two is the days that the rule counts."""
    return day.toordinal() if rule.calendar_days else market.calendar.rank(day)


def _day_at(market: Market, rule: Indexation, count: int) -> date:
    return date.fromordinal(count) if rule.calendar_days else market.calendar.day_at(count)


def _period_at(market: Market, rule: Indexation, count: int) -> Period:
    if not rule.calendar_days:
        return period_at(market, count, rule.anniversary)
    day = date.fromordinal(count)
    month = month_of(day) - (day < day_in(month_of(day), rule.anniversary))
    start, end = (day_in(one, rule.anniversary).toordinal() for one in (month, month + 1))
    return Period(month, start, end)


def _last_update(market: Market, rule: Indexation, month: int, count: int) -> int:
    latest = _day_at(market, rule, count).year * 12 + month - 1
    update = _count(market, rule, day_in(latest, rule.anniversary))
    return (
        update if update <= count else _count(market, rule, day_in(latest - 12, rule.anniversary))
    )


def _product(market: Market, rule: Indexation, month: int, end: int) -> Figure:
    """The factors since the anniversary in `month`, each cut at 8 decimals, latest first.

    ANBIMA's prices follow this product, not the ratio of the last number to the first.
    """
    last = _period_at(market, rule, end)
    changes = [market.derived(_change, rule, each, True) for each in range(month, last.month)]
    product, inputs = Figure(ONE, [])
    if elapsed := end - last.start:
        product, inputs = market.derived(
            _running_part, rule, last.month, elapsed, last.end - last.start
        )
    for change in reversed(changes):
        product = truncate(product * truncate(_floored(rule, change.value), 8), 16)
    return Figure(product, changes[-1].inputs + inputs if changes else inputs)


def _change(market: Market, rule: Indexation, month: int, closed: bool) -> Figure:
    """The period that begins in month M ends in M + 1, and so takes the index of M + 1 - lag."""
    opens = day_in(month, rule.anniversary)
    name = rule.substitute if rule.since and rule.since <= opens else rule.series
    if name == TR:
        percent = value_on(market, TR, opens)
        label = msg("TR of the month from %(day)s (%%)", day=opens)
        return Figure(1 + percent / 100, [Input(label, percent, TR, opens)])
    series = market.derived(MonthlySeries, name, market.conventions.projects_inflation)
    return (series.change if closed else series.running_change)(month + 1 - rule.lag)


def _running_part(market: Market, rule: Indexation, month: int, dup: int, dut: int) -> Figure:
    change = _change(market, rule, month, False)
    days = elapsed_inputs(dup, dut)
    if rule.calendar_days:
        days = [
            Input(msg("Calendar days since the anniversary"), dup),
            Input(msg("Calendar days between anniversaries"), dut),
        ]
    return Figure(_part(rule, change.value, dup, dut), change.inputs + days)


def _part(rule: Indexation, change: Decimal, dup: int, dut: int) -> Decimal:
    return truncate(settled(power(_floored(rule, change), Decimal(dup) / dut)), 8)


def _floored(rule: Indexation, change: Decimal) -> Decimal:
    return max(change, ONE) if rule.ignores_deflation else change


def _exchange(market: Market, series: str, start: int, end: int, is_note: bool) -> Figure:
    """Both ends take the rate of the business day before, unless the conventions say otherwise."""
    conventions = USUAL if is_note else market.conventions
    opens = start if conventions.first_days_exchange_rate else start - 1
    closes = end if conventions.days_exchange_rate else end - 1
    if start > end or opens >= closes:
        return Figure(ONE, [])
    first = _exchange_rate(market, (series,), opens)
    replaced = market.conventions.replaces_ptax and series == CURRENCIES["USD"].series
    last = _exchange_rate(market, (series, *B3_DOLLARS) if replaced else (series,), closes)
    return Figure(truncate(last.value / first.value, 8), first.inputs + last.inputs)


def _exchange_rate(market: Market, names: tuple[str, ...], rank: int) -> Figure:
    """From the first of these series that has it."""
    day = fixing_day(market, names[0], rank)
    series = next((name for name in names if day in market.derived(_by_day, name)), names[0])
    rate = value_on(market, series, day)
    label = msg("%(index)s of %(day)s", index=series, day=day)
    return Figure(rate, [Input(label, rate, series, day)])


def fixing_day(market: Market, series: str, rank: int) -> date:
    """The day whose rate applies at this rank: that day, or the one before for 31 December.

    31 December is a business day but the banks are shut, so it often has no rate.
    """
    day = market.calendar.day_at(rank)
    if (day.month, day.day) == (12, 31) and day not in market.derived(_by_day, series):
        return market.calendar.day_at(rank - 1)
    return day


def value_on(market: Market, series: str, day: date) -> Decimal:
    value = market.derived(_by_day, series).get(day)
    # The TR is often zero; an exchange rate never is.
    if value is None or value < 0 or (value == 0 and series != TR):
        raise MissingInput(
            msg("Supply the %(index)s rate of %(day)s.", index=series, day=day), "index"
        )
    return value


def _by_day(market: Market, series: str) -> dict[date, Decimal]:
    values = sorted(market.values(series), key=lambda value: value.released or value.day)
    return {day: value for day, value, released in values if (released or day) <= market.day}
