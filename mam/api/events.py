"""What the routes that take events share. A request may be sent again without harm."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Generic, NamedTuple, TypeVar

from django.db import transaction

from instruments.models import CreditEvent
from mam.api.common import write_route
from mam.api.errors import NOTHING_STORED, Failure
from mam.api.sending import Receipt
from mam.core import locks
from mam.core.errors import BadFields
from mam.core.messages import msg, noop
from mam.core.reading import Problem
from pricing.market.event_names import in_words
from pricing.models import CaseEvent

Event = TypeVar("Event")


class Compared(NamedTuple, Generic[Event]):
    """An event that was sent, beside the stored one that it is about."""

    sent: Event
    stored: CaseEvent | CreditEvent | None
    is_repeat: bool


def events_route(summary: str) -> dict[str, Any]:
    description = noop(
        "Events in any order, stored whole or not at all. A repeat changes nothing. An event that "
        "differs from the stored one is refused unless the request gives a reason."
    )
    return write_route(Receipt, summary, description)


def receive(
    *,
    kind: str,
    columns: Mapping[str, str],
    reason: str,
    compare: Callable[[], Iterable[Compared[Event]]],
    store: Callable[[list[Event]], int],
) -> dict[str, Any]:
    """Store the events that are not repeats, and give the receipt. `store` returns a batch id."""
    with transaction.atomic():
        # Held while repeats are told apart, so that two copies of a request store one event.
        locks.hold(f"batch:{kind}")
        if not (fresh := _without_repeats(compare(), reason)):
            return {"situacao": "repetido", "lote": None, "linhas": 0, "avisos": []}
        try:
            batch_id = store(list(fresh.values()))
        except BadFields as refusal:
            rows = list(fresh)
            problems = [Problem(why, rows[at], columns[field]) for at, field, why in refusal.faults]
            raise Failure(422, NOTHING_STORED, problems) from None
    return {"situacao": "importado", "lote": batch_id, "linhas": len(fresh), "avisos": []}


def _without_repeats(events: Iterable[Compared[Event]], reason: str) -> dict[int, Event]:
    """By row. A retry never reverses what an analyst has corrected or undone since."""
    fresh, conflicts = {}, []
    for row, (sent, stored, is_repeat) in enumerate(events, start=1):
        if is_repeat:
            continue
        fresh[row] = sent
        if stored and not reason.strip():
            cause = msg("%(event)s is stored otherwise, or was undone.", event=in_words(stored))
            conflicts.append(Problem(cause, row))
    if conflicts:
        raise Failure(409, msg("Nothing was stored. To replace an event, send motivo."), conflicts)
    return fresh
