"""The figures that derivatives read from series and curves, each with its inputs."""

from __future__ import annotations

from datetime import date
from decimal import Decimal

from mam.core.messages import msg
from mam.core.rounding import round_half_up
from pricing.engine.arithmetic import compound, exact, power
from pricing.engine.indexation import fixing_day, value_on
from pricing.engine.indices import MONTHLY
from pricing.engine.inflation import MonthlySeries, elapsed_inputs, period_at
from pricing.engine.market import Market
from pricing.engine.months import day_in, month_of
from pricing.engine.results import Figure, Input, MissingInput

ANNIVERSARIES = {name: index.out_by for name, index in MONTHLY.items()}


def fixing(market: Market, series: str, day: date) -> Figure:
    if series.startswith("PTAX"):
        day = fixing_day(market, series, market.calendar.rank(day))
    value = value_on(market, series, day)
    label = msg("%(index)s of %(day)s", index=series, day=day)
    return Figure(value, [Input(label, value, series, day)])


@exact
def growth(market: Market, curve: str, du: int) -> Figure:
    """What 1 grows to along a curve. With no day left it needs none."""
    if du == 0:
        return Figure(Decimal(1), [])
    rate = market.curve(curve).rate_at(max(du, 1))
    label = msg("%(curve)s curve at %(du)s du (%%)", curve=curve, du=du)
    return Figure(compound(rate, du), [Input(label, round_half_up(rate, 6), curve=curve)])


def last_number(market: Market, index: str) -> Figure:
    """The last index number released. If a later one is overdue, it raises `MissingInput`."""
    series = market.derived(MonthlySeries, index, False)
    return series.number(_last_out(series, month_of(market.day) - 1))


def newest_number(market: Market, index: str) -> Figure:
    """As `last_number`, or the running month's: the IGP-M comes out before its month ends."""
    series = market.derived(MonthlySeries, index, False)
    return series.number(_last_out(series, month_of(market.day)))


def _last_out(series: MonthlySeries, month: int) -> int:
    while not series.is_expected(month):
        month -= 1
    return month


@exact
def month_before(market: Market, index: str, day: date) -> Figure:
    """The number of the month before that of `day`. Until it is out, a projection stands in."""
    series, month = market.derived(MonthlySeries, index, True), month_of(day) - 1
    if series.is_expected(month):
        return series.number(month)
    number, change = series.number(month - 1), series.running_change(month)
    return Figure(number.value * change.value, number.inputs + change.inputs)


@exact
def between_releases(market: Market, index: str) -> Figure:
    """The last number, grown by the next one's forecast from its release to the next release."""
    series, calendar = market.derived(MonthlySeries, index, True), market.calendar
    month = _last_out(series, month_of(market.day))
    number, last = series.number(month), series.release(month)
    assert last
    if (elapsed := calendar.count(last, market.day)) <= 0:
        return number
    label = msg("Business days between releases")
    if not (coming := series.release(month + 1)):
        label = msg("Business days between releases, if the next comes a month after the last")
        coming = day_in(month_of(last) + 1, last.day)
    change, length = series.running_change(month + 1), max(calendar.count(last, coming), elapsed)
    days = [Input(msg("Business days since the last release"), elapsed), Input(label, length)]
    value = number.value * power(change.value, Decimal(elapsed) / length)
    return Figure(value, [*number.inputs, *change.inputs, *days])


@exact
def pro_rata(market: Market, index: str) -> Figure:
    """B3's own figure, else the last number grown by the month's change, in business days."""
    try:
        return fixing(market, f"{index}_PRO_RATA", market.day)
    except MissingInput:
        series = market.derived(MonthlySeries, index, True)
    period = period_at(market, market.rank, ANNIVERSARIES[index])
    number, change = series.number(period.month - 1), series.running_change(period.month)
    elapsed, length = market.rank - period.start, period.end - period.start
    value = round_half_up(number.value * power(change.value, Decimal(elapsed) / length), 6)
    label = msg("%(index)s pro rata of %(day)s", index=index, day=market.day)
    inputs = [*number.inputs, *change.inputs, *elapsed_inputs(elapsed, length), Input(label, value)]
    return Figure(value, inputs)
