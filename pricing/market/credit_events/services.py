"""Recording credit events, correcting them and undoing them."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any

from django.dispatch import receiver

from instruments import periods
from instruments.merges import Merges
from instruments.models import Asset, CreditEvent
from mam.core import batches, locks
from mam.core.batches import CURRENT, open_batch
from mam.core.errors import BadFields, Refused, Unchanged, require_reason
from mam.core.messages import Message, msg
from mam.core.models import Batch, User
from pricing.market.credit_events import rules
from pricing.market.event_names import in_words

BATCH_KIND = "eventos_credito"
# All that a person says of an event.
SAID = ("kind", "day", "announced", "cancelled", *rules.PARTICULARS, "note")


def credit_event_record(
    *, actor: User, asset: Asset, kind: str, day: date, announced: date, **particulars: Any
) -> CreditEvent:
    """`particulars` are the other fields of a `CreditEvent`."""
    event = CreditEvent(asset=asset, kind=kind, day=day, announced=announced, **particulars)
    with open_batch(actor=actor, kind=BATCH_KIND, name=asset.code, reason=event.note) as batch:
        _require_new(event)
        credit_events_store(batch, [event])
    return event


def credit_event_correct(
    *, actor: User, event: CreditEvent, reason: str, **changes: Any
) -> CreditEvent:
    """Put in this event's place one with these fields changed."""
    require_reason(reason)
    new = _changed(event, **changes)
    with open_batch(actor=actor, kind=BATCH_KIND, name=event.asset.code, reason=reason) as batch:
        if events_repeated_by([event]) != [event]:
            raise Refused(msg("This event has been changed since. Open the asset's page again."))
        if says_the_same(new, event):
            raise Unchanged
        rows = [new]
        if key_of(new) != key_of(event):
            _require_new(new)
            rows.append(_changed(event, cancelled=event.announced))
        credit_events_store(batch, rows)
    return new


def credit_event_withdraw(*, actor: User, event: CreditEvent, reason: str) -> CreditEvent:
    """Take out an event that should never have been recorded. Voiding this brings it back."""
    return credit_event_correct(actor=actor, event=event, reason=reason, cancelled=event.announced)


def credit_events_save(*, actor: User, events: Sequence[CreditEvent], reason: str = "") -> Batch:
    """Store them all, each over any stored one of its asset, kind and day, or raise `BadFields`."""
    name = ", ".join(dict.fromkeys(event.asset.code for event in events))
    with open_batch(actor=actor, kind=BATCH_KIND, name=name, reason=reason) as batch:
        credit_events_store(batch, events)
    return batch


def credit_events_store(batch: Batch, events: Sequence[CreditEvent]) -> None:
    """`credit_events_save` inside an open batch, which must not be kept after `BadFields`."""
    locks.hold("register")
    _raise([(place, *fault) for place, one in enumerate(events) for fault in rules.own_faults(one)])
    merges = Merges.of()
    for event in events:
        merges.require_unmerged(event.asset)
    places: dict[int, dict[Any, int]] = defaultdict(dict)
    for place, event in enumerate(events):
        places[event.asset_id][key_of(event)] = place
    histories, before = periods.histories(CURRENT, places), periods.credit_events(CURRENT, places)
    faults = []
    for pk, own in places.items():
        new = [events[place] for place in own.values()]
        kept, code = [one for one in before[pk] if key_of(one) not in own], new[0].asset.code
        already = {one.pk for one, _ in rules.stranded(code, histories[pk], before[pk])}
        for event, (field, cause) in rules.stranded(code, histories[pk], [*kept, *new]):
            if key_of(event) in own:
                faults.append((own[key_of(event)], field, cause))
            elif event.pk not in already:
                faults.append((min(own.values()), "day", _resting(event, cause)))
    _raise(faults)
    for event in events:
        event.batch = batch
        event.save()
    _raise([(i, *fault) for i, one in enumerate(events) if (fault := rules.exchange_fault(one))])
    batch.row_count = len(events)


def _raise(faults: list[tuple[int, str, Message]]) -> None:
    if faults:
        raise BadFields(faults)


def _resting(event: CreditEvent, cause: Message) -> Message:
    return msg(
        "A stored event would no longer hold: %(event)s. %(cause)s Correct or undo it first.",
        event=in_words(event),
        cause=cause,
    )


@receiver(batches.voided)
def _refuse_to_strand(batch: Batch, **_: Any) -> None:
    if batch.kind != BATCH_KIND:
        return
    voided = list(CreditEvent.objects.filter(batch=batch).select_related("asset"))
    codes = {one.asset_id: one.asset.code for one in voided}
    histories, left = periods.histories(CURRENT, codes), periods.credit_events(CURRENT, codes)
    for pk, code in codes.items():
        rows = sorted([*left[pk], *voided], key=lambda one: one.batch_id)
        before = list({key_of(one): one for one in rows if one.asset_id == pk}.values())
        already = {one.pk for one, _ in rules.stranded(code, histories[pk], before)}
        for event, (_field, cause) in rules.stranded(code, histories[pk], left[pk]):
            if event.pk not in already:
                raise Refused(_resting(event, cause))


def _changed(event: CreditEvent, **changes: Any) -> CreditEvent:
    said = {name: getattr(event, name) for name in SAID}
    return CreditEvent(asset=event.asset, **said | changes)


def _require_new(event: CreditEvent) -> None:
    (old,) = events_repeated_by([event])
    if old and not old.is_withdrawn:
        cause = msg("%(event)s is already recorded. Correct that one.", event=in_words(old))
        raise BadFields([(0, "day", cause)])


def key_of(event: CreditEvent) -> tuple[int, str, date]:
    return event.asset_id, event.kind, event.day


def events_repeated_by(events: Sequence[CreditEvent]) -> list[CreditEvent | None]:
    """For each, the latest stored row with its asset, kind and day."""
    stored = periods.credit_events(CURRENT, {event.asset_id for event in events})
    by_key = {key_of(one): one for own in stored.values() for one in own}
    return [by_key.get(key_of(event)) for event in events]


def says_the_same(one: CreditEvent, other: CreditEvent) -> bool:
    return all(getattr(one, name) == getattr(other, name) for name in SAID)
