"""Whether each of an asset's events can follow those before it. Nothing here writes."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from mam.core.errors import Refused
from mam.core.messages import Message, msg
from pricing import engine
from pricing.market.defaults.cases import MONETARY, OPENING, ZERO, Case, case_of
from pricing.market.inputs import Inputs
from pricing.models import CaseEvent
from pricing.models import CaseEventKind as Kind

WITH_AMOUNT = (Kind.MISSED, Kind.ACCELERATED, Kind.RECOVERY)
# Fines and late interest add a little to what is due. Much more is a total typed for a unit.
_MOST = Decimal("1.5")


class Fault(Refused):
    """A refusal of one field of an event."""

    def __init__(self, field: str, message: Message) -> None:
        super().__init__(message)
        self.field = field


class Dependent(NamedTuple):
    """A stored event that a change would make invalid, and why."""

    event: CaseEvent
    why: Message


class History:
    """Goes through events in order. It keeps each day's inputs, which are costly to load."""

    def __init__(self) -> None:
        self.inputs_on: Callable[[date], Inputs] = cache(Inputs.current)

    def case_before(self, event: CaseEvent, earlier: Sequence[CaseEvent]) -> Case:
        inputs = self.inputs_on(event.day)
        return case_of(inputs.papers([event.asset_id])[0], earlier, inputs)

    def admit(self, event: CaseEvent, case: Case) -> None:
        """Refuse a new event that cannot be, and fill in an amount that was left out."""
        _check_place(event, case)
        if event.kind == Kind.CLOSING and case.unpaid:
            text = msg("Some of it is still unpaid. Recover, renegotiate or write it off first.")
            raise Fault("kind", text)
        event.amount = _checked_amount(event, case, self.inputs_on(event.day))

    def dependents(
        self, before: Sequence[CaseEvent], after: Sequence[CaseEvent]
    ) -> list[Dependent]:
        """Of one asset's stored events in `after`, those that held in `before` and no longer do."""
        old = {one.event.pk for one in self._invalid_among(before, lambda event: False)}
        return list(self._invalid_among(after, lambda event: event.pk is None or event.pk in old))

    def _invalid_among(
        self, events: Sequence[CaseEvent], is_spared: Callable[[CaseEvent], bool]
    ) -> Iterator[Dependent]:
        """The events that cannot follow the earlier ones. A closing with arrears may stay."""
        held: list[CaseEvent] = []
        for event in events:
            try:
                if not is_spared(event):
                    case = self.case_before(event, held)
                    _check_place(event, case)
                    if event.kind == Kind.RECOVERY:
                        _check_recovery(event.amount or ZERO, case, self.inputs_on(event.day))
            except Fault as fault:
                yield Dependent(event, fault.message)
            else:
                held.append(event)


def _check_place(event: CaseEvent, case: Case) -> None:
    kind, day = event.kind, event.day
    if kind not in (*OPENING, Kind.DISMISSAL) and not case.takes(kind):
        text = msg("%(code)s has no open case on %(day)s.", code=case.paper.code, day=day)
        raise Fault("day", text)
    if case.written_off_on and kind in MONETARY and kind != Kind.RECOVERY:
        raise Fault("day", msg("It was written off on %(day)s.", day=case.written_off_on))
    if kind == Kind.MISSED and any(e.kind == kind and e.day == day for e in case.events):
        raise Fault("day", msg("The payment of %(day)s is already recorded as missed.", day=day))
    if kind in (Kind.MISSED, Kind.ACCELERATED) and case.ended_on and not _is_presumed(event, case):
        raise Fault("day", msg("All of it has been due since %(day)s.", day=case.ended_on))


def _is_presumed(event: CaseEvent, case: Case) -> bool:
    """Whether it is a redemption that counts as missed only because nobody recorded it."""
    last = case.claims[-1] if case.claims else None
    return bool(event.kind == Kind.MISSED and last and last.presumed and last.due == event.day)


def _checked_amount(event: CaseEvent, case: Case, inputs: Inputs) -> Decimal | None:
    kind, amount, paper = event.kind, event.amount, case.paper
    contract = paper.contract
    if kind in OPENING and paper.terms and contract is None:
        raise Fault("asset", msg("%(code)s is not a debt with a maturity.", code=paper.code))
    if kind == Kind.RENEGOTIATION and not (contract and _goes_on(contract, inputs)):
        raise Fault("kind", msg("Enter the asset's new terms first, with the arrears in them."))
    if kind not in WITH_AMOUNT:
        return None
    if kind == Kind.RECOVERY:
        return _recovered(event, case, inputs)
    due = _par(contract, inputs) if kind == Kind.ACCELERATED else _scheduled(contract, inputs)
    if amount is None and due is None:
        raise Fault("amount", msg("Give the amount for one unit."))
    if amount and due is not None and amount > due * _MOST:
        raise _too_much(due)
    return amount or due


def _goes_on(contract: engine.Terms, inputs: Inputs) -> bool:
    """An exchange on that very day may be all that a renegotiation agreed."""
    is_exchanged = contract.exchanged and contract.maturity == inputs.day
    return is_exchanged or engine.is_live(contract, inputs.market)


def _recovered(event: CaseEvent, case: Case, inputs: Inputs) -> Decimal:
    amount = event.amount or (case.unpaid if event.in_full else None)
    if not amount:
        raise Fault("amount", msg("Give the amount for one unit."))
    _check_recovery(amount, case, inputs)
    left = case.unpaid - amount
    if event.in_full and left > 0 and not case.rounding_left_by(amount):
        text = msg("It leaves %(left)s unpaid on one unit, so it is not paid in full.", left=left)
        raise Fault("in_full", text)
    return amount


def _check_recovery(amount: Decimal, case: Case, inputs: Inputs) -> None:
    if not case.written_off_on:
        if amount > case.unpaid * _MOST:
            raise _too_much(case.unpaid)
    elif (owed := _written_off(case, inputs)) and case.recovered_late + amount > owed * _MOST:
        raise _too_much(max(owed - case.recovered_late, ZERO))


def _written_off(case: Case, inputs: Inputs) -> Decimal | None:
    """What one unit was owed when it was written off, or None if that cannot be worked out."""
    assert case.written_off_on
    if case.forgone and case.ended_on != case.written_off_on:
        return case.forgone
    contract = case.paper.contract
    par = _par(contract, inputs.on(inputs.calendar.shift(case.written_off_on, -1)))
    return case.forgone + (par or (contract.face if contract else None) or ZERO) or None


def _too_much(due: Decimal) -> Fault:
    text = msg("Only %(due)s was due on one unit. Give the amount per unit.", due=due)
    return Fault("amount", text)


def _par(contract: engine.Terms | None, inputs: Inputs) -> Decimal | None:
    par = engine.Book([contract], inputs.market).pu_par()[0] if contract else None
    return par if isinstance(par, Decimal) else None


def _scheduled(contract: engine.Terms | None, inputs: Inputs) -> Decimal | None:
    """What the terms say fell due for one unit, or None if that cannot be worked out."""
    if contract is None:
        return None
    try:
        payments = engine.payments(contract, inputs.market, inputs.eve)
    except engine.MissingInput:
        return None
    if not payments:
        text = msg(
            "By its terms, nothing fell due on %(day)s. Correct the date or the terms.",
            day=inputs.day,
        )
        raise Fault("day", text)
    return sum((payment.amount for payment in payments), ZERO)
