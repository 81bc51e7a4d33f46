"""The payment dates of one private-credit asset."""

from __future__ import annotations

from collections import defaultdict
from datetime import date
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from mam.core.calendars import Calendar
from mam.core.rounding import truncate
from pricing.engine.arithmetic import HUNDRED, ONE, ZERO, exact
from pricing.engine.months import day_in, month_of
from pricing.engine.terms import (
    AMORTISATION,
    AMORTISATIONS,
    CAPITALISATION,
    EXTRAORDINARY,
    INTEREST,
    Event,
    Terms,
)
from pricing.engine.validity import LATEST, check_credit, starts_too_late

PERCENT_PLACES = 10
# In % of the issue value: what shrunken instalments may leave over only because each is cut.
_LOST_TO_CUTS = Decimal("1e-7")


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
    return list(_steps(terms, calendar))


# Pricing a paper in decimals asks several times, and its evidence asks again for each day.
@lru_cache(maxsize=1024)
@exact
def _steps(terms: Terms, calendar: Calendar) -> list[Step]:
    opens = check_credit(terms)
    start, last = calendar.rank(opens), calendar.rank(terms.maturity)
    repaid = repayments(terms, calendar)
    capitalised = {
        calendar.rank(day): HUNDRED if percent is None else truncate(percent, PERCENT_PLACES)
        for day, kind, percent in terms.events
        if kind == CAPITALISATION
    }
    days = [event.day for event in terms.events] + _interest_days(terms, calendar)
    ends = {calendar.rank(day): day for day in sorted(days)} | {last: terms.maturity}
    steps = []
    owed = HUNDRED
    for end in sorted(ends):
        left = ZERO if end == last else max(owed - repaid.get(end, ZERO), ZERO)
        if end > start:
            kept = capitalised.get(end, ZERO) if left else ZERO
            steps.append(Step(start, end, owed, left, kept, opens, ends[end]))
            start, opens = end, ends[end]
        if not (owed := left):
            break
    if not steps:
        raise starts_too_late()
    if terms.exchanged and (final := steps[-1]).end == last:
        steps[-1] = final._replace(owed_after=final.owed_before, capitalised=HUNDRED)
    return steps


def listed(terms: Terms, calendar: Calendar) -> Terms:
    """The same contract with each interest date as an event, and no event after its maturity."""
    events = [event for event in terms.events if event.kind != INTEREST]
    events += [Event(day, INTEREST) for day in _interest_days(terms, calendar)]
    last = calendar.rank(terms.maturity)
    within = tuple(event for event in events if calendar.rank(event.day) <= last)
    return terms._replace(events=within, first_coupon=None, coupon_months=None)


@exact
def repayments(terms: Terms, calendar: Calendar) -> dict[int, Decimal]:
    """By rank, the % of the issue value that the amortisations of any kind repay.

    A day's shares of the balance are all of the balance before it. An extraordinary amortisation
    shrinks the later instalments in proportion, as it does the balance.
    """
    listed: dict[int, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for day, kind, percent in terms.events:
        if kind in AMORTISATIONS:
            listed[calendar.rank(day)][kind] += truncate(percent or ZERO, PERCENT_PLACES)
    repaid = {}
    owed, shrunk = HUNDRED, ONE
    for rank, shares in sorted(listed.items()):
        of_issue = ZERO if terms.amortises_balance else shares.pop(AMORTISATION, ZERO)
        share = of_issue * shrunk + sum(shares.values()) * owed / 100
        if share > owed or (shrunk < 1 and owed - share < _LOST_TO_CUTS):
            share = owed
        # The array path holds whole units of these decimals. It leaves the flag to this path.
        repaid[rank] = share if terms.amortises_balance else truncate(share, PERCENT_PLACES)
        early = shares[EXTRAORDINARY] * owed / 100
        owed -= repaid[rank]
        if early:
            shrunk *= owed / (owed + early)
    return repaid


def parts_of(terms: Terms, calendar: Calendar, step: Step) -> list[tuple[Terms, Step]]:
    """A period cut where the remuneration changes, each part with the terms that it accrues on."""
    if not terms.rate_changes:
        return [(terms, step)]
    whole = terms.remunerations
    cuts = [(step.start, step.opens)]
    for change in whole[1:]:
        rank = min(max(calendar.rank(change.since), step.start), step.end)
        cuts.append((rank, min(max(change.since, step.opens), step.closes)))
    cuts.append((step.end, step.closes))
    return [
        (terms.paying(one), step._replace(start=start, opens=opens, end=end, closes=closes))
        for one, ((start, opens), (end, closes)) in zip(whole, pairwise(cuts), strict=True)
        if start < end or opens < closes
    ]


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


def perpetual_end(first_coupon: date) -> date:
    """The last January in the calendar, on the coupons' day of the month.

    A perpetual is taken to be repaid at par then. That is over 170 years away: at 5% a year,
    what it would pay afterwards is under 0.03% of the price, and par stands in for most of that.
    """
    return date(LATEST.year, 1, first_coupon.day)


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
    usual = day_in(month_of(first), terms.deed_maturity.day)
    moved = usual <= first and calendar.count(usual, first) == 0
    return [day_in(month, terms.deed_maturity.day if moved else first.day) for month in months]
