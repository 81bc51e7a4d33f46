"""What a guess works from."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from math import isfinite

from mam.core.calendars import Calendar
from pricing import engine
from pricing.analysis.fixes.drafts import Draft
from pricing.analysis.fixes.evidence import Day, Gap, Limits, Quote
from pricing.engine.months import day_in, month_of
from pricing.engine.schedule import Step, steps_of

# Months between payments that deeds use, the commonest first.
FREQUENCIES = (6, 12, 3, 1)


@dataclass
class Clue:
    """A draft, and how it differs from ANBIMA's figures on the last of the days."""

    draft: Draft
    days: list[Day]
    gap: Gap

    @property
    def day(self) -> Day:
        return self.days[-1]

    @property
    def today(self) -> date:
        return self.day.day

    @property
    def calendar(self) -> Calendar:
        return self.day.market.calendar

    @property
    def quote(self) -> Quote:
        return self.day.quotes[self.draft.paper.code]

    @property
    def par_ratio(self) -> float | None:
        """ANBIMA's PU par over ours, or None unless they are known to differ."""
        par = self.gap.par
        if par is None or not isfinite(par) or par <= -10_000 or self.within[1]:
            return None
        return 1 / (1 + par / 10_000)

    def par_is_off_by_under(self, bp: float) -> bool:
        return self.par_ratio is not None and abs(self.gap.par or 0) < bp

    @property
    def payments_differ(self) -> bool:
        """Whether the payments to come differ in more than their common size."""
        if self.limits.is_blurred:
            return abs(self.gap.duration or 0) > self.limits.wrong_duration
        return not self.within[2] or (self.within[1] and not self.within[0])

    @cached_property
    def steps(self) -> list[Step]:
        try:
            return steps_of(self.draft.contract, self.calendar)
        except engine.MissingInput:
            return []

    @property
    def past(self) -> list[Step]:
        return [step for step in self.steps if step.end <= self.day.market.paid_rank]

    @property
    def coming(self) -> list[Step]:
        return self.steps[len(self.past) :]

    @cached_property
    def limits(self) -> Limits:
        return self.day.limits(self.draft.contract)

    @cached_property
    def within(self) -> tuple[bool, bool, bool]:
        """Whether the PU, the PU par and the duration are ANBIMA's."""
        return self.gap.within(self.limits)


def every(months: int, through: date, after: date, until: date) -> Iterator[date]:
    """The dates so many months apart that pass through one, in a period that takes in its end."""
    first = month_of(after) + (month_of(through) - month_of(after)) % months
    for month in range(first, month_of(until) + 1, months):
        if after < (day := day_in(month, through.day)) <= until:
            yield day


def rounded(value: float, places: int) -> Decimal:
    """With no trailing zeros, and no exponent."""
    return Decimal(format(Decimal(f"{value:.{places}f}").normalize(), "f"))
