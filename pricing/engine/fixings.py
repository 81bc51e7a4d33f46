"""The figures that derivatives read from series and curves, each with its inputs."""

from __future__ import annotations

from datetime import date
from decimal import Decimal

from mam.core.messages import msg
from mam.core.rounding import round_half_up
from pricing.engine.arithmetic import compound, exact, power
from pricing.engine.indexation import fixing_day, value_on
from pricing.engine.inflation import MonthlySeries, elapsed_inputs, period_at
from pricing.engine.market import Market
from pricing.engine.months import month_of
from pricing.engine.results import Figure, Input, MissingInput

ANNIVERSARIES = {"IPCA": 15, "IGPM": 1}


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
    series, month = market.derived(MonthlySeries, index, False), month_of(market.day) - 1
    while not series.is_expected(month):
        month -= 1
    return series.number(month)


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
