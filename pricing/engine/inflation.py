"""Indexation by a monthly index number, pro rata in business days between anniversaries."""

from __future__ import annotations

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from mam.core.messages import Message, msg
from mam.core.rounding import round_half_up, truncate
from pricing.engine.arithmetic import ONE, exact, power, settled
from pricing.engine.indices import MONTHLY
from pricing.engine.market import IndexValue, Market
from pricing.engine.months import day_in, month_of
from pricing.engine.results import Gap, Input
from pricing.engine.terms import Indexation


class Figure(NamedTuple):
    """A number, and the inputs that it came from."""

    value: Decimal
    inputs: list[Input]


class Period(NamedTuple):
    """The stretch between two anniversaries: the month it begins in, and ranks."""

    month: int
    start: int
    end: int


def period_at(market: Market, rank: int, anniversary: int) -> Period:
    calendar = market.calendar
    month = month_of(calendar.day_at(rank))
    while (start := calendar.rank(day_in(month, anniversary))) > rank:
        month -= 1
    return Period(month, start, calendar.rank(day_in(month + 1, anniversary)))


def elapsed_inputs(elapsed: int, length: int) -> list[Input]:
    return [
        Input(msg("Business days since the anniversary"), elapsed),
        Input(msg("Business days between anniversaries"), length),
    ]


class MonthlySeries:
    """The index numbers released by the market's day. Get it by `market.derived`."""

    def __init__(self, market: Market, name: str) -> None:
        self.market = market
        self.name = name
        released = sorted(
            (value.released or self._due(month_of(value.day)), value.day, value.value)
            for value in market.values(name)
        )
        self._numbers = {
            month_of(day): IndexValue(day, value)
            for out, day, value in released
            if out <= market.day and value > 0
        }

    def number(self, month: int) -> Figure:
        """A closed month's number. Until it is due, a projection may stand in."""
        if month in self._numbers:
            day, value, _ = self._numbers[month]
            label = msg("%(index)s number of %(month)s", index=self.name, month=_label(month))
            return Figure(value, [Input(label, value, self.name, day)])
        change = self._projection(month) if self.market.day < self._due(month) else None
        if change is None:
            raise self._missing(month)
        before = self.number(month - 1)
        return Figure(before.value * change.value, before.inputs + change.inputs)

    def change(self, month: int) -> Figure:
        """A closed month's number over the one before."""
        before, after = self.number(month - 1), self.number(month)
        return Figure(truncate(after.value / before.value, 16), before.inputs + after.inputs)

    def running_change(self, month: int) -> Figure:
        """The month's change if it is out, else a projection, else the last known change."""
        if month in self._numbers:
            return self.change(month)
        if projection := self._projection(month):
            return projection
        last = max((known for known in self._numbers if known < month), default=month)
        if last not in self._numbers or last - 1 not in self._numbers:
            raise Gap(
                msg(
                    "Supply the %(index)s number or projection of %(month)s.",
                    index=self.name,
                    month=_label(month),
                ),
                "index",
            )
        change = self.change(last)
        label = msg(
            "Last known change of %(index)s, repeated for %(month)s for lack of a projection (%%)",
            index=self.name,
            month=_label(month),
        )
        repeated = Input(label, round_half_up((change.value - 1) * 100, 4))
        return Figure(change.value, [*change.inputs, repeated])

    def _projection(self, month: int) -> Figure | None:
        names = {"index": self.name, "month": _label(month)}
        sources: dict[str, Message] = {
            "PROJECAO": msg("ANBIMA's projection of %(index)s for %(month)s (%%)", **names),
            "PROJECAO_BCB": msg(
                "Banco Central's projection of %(index)s for %(month)s (%%)", **names
            ),
        }
        for suffix, label in sources.items():
            series = f"{self.name}_{suffix}"
            if latest := self.market.derived(_latest_projections, series).get(month):
                percent = round_half_up(latest.value, 2)
                return Figure(1 + percent / 100, [Input(label, percent, series, latest.day)])
        return None

    def _due(self, month: int) -> date:
        return day_in(month + 1, MONTHLY[self.name].out_by)

    def _missing(self, month: int) -> Gap:
        text = msg(
            "Supply the %(index)s number of %(month)s.", index=self.name, month=_label(month)
        )
        return Gap(text, "index")


@exact
def correction(market: Market, rule: Indexation, start: int) -> Figure:
    """Factor C of private credit, from the rank `start` to the market's day."""
    if start >= market.rank:
        return Figure(ONE, [])
    first = period_at(market, start, rule.anniversary)
    if market.rank < first.end:
        return _running_part(market, rule, first, market.rank - start)
    change = market.derived(_closed_change, rule, first.month)
    opening = _part(rule, change.value, first.end - start, first)
    rest = market.derived(_product_from, rule, first.month + 1)
    return Figure(truncate(rest.value * opening, 8), change.inputs + rest.inputs)


def _product_from(market: Market, rule: Indexation, month: int) -> Figure:
    """The factors since the anniversary in `month`, each cut at 8 decimals, latest first.

    ANBIMA's prices follow this product, not the ratio of the last number to the first.
    """
    last = period_at(market, market.rank, rule.anniversary)
    changes = [market.derived(_closed_change, rule, each) for each in range(month, last.month)]
    product, inputs = Figure(ONE, [])
    if elapsed := market.rank - last.start:
        product, inputs = market.derived(_running_part, rule, last, elapsed)
    for change in reversed(changes):
        product = truncate(product * truncate(_floored(rule, change.value), 8), 16)
    return Figure(product, changes[-1].inputs + inputs if changes else inputs)


def _closed_change(market: Market, rule: Indexation, month: int) -> Figure:
    """The period that begins in month M ends in M + 1, and so takes the index of M + 1 - lag."""
    return market.derived(MonthlySeries, rule.series).change(month + 1 - rule.lag)


def _running_part(market: Market, rule: Indexation, period: Period, elapsed: int) -> Figure:
    change = market.derived(MonthlySeries, rule.series).running_change(period.month + 1 - rule.lag)
    inputs = change.inputs + elapsed_inputs(elapsed, period.end - period.start)
    return Figure(_part(rule, change.value, elapsed, period), inputs)


def _part(rule: Indexation, change: Decimal, days: int, period: Period) -> Decimal:
    factor = power(_floored(rule, change), Decimal(days) / (period.end - period.start))
    return truncate(settled(factor), 8)


def _floored(rule: Indexation, change: Decimal) -> Decimal:
    return max(change, ONE) if rule.ignores_deflation else change


def _latest_projections(market: Market, series: str) -> dict[int, IndexValue]:
    dated = sorted((value.released or value.day, value[:2]) for value in market.values(series))
    return {
        month_of(day): IndexValue(day, value)
        for out, (day, value) in dated
        if out <= market.day and value > -99
    }


def _label(month: int) -> str:
    return f"{month % 12 + 1:02}/{month // 12}"
