"""Where each default stands on a day, worked out from its events. Amounts are per unit."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal

from django.utils.translation import gettext

from mam.core.messages import Message, msg
from pricing import engine
from pricing.market.defaults.events import standing_events
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.models import CaseEvent
from pricing.models import CaseEventKind as Kind

ZERO, CENT = Decimal(0), Decimal("0.01")
OPENING = (Kind.MISSED, Kind.ACCELERATED, Kind.COVENANT, Kind.WORSENING)
# Those that change what a holder is owed.
MONETARY = (Kind.MISSED, Kind.ACCELERATED, Kind.RECOVERY, Kind.RENEGOTIATION, Kind.WRITE_OFF)

Cash = tuple[date, Decimal]


@dataclass
class Claim:
    due: date
    amount: Decimal
    unpaid: Decimal
    # It fell due during the arrears, and nobody recorded it.
    presumed: bool = False


@dataclass
class Case:
    paper: Paper
    day: date
    events: Sequence[CaseEvent]
    opened_on: date | None = None
    is_open: bool = False
    claims: list[Claim] = field(default_factory=list)
    recoveries: list[Cash] = field(default_factory=list)
    # What each scheduled payment fell short by. A renegotiation does not bring that cash back.
    shortfalls: dict[date, Decimal] = field(default_factory=dict)
    # Since when the asset is nothing but its claims: it matured unpaid, or will pay no more.
    ended_on: date | None = None
    written_off_on: date | None = None
    # Why what is owed cannot be worked out.
    gap: Message | None = None
    # What was overdue when it was written off, and what has been recovered since.
    forgone: Decimal = ZERO
    recovered_late: Decimal = ZERO
    # Since when something has been overdue without a break.
    late_since: date | None = None
    # Whether it was in default, from each day on which something happened.
    states: list[tuple[date, bool]] = field(default_factory=list)
    # Of each scheduled payment, what a renegotiation took back into the debt.
    rescheduled: dict[date, Decimal] = field(default_factory=dict)

    @property
    def unpaid(self) -> Decimal:
        return sum((claim.unpaid for claim in self.claims), ZERO)

    @property
    def days_late(self) -> int | None:
        """In calendar days, from the oldest payment still owed. None with nothing overdue."""
        oldest = next((claim.due for claim in self.claims if claim.unpaid), None)
        return (self.day - oldest).days if oldest else None

    @property
    def badge(self) -> tuple[str, str]:
        if not self.opened_on:
            return gettext("No case"), "neutral"
        if not self.is_open:
            return gettext("Case closed"), "neutral"
        if self.written_off_on:
            return gettext("Written off"), "neutral"
        return (gettext("Overdue"), "bad") if self.unpaid else (gettext("Under watch"), "warn")

    def honoured(self, scheduled: Iterable[Cash]) -> Iterator[Cash]:
        """Of these payments that fell due, what the issuer did pay."""
        for day, amount in scheduled:
            paid = amount - self.shortfalls.get(day, ZERO)
            if paid > 0 and not (self.ended_on and day > self.ended_on):
                yield day, paid

    def was_in_default(self, day: date) -> bool:
        return next((state for since, state in reversed(self.states) if since <= day), False)

    def takes(self, kind: str) -> bool:
        """Cash may still come of paper that was written off, long after its case was closed."""
        return self.is_open or (kind == Kind.RECOVERY and self.written_off_on is not None)

    def rounding_left_by(self, amount: Decimal) -> Decimal:
        """What a recovery of this amount would leave of a payment, if that is under a cent."""
        for claim in self.claims:
            if amount < claim.unpaid:
                left = claim.unpaid - amount
                return left if amount and left < CENT else ZERO
            amount -= claim.unpaid
        return ZERO

    def _apply(self, event: CaseEvent) -> None:
        if event.kind in OPENING and not self.is_open:
            self.opened_on, self.is_open = event.day, True
        if not self.takes(event.kind):
            return
        amount = event.amount or ZERO
        match event.kind:
            case Kind.MISSED:
                self._miss(event.day, amount)
            case Kind.ACCELERATED:
                self.claims.append(Claim(event.day, amount, amount))
                self.ended_on = event.day
            case Kind.RECOVERY:
                self.recoveries.append((event.day, amount))
                self.recovered_late += amount if self.written_off_on else ZERO
                amount += self.rounding_left_by(amount) if event.in_full else ZERO
                for claim in self.claims:
                    paid = min(claim.unpaid, amount)
                    claim.unpaid, amount = claim.unpaid - paid, amount - paid
            case Kind.RENEGOTIATION:
                self._reschedule()
            case Kind.WRITE_OFF:
                self.forgone += self.unpaid
                self.claims, self.written_off_on = [], event.day
                self.ended_on = self.ended_on or event.day
            case Kind.CLOSING:
                # Voiding a recovery must not leave arrears in a closed case.
                self.is_open = bool(self.unpaid)

    def _reschedule(self) -> None:
        for claim in self.claims:
            if claim.unpaid and claim.due in self.shortfalls:
                self.rescheduled.setdefault(claim.due, claim.unpaid)
        if end := self.ended_on:
            self.rescheduled |= {day: lost for day, lost in self.shortfalls.items() if day > end}
        self.claims, self.ended_on = [], None

    def _miss(self, day: date, amount: Decimal, presumed: bool = False) -> None:
        self.late_since = self.late_since if self.unpaid else day
        self.claims.append(Claim(day, amount, amount, presumed))
        self.shortfalls[day] = amount


def work_out(
    paper: Paper,
    day: date,
    events: Sequence[CaseEvent],
    scheduled: Sequence[Cash] = (),
    last_payment: date | None = None,
) -> Case:
    """A payment that falls due during arrears is not trusted: it is owed until it is recovered."""
    case = Case(paper, day, events)
    by_day = defaultdict(list)
    for event in events:
        by_day[event.day].append(event)
    due = dict(scheduled)
    for moment in sorted(by_day.keys() | due.keys()):
        recorded = any(event.kind == Kind.MISSED for event in by_day[moment])
        if moment in due and case.ended_on:
            case.shortfalls[moment] = due[moment]
        elif moment in due and case.unpaid and not recorded:
            case._miss(moment, due[moment], presumed=True)
        for event in by_day[moment]:
            case._apply(event)
        if moment == last_payment and case.claims and case.claims[-1].due == moment:
            case.ended_on = case.ended_on or moment
        case.states.append((moment, bool(case.unpaid or case.ended_on)))
    return case


def cases_on(inputs: Inputs) -> dict[int, Case]:
    """Every case opened by that day, closed ones included, by asset id."""
    return inputs.derived(_cases)


def _cases(inputs: Inputs) -> dict[int, Case]:
    events = defaultdict(list)
    for event in standing_events(inputs.snapshot):
        if event.day <= inputs.day and event.kind != Kind.DISMISSAL:
            events[event.asset_id].append(event)
    cases = (case_of(paper, events[paper.id], inputs) for paper in inputs.papers(events))
    return {case.paper.id: case for case in cases if case.opened_on}


def case_of(paper: Paper, events: Sequence[CaseEvent], inputs: Inputs) -> Case:
    """Where these events, none of them later than the day, leave the paper."""
    first = next((event.day for event in events if event.kind in MONETARY), None)
    if paper.contract is None or first is None:
        return work_out(paper, inputs.day, events)
    try:
        payments = engine.payments(paper.contract, inputs.market, first - timedelta(1))
    except engine.MissingInput as lack:
        maturity = inputs.calendar.following(paper.contract.maturity)
        case = work_out(paper, inputs.day, events, last_payment=maturity)
        case.gap = lack.message if case.unpaid and not case.ended_on else None
        return case
    scheduled = [(payment.day, payment.amount) for payment in payments]
    is_exchanged = paper.contract.exchanged
    is_over = scheduled and not (is_exchanged or engine.is_live(paper.contract, inputs.market))
    case = work_out(paper, inputs.day, events, scheduled, scheduled[-1][0] if is_over else None)
    never_due = {one.day for one in events if one.kind == Kind.MISSED} - dict(scheduled).keys()
    for claim in case.claims:
        if claim.unpaid and claim.due in never_due and not case.ended_on:
            # The terms hold that amount somewhere else, so it would count twice.
            case.gap = msg(
                "The payment of %(day)s is recorded as missed, but its terms now have none on that "
                "day. Record the renegotiation, or correct the terms or the event.",
                day=claim.due,
            )
    if is_exchanged and case.unpaid:
        case.gap = msg(
            "It was in default when it was to be exchanged, on %(day)s. Record a renegotiation on "
            "that day, or call off the exchange.",
            day=paper.contract.maturity,
        )
    return case
