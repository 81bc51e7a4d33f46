"""How far ahead a day may be. Only the command prices one beyond that, and it never goes out."""

from datetime import date

from django.utils import timezone

from mam.core.batches import CURRENT
from mam.core.messages import Message, msg


def horizon() -> date:
    """The business day after today."""
    today = timezone.localdate()
    return CURRENT.calendar(today).shift(today, 1)


def is_too_far(day: date) -> bool:
    return day > timezone.localdate() and day > horizon()


def against_day(day: date) -> Message | None:
    if not is_too_far(day):
        return None
    return msg("%(day)s is beyond the next business day, %(next)s.", day=day, next=horizon())
