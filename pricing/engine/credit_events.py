"""What happens to performing paper outside its schedule, and what that does to its contract."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from mam.core.calendars import Calendar
from pricing.engine.arithmetic import HUNDRED, ZERO
from pricing.engine.schedule import listed, repayments
from pricing.engine.terms import (
    AMORTISATION,
    AMORTISATIONS,
    CAPITALISATION,
    EXTRAORDINARY,
    INTEREST,
    Event,
    Extra,
    PartialRedemption,
    Remuneration,
    Terms,
)

REDEMPTION = "resgate"
WAIVER_FEE = "waiver"
REPRICING = "repactuacao"
DEFERRAL = "prorrogacao"
EXCHANGE = "permuta"
# The events of one day take effect in this order.
_ORDER = (REPRICING, DEFERRAL, WAIVER_FEE, EXTRAORDINARY, REDEMPTION, EXCHANGE)


class CreditEvent(NamedTuple):
    day: date
    kind: str
    announced: date
    cancelled: date | None = None
    # In %: of the units redeemed (all, if None), or of the balance amortised.
    percent: Decimal | None = None
    # In %: of what is repaid early with its interest, or for a waiver fee of the balance.
    premium: Decimal | None = None
    # In reais per unit, beside the premium or in its place.
    amount: Decimal | None = None
    # Of a deferral, the day on which everything due from `day` on is paid.
    until: date | None = None
    remuneration: Remuneration | None = None

    @property
    def moments(self) -> list[date]:
        """The days on which it changes the contract."""
        if not self.stands_on(self.announced):
            return []
        if self.kind == EXCHANGE:
            return [self.day] if self.stands_on(self.day) else []
        return [self.announced, *filter(None, [self.cancelled])]

    def stands_on(self, day: date) -> bool:
        return self.announced <= day and not (self.cancelled and self.cancelled <= day)

    @property
    def ends(self) -> bool:
        """Whether nothing is left of the paper after it."""
        repays = self.kind in (REDEMPTION, EXTRAORDINARY)
        return self.kind == EXCHANGE or (repays and (self.percent or HUNDRED) >= HUNDRED)

    @property
    def turn(self) -> tuple[date, int]:
        return self.day, _ORDER.index(self.kind)


def with_events(
    terms: Terms, events: Iterable[CreditEvent], day: date, calendar: Calendar
) -> Terms:
    """The contract as of `day`. An event later than the paper's end does nothing."""
    terms = listed(terms, calendar)
    for event in sorted(events, key=lambda one: one.turn):
        if terms.exchanged or calendar.rank(event.day) > calendar.rank(terms.maturity):
            break
        if event.remuneration:
            terms = _repriced(terms, event.remuneration)
        elif event.until:
            terms = _deferred(terms, event.day, event.until, calendar)
        elif event.kind == WAIVER_FEE:
            terms = _paying_too(terms, event, _owed(terms, calendar.rank(event.day) - 1, calendar))
        elif event.kind == EXCHANGE:
            # Until its day the paper is still its own payments: the other's price is not in them.
            if event.day <= day:
                terms = _ending(_paying_too(terms, event), event.day)._replace(exchanged=True)
        elif event.ends:
            terms = _redeemed(terms, event, calendar)
        elif event.kind == EXTRAORDINARY:
            terms = _amortised(terms, event, calendar)
        elif event.percent:
            part = PartialRedemption(event.day, event.percent, _redeemed(terms, event, calendar))
            terms = terms._replace(partial_redemptions=(*terms.partial_redemptions, part))
    return terms


def _repriced(terms: Terms, new: Remuneration) -> Terms:
    changes = {one.since: one for one in (*terms.rate_changes, new)}
    return terms._replace(rate_changes=tuple(changes[day] for day in sorted(changes)))


def _deferred(terms: Terms, first: date, until: date, calendar: Calendar) -> Terms:
    """Interest goes on accruing on all that waits."""
    start, end = calendar.rank(first), calendar.rank(until)
    kept: list[Event] = []
    due: list[Event] = []
    for event in terms.events:
        pays_nothing = event.kind == CAPITALISATION and event.percent in (None, HUNDRED)
        waits = start <= calendar.rank(event.day) <= end and not pays_nothing
        (due if waits else kept).append(event)
    if calendar.rank(terms.maturity) <= end:
        return terms._replace(events=tuple(kept), maturity=max(until, terms.maturity))
    shares: dict[str, Decimal] = {}
    for _, kind, percent in due:
        if kind in AMORTISATIONS and percent:
            so_far = shares.get(kind, ZERO)
            of_issue = kind == AMORTISATION and not terms.amortises_balance
            # A share of the balance was to be of what the earlier ones left.
            shares[kind] = so_far + (percent if of_issue else percent * (1 - so_far / 100))
    kept += [Event(until, kind, min(share, HUNDRED)) for kind, share in shares.items()]
    return terms._replace(events=(*kept, Event(until, INTEREST)) if due else tuple(kept))


def _redeemed(terms: Terms, event: CreditEvent, calendar: Calendar) -> Terms:
    early = _owed(terms, calendar.rank(event.day), calendar)
    return _ending(_paying_too(terms, event, early), event.day)


def _ending(terms: Terms, day: date) -> Terms:
    """Once the end is known, no call is assumed."""
    return terms._replace(maturity=day, calls=(), perpetual=False)


def _amortised(terms: Terms, event: CreditEvent, calendar: Calendar) -> Terms:
    """It replaces one that the schedule lists on its day, so that it is not paid twice."""
    rank = calendar.rank(event.day)
    others = [e for e in terms.events if e.kind != EXTRAORDINARY or calendar.rank(e.day) != rank]
    before = terms._replace(events=tuple(others))
    after = terms._replace(events=(*others, Event(event.day, EXTRAORDINARY, event.percent)))
    return _paying_too(after, event, _owed(before, rank, calendar) - _owed(after, rank, calendar))


def _owed(terms: Terms, rank: int, calendar: Calendar) -> Decimal:
    """The % of the issue value that is left after the amortisations up to this rank."""
    repaid = (share for day, share in repayments(terms, calendar).items() if day <= rank)
    return HUNDRED - sum(repaid, ZERO)


def _paying_too(terms: Terms, event: CreditEvent, base: Decimal = ZERO) -> Terms:
    """With the event's premium or fee. `base` is in % of the issue value."""
    share, amount = base * (event.premium or ZERO) / 100, event.amount or ZERO
    extra = Extra(event.day, share, amount, with_interest=event.kind != WAIVER_FEE)
    return terms._replace(extras=(*terms.extras, extra)) if share or amount else terms
