"""Monthly index numbers, and the periods between anniversaries that they apply to."""

from __future__ import annotations

from datetime import date
from typing import NamedTuple

from mam.core.messages import Message, msg
from mam.core.rounding import round_half_up, truncate
from pricing.engine.indices import MONTHLY
from pricing.engine.market import IndexValue, Market
from pricing.engine.months import day_in, month_of
from pricing.engine.results import Figure, Input, MissingInput


class Period(NamedTuple):
    """From one anniversary to the next: the month it begins in, and the ranks of both ends."""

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
    """The index numbers released by the market's day. Get it by `market.derived`.

    Unless it `projects`, a month that is not out repeats the last known change.
    """

    def __init__(self, market: Market, name: str, projects: bool = True) -> None:
        self._projects = projects
        self.market = market
        self.name = name
        released = sorted(
            (value.released or self._due(month_of(value.day)), value.day, value.value)
            for value in market.values(name)
        )
        self._releases = {month_of(day): out for out, day, _ in reversed(released)}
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
        change = self._estimate(month) if self.market.day < self._due(month) else None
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
        if estimate := self._estimate(month) or self._repeated(month):
            return estimate
        text = msg(
            "Supply the %(index)s number or projection of %(month)s.",
            index=self.name,
            month=_label(month),
        )
        raise MissingInput(text, "index")

    def has_figure(self, month: int) -> bool:
        """Whether the month has a number or a projection of its own."""
        return month in self._numbers or self._projection(month) is not None

    def is_expected(self, month: int) -> bool:
        """Whether the month's number is out, or should be by now."""
        return month in self._numbers or self._due(month) <= self.market.day

    def release(self, month: int) -> date | None:
        """The day on which the month's number came out, or is known to come out."""
        return self._releases.get(month)

    def _estimate(self, month: int) -> Figure | None:
        return self._projection(month) if self._projects else self._repeated(month)

    def _repeated(self, month: int) -> Figure | None:
        last = max((known for known in self._numbers if known < month), default=month)
        if last not in self._numbers or last - 1 not in self._numbers:
            return None
        change = self.change(last)
        label = msg(
            "Last known change of %(index)s, repeated for %(month)s for lack of a projection (%%)",
            index=self.name,
            month=_label(month),
        )
        if not self._projects:
            label = msg(
                "Last known change of %(index)s, repeated for %(month)s by the methodology (%%)",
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
        return MONTHLY[self.name].due_date(month)

    def _missing(self, month: int) -> MissingInput:
        text = msg(
            "Supply the %(index)s number of %(month)s.", index=self.name, month=_label(month)
        )
        return MissingInput(text, "index")


def _latest_projections(market: Market, series: str) -> dict[int, IndexValue]:
    dated = sorted((value.released or value.day, value[:2]) for value in market.values(series))
    return {
        month_of(day): IndexValue(day, value)
        for out, (day, value) in dated
        if out <= market.day and value > -99
    }


def _label(month: int) -> str:
    return f"{month % 12 + 1:02}/{month // 12}"
