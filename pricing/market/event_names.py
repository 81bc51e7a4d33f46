"""How messages name a credit event or an event of a default case."""

from collections.abc import Iterable

from instruments.models import CreditEvent
from mam.core.messages import Message, msg
from pricing.models import CaseEvent


def in_words(event: CaseEvent | CreditEvent) -> Message:
    return msg(
        "%(event)s of %(code)s on %(day)s",
        event=event.get_kind_display(),
        code=event.asset.code,
        day=event.day,
    )


def all_in_words(events: Iterable[CaseEvent]) -> Message:
    slots = {f"e{place}": in_words(event) for place, event in enumerate(events)}
    return Message("; ".join(f"%({name})s" for name in slots), slots)
