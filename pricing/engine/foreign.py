"""Coupons of foreign bonds and swaps. Their dates run back from maturity and do not roll."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from pricing.engine.arithmetic import exact
from pricing.engine.day_counts import ACTUAL_360, YEAR_FRACTIONS
from pricing.engine.months import day_in, month_of


class Coupons(NamedTuple):
    issue: date
    maturity: date
    # In % a year.
    rate: Decimal
    months: int
    day_count: str = ""

    def dates(self, day: date) -> list[date]:
        """The start of the period that `day` is in, then each payment to come."""
        dates = [self.maturity]
        while dates[-1] > max(day, self.issue):
            month = month_of(self.maturity) - self.months * len(dates)
            dates.append(max(day_in(month, self.maturity.day), self.issue))
        return dates[::-1]

    def accrued(self, day: date) -> Decimal:
        """In % of the face value."""
        start, *ahead = self.dates(day)
        return self.interest(start, day, ahead[0]) if ahead and day > start else Decimal(0)

    def periods_paid(self, after: date, until: date) -> list[tuple[date, date]]:
        """The start and the end of each that ended later than `after`, up to `until`."""
        return [(start, end) for start, end in pairwise(self.dates(after)) if end <= until]

    @exact
    def interest(self, start: date, day: date, end: date) -> Decimal:
        """What a period has earned by `day`, in % of the face value."""
        if self.day_count == "ACT/ACT":
            # For bonds this means ICMA's rule: the share of a whole period that has run.
            whole = day_in(month_of(end) - self.months, self.maturity.day)
            return self.rate * self.months / 12 * (day - start).days / (end - whole).days
        return self.rate * YEAR_FRACTIONS[self.day_count or ACTUAL_360](start, day)

    @exact
    def swap_payment(self, start: date, end: date, fixing: Decimal) -> Decimal:
        """A period's fixed interest less its floating, for a notional of 1."""
        fixed = self.rate * YEAR_FRACTIONS[self.day_count or ACTUAL_360](start, end)
        return (fixed - fixing * YEAR_FRACTIONS[ACTUAL_360](start, end)) / 100

    @exact
    def swap_legs(
        self, day: date, fixing: Decimal | None, discount: Callable[[date], Decimal]
    ) -> tuple[Decimal, Decimal]:
        """The fixed and the floating leg, each with its principal, for a notional of 1.

        One curve projects and discounts, so the floating leg is at par on its next reset.
        `fixing` is the running period's rate in %, on dc/360, and None before the swap starts.
        """
        dates = self.dates(day)
        years = YEAR_FRACTIONS[self.day_count or ACTUAL_360]
        coupons = (self.rate / 100 * years(a, b) * discount(b) for a, b in pairwise(dates))
        fixed = sum(coupons, discount(self.maturity))
        if fixing is None:
            return fixed, discount(dates[0])
        interest = fixing / 100 * YEAR_FRACTIONS[ACTUAL_360](dates[0], dates[1])
        return fixed, (1 + interest) * discount(dates[1])
