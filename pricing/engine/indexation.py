"""Factor C, by which an index or a currency moves the VNA of private credit."""

from __future__ import annotations

from datetime import date
from decimal import Decimal

from mam.core.messages import msg
from mam.core.rounding import truncate
from pricing.engine.arithmetic import ONE, exact, power, settled
from pricing.engine.indices import BY_ANNIVERSARY, CURRENCIES, TR
from pricing.engine.inflation import MonthlySeries, Period, elapsed_inputs, period_at
from pricing.engine.market import Market
from pricing.engine.months import day_in
from pricing.engine.results import Figure, Input, MissingInput
from pricing.engine.terms import Indexation, Terms


def factor_c(terms: Terms, market: Market, due: int) -> Figure:
    """Factor C of a payment on the rank `due`, as far as it is known on the market's day."""
    start = market.calendar.rank(terms.accrual_start or terms.issue or market.day)
    if terms.index in CURRENCIES:
        return market.derived(_exchange, CURRENCIES[terms.index].series, start)
    if terms.index not in BY_ANNIVERSARY:
        return Figure(ONE, [])
    rule = terms.indexation
    if terms.update_month:
        due = _last_update(market, terms.update_month, rule.anniversary, due)
    return market.derived(correction, rule, start, min(due, market.rank))


@exact
def correction(market: Market, rule: Indexation, start: int, end: int) -> Figure:
    """Between two ranks, pro rata in business days between anniversaries."""
    if start >= end:
        return Figure(ONE, [])
    first = period_at(market, start, rule.anniversary)
    if end < first.end:
        return _running_part(market, rule, first, end - start)
    change = market.derived(_change, rule, first.month, True)
    opening = _part(rule, change.value, first.end - start, first)
    rest = market.derived(_product, rule, first.month + 1, end)
    return Figure(truncate(rest.value * opening, 8), change.inputs + rest.inputs)


def _last_update(market: Market, month: int, anniversary: int, rank: int) -> int:
    calendar = market.calendar
    latest = calendar.day_at(rank).year * 12 + month - 1
    update = calendar.rank(day_in(latest, anniversary))
    return update if update <= rank else calendar.rank(day_in(latest - 12, anniversary))


def _product(market: Market, rule: Indexation, month: int, end: int) -> Figure:
    """The factors since the anniversary in `month`, each cut at 8 decimals, latest first.

    ANBIMA's prices follow this product, not the ratio of the last number to the first.
    """
    last = period_at(market, end, rule.anniversary)
    changes = [market.derived(_change, rule, each, True) for each in range(month, last.month)]
    product, inputs = Figure(ONE, [])
    if elapsed := end - last.start:
        product, inputs = market.derived(_running_part, rule, last, elapsed)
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


def _running_part(market: Market, rule: Indexation, period: Period, elapsed: int) -> Figure:
    change = _change(market, rule, period.month, False)
    inputs = change.inputs + elapsed_inputs(elapsed, period.end - period.start)
    return Figure(_part(rule, change.value, elapsed, period), inputs)


def _part(rule: Indexation, change: Decimal, days: int, period: Period) -> Decimal:
    factor = power(_floored(rule, change), Decimal(days) / (period.end - period.start))
    return truncate(settled(factor), 8)


def _floored(rule: Indexation, change: Decimal) -> Decimal:
    return max(change, ONE) if rule.ignores_deflation else change


def _exchange(market: Market, series: str, start: int) -> Figure:
    """Both ends take the rate of the business day before."""
    if start >= market.rank:
        return Figure(ONE, [])
    days = [fixing_day(market, series, rank - 1) for rank in (start, market.rank)]
    first, last = rates = [value_on(market, series, day) for day in days]
    inputs = [
        Input(msg("%(index)s of %(day)s", index=series, day=day), rate, series, day)
        for day, rate in zip(days, rates, strict=True)
    ]
    return Figure(truncate(last / first, 8), inputs)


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
