"""A contract as it stands on a day, from its amendments and the credit events announced by then.

Each change gives new `Terms`, which point to the earlier ones. So a figure for a past day, and cash
that was already paid, come from the contract of that time.
"""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from mam.core.calendars import Calendar
from pricing.engine.arithmetic import exact
from pricing.engine.credit_events import EXCHANGE, CreditEvent, with_events
from pricing.engine.indices import TR
from pricing.engine.schedule import listed
from pricing.engine.terms import ACCRUAL_CLAUSES, Remuneration, Terms

# What interest has accrued on since the start. Only a renegotiation may restate it.
_ISSUE = ("issue", "accrual_start", "face")
_FOUNDATION = (*_ISSUE, "amortises_balance")


class Amendment(NamedTuple):
    """All the terms from `since` on. Those of a renegotiation also restate what is owed."""

    since: date
    terms: Terms
    restates: bool = False


@exact
def contract_on(
    day: date,
    first: Terms,
    amendments: Sequence[Amendment],
    events: Sequence[CreditEvent],
    calendar: Calendar,
) -> Terms:
    by_day = {one.since: one for one in amendments}
    moments = {moment for event in events for moment in event.moments}.union(by_day)
    if not (past := sorted(moment for moment in moments if moment <= day)):
        return first.on(day)
    contract = written = _anchored(first, first)
    for moment in past:
        amendment, afresh = by_day.get(moment), False
        if amendment and (amendment.restates or moment <= contract.maturity):
            new = _anchored(amendment.terms, first)
            if amendment.restates:
                is_reissued = any(getattr(new, n) != getattr(written, n) for n in _ISSUE)
                afresh = is_reissued or _changes_past_rates(new, written, moment)
                events = [one for one in events if _outlasts(one, moment, is_reissued)]
            else:
                new = _after(written, new, moment, calendar)
            written = new if afresh else _paying(written, new, moment)
        known = [event for event in events if event.stands_on(moment)]
        earlier, contract = contract, with_events(written, known, moment, calendar)
        contract = _cut_at_clauses(contract._replace(earlier=earlier, since=moment, afresh=afresh))
    return contract.on(day)


def _outlasts(event: CreditEvent, renegotiated: date, is_reissued: bool) -> bool:
    """A redemption due by then went unpaid. An exchange of that day is part of the deal."""
    if event.day > renegotiated or (event.kind, event.day) == (EXCHANGE, renegotiated):
        return True
    return not (is_reissued or event.ends)


def _anchored(terms: Terms, first: Terms) -> Terms:
    """The TR's anniversary follows the first maturity, wherever that moves."""
    if terms.anniversary or all(one.index != TR for one in terms.remunerations):
        return terms
    return terms._replace(anniversary=first.maturity.day)


def _changes_past_rates(new: Terms, old: Terms, since: date) -> bool:
    """Whether the new terms list changes of remuneration of their own for the days gone."""
    return any(one.since < since and one not in old.remunerations for one in new.rate_changes)


def _after(old: Terms, new: Terms, since: date, calendar: Calendar) -> Terms:
    """The new terms, with the old ones' dates before `since`."""
    cut, new = calendar.rank(since), listed(new, calendar)
    before = [event for event in listed(old, calendar).events if calendar.rank(event.day) < cut]
    after = [event for event in new.events if calendar.rank(event.day) >= cut]
    return new._replace(events=(*before, *after), **{n: getattr(old, n) for n in _FOUNDATION})


def _paying(old: Terms, new: Terms, since: date) -> Terms:
    """The new terms, with the old ones' remuneration before `since`."""
    whole = [one for one in old.remunerations if one.since < since]
    now = [one for one in new.remunerations if one.since <= since][-1]
    if new.paying(now).pays != old.paying(whole[-1]).pays:
        whole.append(now._replace(since=since))
    whole += [one for one in new.remunerations if one.since > since]
    _, index, percent, rate = whole[0]
    return new._replace(index=index, index_percent=percent, rate=rate, rate_changes=(*whole[1:],))


def _cut_at_clauses(terms: Terms) -> Terms:
    """Start a new stretch of accrual wherever an amendment changed how it is counted."""
    whole: dict[date, Remuneration] = {one.since: one for one in terms.remunerations}
    link = terms
    while link.earlier and link.since and not link.afresh:
        if any(getattr(link, n) != getattr(link.earlier, n) for n in ACCRUAL_CLAUSES):
            in_force = whole[max(day for day in whole if day <= link.since)]
            whole[link.since] = in_force._replace(since=link.since)
        link = link.earlier
    return terms._replace(rate_changes=tuple(whole[day] for day in sorted(whole)[1:]))
