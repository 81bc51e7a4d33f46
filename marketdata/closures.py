"""Business days on which only the exchange was shut: recording one, and taking it back."""

from datetime import date

from mam.core.batches import CURRENT, Snapshot, open_batch
from mam.core.calendars import FIRST_DAY, LAST_DAY, Calendar
from mam.core.errors import Refused, require_reason
from mam.core.messages import Message, msg
from mam.core.models import Holiday, User
from mam.core.withdrawals import row_withdraw
from marketdata.models import ListedClose, Settlement

KIND = "bolsa_fechada"


def had_session(snapshot: Snapshot, day: date) -> bool:
    """Whether B3's own files have closes or settlements of that day."""
    kinds = ListedClose.objects.filter(day=day), Settlement.objects.filter(day=day)
    return any(snapshot.filter(rows).exists() for rows in kinds)


def against_closure(day: date, calendar: Calendar) -> Message | None:
    """Why a day cannot be one on which only the exchange was shut."""
    if not FIRST_DAY.year < day.year < LAST_DAY.year:
        return msg("%(day)s is outside the calendar.", day=day)
    if not calendar.is_business_day(day):
        return msg("%(day)s is already a holiday or a weekend.", day=day)
    if had_session(CURRENT, day):
        return msg("B3's files have closes or settlements of %(day)s, so it was open.", day=day)
    return None


def closure_add(*, actor: User, day: date, name: str, reason: str) -> Holiday:
    with open_batch(actor=actor, kind=KIND, name=name, day=day, reason=reason) as batch:
        require_reason(reason)
        calendar = CURRENT.calendar(LAST_DAY)
        if cause := against_closure(day, calendar):
            raise Refused(cause)
        if not calendar.is_trading_day(day):
            raise Refused(msg("The calendar already has the exchange shut on %(day)s.", day=day))
        batch.row_count = 1
        return Holiday.objects.create(
            batch=batch, day=day, name=name, known_from=day, exchange_only=True
        )


def closure_withdraw(*, actor: User, closure: Holiday, reason: str) -> Holiday:
    """The day has a session again for new prices. Any other day of its file stays."""
    name, day = closure.name, closure.day
    return row_withdraw(
        actor=actor, row=closure, label=name, reason=reason, name=name, known_from=day
    )
