"""Recording what happens in a default."""

from datetime import date
from decimal import Decimal

from django.dispatch import Signal
from django.utils import timezone

from instruments.models import Asset
from mam.core.batches import CURRENT, form_kind, open_batch
from mam.core.calendars import FIRST_DAY
from mam.core.errors import Refused
from mam.core.messages import msg, noop
from mam.core.models import User
from mam.core.roles import ANALYSTS, require
from pricing import engine
from pricing.market.defaults.cases import MONETARY, OPENING, Case, cases_on
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.models import CaseEvent
from pricing.models import CaseEventKind as Kind

BATCH_KIND = form_kind("inadimplencia", noop("Default event"))
WITH_AMOUNT = (Kind.MISSED, Kind.ACCELERATED, Kind.RECOVERY)
# Fines and late interest add a little to what is due. Much more is a total typed for a unit.
_MOST = Decimal("1.5")

# Sent with `event` and `actor` inside the transaction that opens a case.
case_opened = Signal()


def event_record(
    *, actor: User, asset: Asset, kind: str, day: date, note: str, amount: Decimal | None = None
) -> CaseEvent:
    """`amount` is per unit. Left out, it is what the terms say was due."""
    require(actor, ANALYSTS)
    if not (note := note.strip()):
        raise Refused(msg("Say what happened."))
    if not FIRST_DAY < day <= timezone.localdate():
        raise Refused(msg("%(day)s is not a day that has already come.", day=day))
    if amount is not None and kind not in WITH_AMOUNT:
        raise Refused(msg("This kind of event has no amount."))
    if amount is not None and amount <= 0:
        raise Refused(msg("The amount must be above zero."))
    if kind == Kind.MISSED:
        day = CURRENT.calendar(day).following(day)
    with open_batch(actor=actor, kind=BATCH_KIND, name=asset.code, day=day, reason=note) as batch:
        inputs = Inputs.current(day)
        case = cases_on(inputs).get(asset.pk)
        _check_place(asset, kind, day, case)
        amount = _checked_amount(kind, amount, inputs.papers([asset.pk])[0], case, inputs)
        event = CaseEvent.objects.create(
            batch=batch, asset=asset, kind=kind, day=day, amount=amount, note=note
        )
        batch.row_count = 1
        if kind in OPENING and not (case and case.is_open):
            case_opened.send(CaseEvent, event=event, actor=actor)
    return event


def _check_place(asset: Asset, kind: str, day: date, case: Case | None) -> None:
    """Whether the event can follow those already recorded."""
    if kind not in (*OPENING, Kind.DISMISSAL) and not (case and case.is_open):
        raise Refused(msg("%(code)s has no open case on %(day)s.", code=asset.code, day=day))
    ordered = (*MONETARY, Kind.CLOSING)
    later = CURRENT.filter(asset.case_events.filter(day__gt=day, kind__in=ordered)).first()
    if kind in ordered and later:
        raise Refused(msg("An event of %(day)s depends on this one. Void it first.", day=later.day))
    if case is None:
        return
    if case.written_off_on and kind in MONETARY and kind != Kind.RECOVERY:
        raise Refused(msg("It was written off on %(day)s.", day=case.written_off_on))
    if kind == Kind.MISSED and any(e.kind == kind and e.day == day for e in case.events):
        raise Refused(msg("The payment of %(day)s is already recorded as missed.", day=day))
    if kind in (Kind.MISSED, Kind.ACCELERATED) and case.ended_on:
        raise Refused(msg("All of it has been due since %(day)s.", day=case.ended_on))
    if kind == Kind.CLOSING and case.unpaid:
        raise Refused(
            msg("Some of it is still unpaid. Recover, renegotiate or write it off first.")
        )


def _checked_amount(
    kind: str, amount: Decimal | None, paper: Paper, case: Case | None, inputs: Inputs
) -> Decimal | None:
    contract = paper.contract
    if kind in OPENING and paper.terms and contract is None:
        raise Refused(msg("%(code)s is not a debt with a maturity.", code=paper.code))
    if kind == Kind.RENEGOTIATION and not (contract and engine.is_live(contract, inputs.market)):
        raise Refused(msg("Enter the asset's new terms first, with the arrears in them."))
    if kind not in WITH_AMOUNT:
        return None
    due = _due(kind, contract, case, inputs)
    if amount is None and (due is None or kind == Kind.RECOVERY):
        raise Refused(msg("Give the amount for one unit."))
    if amount and due is not None and amount > due * _MOST:
        raise Refused(msg("Only %(due)s was due on one unit. Give the amount per unit.", due=due))
    return amount or due


def _due(
    kind: str, contract: engine.Terms | None, case: Case | None, inputs: Inputs
) -> Decimal | None:
    """What the terms say was due for one unit, or None if that cannot be worked out."""
    if kind == Kind.RECOVERY:
        return case.unpaid if case and not case.written_off_on else None
    if contract is None:
        return None
    if kind == Kind.ACCELERATED:
        par = engine.Book([contract], inputs.market).pu_par()[0]
        return par if isinstance(par, Decimal) else None
    try:
        payments = engine.payments(contract, inputs.market, inputs.eve)
    except engine.MissingInput:
        return None
    if not payments:
        raise Refused(
            msg(
                "By its terms, nothing fell due on %(day)s. Correct the date or the terms.",
                day=inputs.day,
            )
        )
    return sum((payment.amount for payment in payments), Decimal(0))
