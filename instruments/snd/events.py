"""A paper's listed events, from SND's register and its agenda.

The agenda has only the events to come, and the register only a rule and the balance of the day.
So the past is kept from earlier files, or else worked out from the rule and that balance.
Nothing is listed where the terms alone give the same payments.
"""

from collections.abc import Iterator
from copy import copy
from datetime import date, timedelta
from decimal import Decimal
from itertools import count, pairwise, takewhile
from typing import Any

from dateutil.relativedelta import relativedelta

from instruments.models import AssetTerms, EventKind, EventRow
from mam.core.messages import Message, msg
from mam.core.rounding import round_half_up

OF_ISSUE, OF_BALANCE = EventKind.AMORTISATION.value, EventKind.BALANCE_AMORTISATION.value
INTEREST = EventKind.INTEREST.value
# The kinds of event whose effect on the balance is followed here.
MODELLED = (OF_ISSUE, OF_BALANCE, INTEREST)
HUNDRED = Decimal(100)
# In % of the face value. SND rounds each instalment, and the balance of a R$ 1 paper.
_ROUNDING = Decimal("0.02")
_NOTHING = float(_ROUNDING)
_PLACES, _EXACT = 8, Decimal("1e-6")
# A date this near the start is the start itself, moved past a weekend or a holiday.
_ROLL_DAYS = 5


def instalments(
    terms: AssetTerms, percent: Decimal | None = None, kind: str = OF_BALANCE
) -> list[EventRow]:
    """The terms' amortisations before maturity: each of `percent`, or else all equal."""
    days = _every(terms.first_amortisation, terms.amortisation_months, terms)
    if percent:
        return [(day, kind, percent) for day in days]
    return _equal(days)


def with_agenda(
    terms: AssetTerms, earlier: list[EventRow], day: date, agenda: list[EventRow], guessed: bool
) -> list[EventRow]:
    """What was known of the time before `day`, then the agenda of that day.

    An amortisation with no percentage is taken as equal to the others still to come. `guessed`
    says that the terms' rule for interest was assumed, so that the agenda's own rhythm beats it.
    """
    past = [event for event in _in_full(terms, earlier) if event[0] < day]
    unsized = {event[0]: event for event in _equal([e[0] for e in agenda if _amortises(e)])}
    coming = [unsized[e[0]] if _amortises(e) and not e[2] else e for e in agenda]
    coupons = [event[0] for event in coming if event[1] == INTEREST]
    ruled = [coupon for coupon in _coupon_days(terms) if coupon >= day]
    if not any(event[1] == INTEREST for event in earlier):
        if ruled == [coupon for coupon in coupons if not _is_last(coupon, terms)]:
            coming = [event for event in coming if event[1] != INTEREST]
        else:
            given = _without_the_guess(terms) if guessed else terms
            past += [(coupon, INTEREST, None) for coupon in _past_coupons(given, day, coupons)]
            if guessed and not coupons and terms.maturity:
                # With none listed, the assumed dates would apply again.
                coming.append((terms.maturity, INTEREST, None))
    events = past + coming
    if terms.first_amortisation and terms.maturity and not any(map(_amortises, events)):
        # With none listed, the terms' instalments would apply again.
        events.append((terms.maturity, OF_BALANCE, HUNDRED))
    return sorted(events, key=lambda event: event[:2])


def owed_on(terms: AssetTerms, events: list[EventRow], day: date) -> Decimal:
    """In % of the face value, after that day's amortisation."""
    return _owed([e for e in _in_full(terms, events) if _amortises(e) and e[0] <= day])


def agree(terms: AssetTerms, events: list[EventRow], balance: Decimal, day: date) -> bool:
    """Whether the events leave `balance` % of the face value owed on `day`."""
    # On the day of an amortisation, SND may show the balance before it or after it.
    days = (day, day - timedelta(1))
    return any(abs(owed_on(terms, events, one) - balance) <= _ROUNDING for one in days)


def with_balance(
    terms: AssetTerms, events: list[EventRow], balance: Decimal, day: date, since: date | None
) -> list[EventRow] | None:
    """The events, changed so that `balance` % is owed on `day`. None if nothing can explain it.

    Only those from `since`, when the balance was last known, may change.
    """
    if agree(terms, events, balance, day):
        return events
    known = _in_full(terms, events)
    paid = [event for event in known if _amortises(event) and event[0] < day]
    unsure = [event for event in paid if since is None or event[0] >= since]
    owed = _owed([event for event in paid if event not in unsure])
    if balance > owed + _ROUNDING:
        return None
    days = sorted({event[0] for event in unsure}) or [_last_payment(terms, known, day, since)]
    each = max(owed - balance, Decimal(0)) / len(days)
    resized = [(one, OF_BALANCE, _share(each, owed - n * each)) for n, one in enumerate(days)]
    return sorted([e for e in known if e not in unsure] + resized, key=lambda event: event[:2])


def unexplained(balance: Decimal) -> Message:
    return msg(
        "SND shows %(balance)s%% of the face value as owed, which its other terms do not "
        "explain. Interest may have been incorporated.",
        balance=balance,
    )


def redeemed(terms: AssetTerms, events: list[EventRow], day: date) -> list[EventRow]:
    """The events of a paper that was repaid in full on `day`."""
    before = [event for event in _in_full(terms, events) if event[0] < day]
    return [*before, (day, OF_BALANCE, HUNDRED)]


def rescheduled(
    terms: AssetTerms, events: list[EventRow], day: date, rule: list[EventRow]
) -> list[EventRow]:
    """What these terms and events repaid before `day`, and from then on a new rule."""
    repaid = [e for e in _in_full(terms, events) if e[0] < day and e[1] != INTEREST]
    return repaid + [event for event in rule if event[0] >= day]


def repaid_on(packed: list[list[Any]], day: date) -> date | None:
    """When events, as in `Schedule.events`, left nothing owed, if they had by `day`."""
    until, owed = day.isoformat(), 100.0
    # Every paper's list passes through here, so nothing is parsed that need not be.
    for on, kind, percent in packed:
        if on > until:
            break
        if kind in (OF_ISSUE, OF_BALANCE):
            owed -= float(percent or 0) * (owed / 100 if kind == OF_BALANCE else 1)
            if owed <= _NOTHING:
                return date.fromisoformat(on)
    return None


def repaid_before(events: list[EventRow], day: date) -> bool:
    return any(_amortises(event) and event[0] < day for event in events)


def beyond_the_terms(terms: AssetTerms, events: list[EventRow]) -> list[EventRow]:
    """The events, less amortisations that are exactly the terms' own instalments."""
    listed, ruled = list(filter(_amortises, events)), instalments(terms)
    same = [event[0] for event in listed] == [event[0] for event in ruled] and all(
        abs(ours - theirs) < _EXACT
        for ours, theirs in zip(_balances(listed), _balances(ruled), strict=True)
    )
    return [event for event in events if not _amortises(event)] if same else events


def _in_full(terms: AssetTerms, events: list[EventRow]) -> list[EventRow]:
    """With the terms' instalments, which apply while no amortisation is listed."""
    rule = [] if any(map(_amortises, events)) else instalments(terms)
    return sorted(events + rule, key=lambda event: event[:2])


def _amortises(event: EventRow) -> bool:
    return event[1] in (OF_ISSUE, OF_BALANCE)


def _equal(days: list[date]) -> list[EventRow]:
    """Maturity takes the last instalment."""
    left = len(days) + 1
    return [(day, OF_BALANCE, _share(Decimal(1), left - n)) for n, day in enumerate(days)]


def _share(part: Decimal, whole: Decimal | int) -> Decimal:
    return round_half_up(HUNDRED * part / whole, _PLACES).normalize() if whole else HUNDRED


def _balances(amortisations: list[EventRow]) -> list[Decimal]:
    """What is owed at issue and after each, in % of the face value."""
    owed = [HUNDRED]
    for _, kind, percent in amortisations:
        owed.append(owed[-1] - (percent or 0) * (owed[-1] / 100 if kind == OF_BALANCE else 1))
    return owed


def _owed(amortisations: list[EventRow]) -> Decimal:
    return _balances(amortisations)[-1]


def _every(first: date | None, months: int | None, terms: AssetTerms) -> list[date]:
    """From `first`, up to the month before maturity."""
    if not (first and months and terms.maturity):
        return []
    end = terms.maturity.replace(day=1)
    return list(takewhile(lambda day: day < end, _steps(first, months)))


def _steps(first: date, months: int) -> Iterator[date]:
    return (first + relativedelta(months=n * months) for n in count())


def _coupon_days(terms: AssetTerms) -> list[date]:
    first = terms.first_coupon
    only = [first] if first and not _is_last(first, terms) else []
    return _every(first, terms.coupon_months, terms) or only


def _without_the_guess(terms: AssetTerms) -> AssetTerms:
    """An assumed first coupon is within a period of the start. A later one is SND's own."""
    given, start = copy(terms), terms.accrual_start or terms.issue
    given.coupon_months = None
    period = relativedelta(months=(terms.coupon_months or 0) + 1)
    if terms.coupon_months and start and terms.first_coupon and terms.first_coupon < start + period:
        given.first_coupon = None
    return given


def _past_coupons(terms: AssetTerms, day: date, coming: list[date]) -> list[date]:
    """By the terms' rule. Without one, by stepping back from the agenda, if that is regular."""
    start = terms.first_coupon or terms.accrual_start or terms.issue
    ahead = [coupon for coupon in coming if not _is_last(coupon, terms)]
    # The last period is often shorter, so it counts only where there is no other.
    pairs = pairwise(ahead if len(ahead) > 1 else coming)
    gaps = {round((later - sooner).days / 30.44) for sooner, later in pairs} - {0}
    ruled = [coupon for coupon in _coupon_days(terms) if coupon < day]
    if terms.coupon_months or len(gaps) != 1 or start is None:
        return ruled
    back = takewhile(
        lambda coupon: (coupon - start).days > _ROLL_DAYS, _steps(coming[0], -gaps.pop())
    )
    stepped = [coupon for coupon in back if coupon != coming[0]]
    # A date that the agenda covers and does not list shows that payments have not begun.
    return ruled if any(coupon >= day for coupon in stepped) else ruled + stepped


def _last_payment(terms: AssetTerms, events: list[EventRow], day: date, since: date | None) -> date:
    """The likeliest date of an amortisation that SND shows only in the balance."""
    coupons = [event[0] for event in events if event[1] == INTEREST] or _coupon_days(terms)
    likely = [coupon for coupon in coupons if (since or date.min) <= coupon <= day]
    return max(likely, default=day if since else terms.accrual_start or terms.issue or day)


def _is_last(day: date, terms: AssetTerms) -> bool:
    return terms.maturity is not None and day >= terms.maturity
