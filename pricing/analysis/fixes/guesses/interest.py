"""When interest is paid, and when it is added to the principal instead."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from itertools import combinations_with_replacement, islice, product
from math import log

import numpy as np

from instruments.models import DayCount, EventRow
from instruments.products import DAILY_INDEXES
from mam.core.messages import msg
from mam.core.rounding import Floats
from pricing import engine
from pricing.analysis.fixes.drafts import Draft
from pricing.analysis.fixes.guesses.clue import FREQUENCIES, Clue, every
from pricing.engine.arithmetic import YEAR
from pricing.engine.daily import DailySeries
from pricing.engine.months import day_in, month_of, months_after
from pricing.engine.terms import INTEREST

# How far ahead a grace period may still end.
_GRACE_REACH = timedelta(days=5 * 365)
# No deed has a first period shorter than this.
_SHORTEST = timedelta(days=10)
# Only a date whose growth is this near the one sought is worth pricing.
_NEAR = 1e-4
_PARTS = range(95, 0, -5)
_MOST_DRAFTS = 12


def first_coupon(clue: Clue) -> Iterator[Draft]:
    """Another of the same dates, which shows only until it is paid."""
    draft, first = clue.draft, clue.draft.terms.first_coupon
    if first is None or not draft.terms.coupon_months:
        return
    for day in _coupon_days(clue):
        was_or_is_due = max(day, first) > months_after(clue.today, -draft.terms.coupon_months)
        if day != first and was_or_is_due:
            words = msg("The first coupon is on %(right)s, not %(wrong)s.", right=day, wrong=first)
            yield draft.but(words, _unlisted(draft), first_coupon=day)


def coupon_dates(clue: Clue) -> Iterator[Draft]:
    """Another frequency, month or day. Those that end at maturity come first."""
    draft, terms, maturity = clue.draft, clue.draft.terms, clue.draft.contract.maturity
    first = terms.first_coupon
    anchors = [day for day in (maturity, first, terms.issue) if day]
    rules = list(product(anchors, FREQUENCIES))
    if clue.payments_differ:
        rules += [(months_after(maturity, -back), n) for n in FREQUENCIES for back in range(1, n)]
    if first and terms.coupon_months and clue.par_is_off_by_under(250):
        rules += [(day_in(month_of(first), day), terms.coupon_months) for day in range(1, 32)]
    tried = {(first, terms.coupon_months)} if _unlisted(draft) == draft.rows else set()
    for through, months in rules:
        days = list(every(months, through, (terms.grace_end or draft.start) + _SHORTEST, maturity))
        # A short month would hide the day of the month.
        days = [day for day in days if day.day == through.day]
        if not days:
            continue
        nearest = min(days, key=lambda day: abs(day - (first or days[0])))
        for day in (nearest, days[0]) if nearest > clue.today else (nearest,):
            if (day, months) not in tried:
                tried.add((day, months))
                words = msg(
                    "Interest is paid from %(day)s, with %(months)s month(s) between coupons.",
                    day=day,
                    months=months,
                )
                yield draft.but(words, _unlisted(draft), first_coupon=day, coupon_months=months)
    if first:
        words = msg("Interest is paid only with the principal.")
        yield draft.but(words, _unlisted(draft), first_coupon=None, coupon_months=None)


def day_count(clue: Clue) -> Iterator[Draft]:
    draft = clue.draft
    if draft.contract.index_on(clue.today) in DAILY_INDEXES or abs(clue.gap.pu) > 300:
        return
    for basis in DayCount.values:
        if basis != draft.contract.basis:
            words = msg(
                "The day count is %(right)s, not %(wrong)s.",
                right=basis,
                wrong=draft.contract.basis,
            )
            yield draft.but(words, day_count=basis)


def incorporated_on_a_coupon(clue: Clue) -> Iterator[Draft]:
    """ANBIMA's PU par says how much interest was incorporated, and so until when."""
    draft = clue.draft
    if draft.terms.grace_end or _incorporations(draft):
        rows = [row for row in draft.rows if row[1] != engine.CAPITALISATION]
        yield draft.but(msg("No interest is incorporated."), rows, grace_end=None)
    ranks = _grace_ends(clue)
    for day in _coupon_days(clue):
        if clue.calendar.rank(day) in ranks:
            yield _with_grace(clue, day)


def incorporated_on_any_day(clue: Clue) -> Iterator[Draft]:
    usual = clue.draft.contract.maturity.day
    for rank in _grace_ends(clue):
        day = clue.calendar.day_at(rank)
        in_the_deed = day_in(month_of(day), usual)
        yield _with_grace(clue, in_the_deed if clue.calendar.rank(in_the_deed) == rank else day)


def incorporated_in_grace(clue: Clue) -> Iterator[Draft]:
    """The two usual ends of a grace period: the first coupon, and one period before it."""
    first = clue.draft.terms.first_coupon
    if first and (clue.par_ratio or 0) > 1 and not clue.payments_differ:
        days = [day for day in _coupon_days(clue) if day <= min(first, clue.today)]
        yield from (_with_grace(clue, day) for day in days[-2:])


def incorporated_later(clue: Clue) -> Iterator[Draft]:
    """Interest that we still accrue is in the PU par either way. Only the duration shows it."""
    if clue.payments_differ and clue.coming:
        days = (day for day in _coupon_days(clue) if day > clue.coming[0].opens)
        yield from (_with_grace(clue, day) for day in islice(days, _MOST_DRAFTS))


def some_coupons_incorporated(clue: Clue) -> Iterator[Draft]:
    """A run of coupons that holders waived, or a round part of each of the first ones."""
    growth, past = _growth(clue), [step for step in clue.past if not step.capitalised]
    if growth is None or not past or (clue.par_ratio or 0) <= 1:
        return
    start, sought = clue.steps[0].start, log(clue.par_ratio or 1)
    earned = np.expm1([growth[step.end - start] - growth[step.start - start] for step in past])
    runs = []
    for percent in (100, *_PARTS):
        total = np.concatenate([[0], np.cumsum(np.log1p(earned * percent / 100))])
        pairs = combinations_with_replacement(range(len(past)), 2)
        runs += [
            (past[first : last + 1], percent)
            for first, last in (pairs if percent == 100 else product([0], range(len(past))))
            if abs(total[last + 1] - total[first] - sought) < _NEAR / 10
        ]
    for steps, percent in runs[:_MOST_DRAFTS]:
        words = msg(
            "%(percent)s%% of the interest from %(first)s to %(last)s is incorporated.",
            percent=percent,
            first=steps[0].opens,
            last=steps[-1].closes,
        )
        share = None if percent == 100 else Decimal(percent)
        added = [(step.closes, engine.CAPITALISATION, share) for step in steps]
        yield clue.draft.but(words, clue.draft.rows + added)


def _coupon_days(clue: Clue) -> list[date]:
    """The coupon dates, carried back to the start."""
    draft, terms = clue.draft, clue.draft.terms
    until = min(clue.today + _GRACE_REACH, draft.contract.maturity - _SHORTEST)
    days = {row[0] for row in draft.rows if row[1] == INTEREST and row[0] <= until}
    through = terms.first_coupon or draft.contract.maturity
    usual = day_in(month_of(through), draft.contract.maturity.day)
    if usual <= through and not clue.calendar.count(usual, through):
        through = usual
    ruled = every(terms.coupon_months or FREQUENCIES[0], through, draft.start, until)
    return sorted(days | {day for day in ruled if day < min(days, default=date.max)})


def _with_grace(clue: Clue, end: date) -> Draft:
    """As a term if it can be one, so that the events stay the register's."""
    draft, terms = clue.draft, clue.draft.terms
    words = msg("The interest up to %(day)s is incorporated, not paid.", day=end)
    rows = [row for row in draft.rows if row[1] != engine.CAPITALISATION]
    rank, last = clue.calendar.rank, clue.calendar.rank(end)
    events = (event for event in draft.contract.events if event.kind != engine.CAPITALISATION)
    if (
        any(rank(event.day) <= last for event in events)
        or (terms.first_amortisation or date.max) <= end
    ):
        days = {step.closes for step in clue.steps if step.end < last} | {end}
        rows += [(day, engine.CAPITALISATION, None) for day in sorted(days)]
        return draft.but(words, rows, grace_end=None)
    first = terms.first_coupon
    if first and rank(first) <= last:
        later = (day for day in _coupon_days(clue) if rank(day) > last)
        first = next(later, draft.contract.maturity)
    return draft.but(words, rows, grace_end=end, first_coupon=first)


def _grace_ends(clue: Clue) -> list[int]:
    """The ranks up to which the incorporated interest would give ANBIMA's PU par."""
    if (growth := _growth(clue)) is None:
        return []
    start = clue.steps[0].start
    already = sum(
        growth[step.end - start] - growth[step.start - start]
        for step in clue.past
        if step.capitalised == 100
    )
    # Interest that we still accrue from before that date is counted in our PU par already.
    running = clue.coming[0].start - start if clue.coming else len(growth) - 1
    misses = np.abs(growth - already - log(clue.par_ratio or 1))[: max(running, 0) + 1]
    return [start + du for du in np.flatnonzero(misses < _NEAR).tolist() if du]


def _growth(clue: Clue) -> Floats | None:
    """For each business day since the start, the logarithm of the interest factor up to it."""
    if clue.par_ratio is None or not clue.steps:
        return None
    contract, market, start = clue.draft.contract, clue.day.market, clue.steps[0].start
    daily = np.full(max(market.rank - start, 0), np.log1p(float(contract.coupon) / 100) / YEAR)
    if contract.index in DAILY_INDEXES:
        try:
            rates = market.derived(DailySeries, contract.index).rates(start, market.rank)
        except engine.MissingInput:
            return None
        daily += np.log1p(np.array(rates, dtype=float) * float(contract.share) / 100)
    return np.concatenate([[0], np.cumsum(daily)])


def _incorporations(draft: Draft) -> list[EventRow]:
    return [row for row in draft.rows if row[1] == engine.CAPITALISATION]


def _unlisted(draft: Draft) -> list[EventRow]:
    """Listed interest dates would replace those of the terms."""
    return [row for row in draft.rows if row[1] != INTEREST]
