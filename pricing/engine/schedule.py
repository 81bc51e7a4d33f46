"""The payment dates of one private-credit asset."""

from __future__ import annotations

from collections import defaultdict
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from mam.core.calendars import Calendar
from mam.core.rounding import truncate
from pricing.engine.arithmetic import HUNDRED, ZERO
from pricing.engine.months import day_in, month_of
from pricing.engine.terms import AMORTISATION, CAPITALISATION, INTEREST, Event, Terms
from pricing.engine.validity import check_credit, starts_too_late

PERCENT_PLACES = 10


class Step(NamedTuple):
    """One interest period, in ranks. Shares are in %: of the issue, and of the interest."""

    start: int
    end: int
    owed_before: Decimal
    owed_after: Decimal
    capitalised: Decimal
    # The contract's own dates, not moved to business days. Counts of calendar days use them.
    opens: date
    closes: date

    @property
    def pays(self) -> bool:
        return self.capitalised < HUNDRED or self.owed_after < self.owed_before


def steps_of(terms: Terms, calendar: Calendar) -> list[Step]:
    """Every period up to redemption. Each event ends one, so an amortisation pays interest too."""
    opens = check_credit(terms)
    start, last = calendar.rank(opens), calendar.rank(terms.maturity)
    amortised: dict[int, Decimal] = defaultdict(Decimal)
    capitalised = {}
    for day, kind, percent in terms.events:
        share = HUNDRED if percent is None else truncate(percent, PERCENT_PLACES)
        if kind == AMORTISATION:
            amortised[calendar.rank(day)] += share
        elif kind == CAPITALISATION:
            capitalised[calendar.rank(day)] = share
    days = [event.day for event in terms.events] + _interest_days(terms, calendar)
    ends = {calendar.rank(day): day for day in sorted(days)} | {last: terms.maturity}
    steps = []
    owed = HUNDRED
    for end in sorted(ends):
        repaid = amortised[end] * owed / 100 if terms.amortises_balance else amortised[end]
        left = ZERO if end == last else max(owed - repaid, ZERO)
        if end > start:
            kept = capitalised.get(end, ZERO) if left else ZERO
            steps.append(Step(start, end, owed, left, kept, opens, ends[end]))
            start, opens = end, ends[end]
        if not (owed := left):
            break
    if not steps:
        raise starts_too_late()
    return steps


def instalments(first: date, months: int, maturity: date, of_balance: bool) -> list[Event]:
    """Equal amortisations from `first`. The last one, at maturity, is what is left."""
    days = [
        day_in(month, first.day) for month in range(month_of(first), month_of(maturity), months)
    ]
    count = len(days) + 1
    return [
        Event(day, AMORTISATION, HUNDRED / (count - paid if of_balance else count))
        for paid, day in enumerate(days)
    ]


def _interest_days(terms: Terms, calendar: Calendar) -> list[date]:
    listed = [event.day for event in terms.events if event.kind == INTEREST]
    first = terms.first_coupon
    if listed or first is None:
        return listed
    if not terms.coupon_months or first > terms.maturity:
        return [first]
    months = range(month_of(first), month_of(terms.maturity) + 1, terms.coupon_months)
    # Registers often give the first date as it was paid: rolled to a business day, or cut by a
    # short month. If the maturity's day of the month explains it, that is the contract's day.
    usual = day_in(month_of(first), terms.maturity.day)
    moved = usual <= first and calendar.count(usual, first) == 0
    return [day_in(month, terms.maturity.day if moved else first.day) for month in months]
