"""Recording what happens in a default, correcting it and undoing it."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from django.dispatch import Signal, receiver
from django.utils import timezone

from instruments.models import Asset
from mam.core import batches
from mam.core.batches import CURRENT, form_kind, open_batch
from mam.core.calendars import FIRST_DAY
from mam.core.errors import BadFields, Refused, Unchanged, require_reason
from mam.core.messages import Message, msg, noop
from mam.core.models import Batch, User
from pricing.market.defaults.cases import OPENING, Case
from pricing.market.defaults.entries import Entry, day_of
from pricing.market.defaults.events import standing_among, standing_events
from pricing.market.defaults.new_terms import date_new_terms
from pricing.market.defaults.rules import WITH_AMOUNT, Dependent, Fault, History
from pricing.market.event_names import all_in_words
from pricing.models import CaseEvent
from pricing.models import CaseEventKind as Kind

BATCH_KIND = form_kind("inadimplencia", noop("Default event"))

# Sent with `event` and `actor` inside the transaction that opens a case.
case_opened = Signal()


def event_record(
    *,
    actor: User,
    asset: Asset,
    kind: str,
    day: date,
    note: str,
    amount: Decimal | None = None,
    in_full: bool | None = None,
) -> CaseEvent:
    """`Entry` explains the arguments."""
    entry = Entry(asset, kind, day, note, amount, in_full)
    return events_record(actor=actor, entries=[entry], reason=note.strip())[0]


def event_correct(
    *,
    actor: User,
    event: CaseEvent,
    reason: str,
    kind: str,
    day: date,
    note: str,
    amount: Decimal | None = None,
    in_full: bool | None = None,
) -> CaseEvent:
    """Put another event in this one's place. The later ones stay, and must still hold."""
    require_reason(reason)
    entry = Entry(event.asset, kind, day, note, amount, in_full, event)
    with open_batch(actor=actor, kind=BATCH_KIND, name=event.asset.code, reason=reason) as batch:
        _require_standing(event)
        (stored,) = events_store(batch, [entry])
        if _facts(stored) == _facts(event):
            raise Unchanged
    return stored


def events_record(*, actor: User, entries: Sequence[Entry], reason: str = "") -> list[CaseEvent]:
    """Store them all, or raise `BadFields`."""
    name = ", ".join(dict.fromkeys(entry.asset.code for entry in entries))
    with open_batch(actor=actor, kind=BATCH_KIND, name=name, reason=reason) as batch:
        return events_store(batch, entries)


def event_undo(
    *, actor: User, event: CaseEvent, reason: str, with_dependents: bool = False
) -> list[CaseEvent]:
    """Take the event out of its case, with those that rest on it. Voiding this brings them back."""
    require_reason(reason)
    with open_batch(actor=actor, kind=BATCH_KIND, name=event.asset.code, reason=reason) as batch:
        _require_standing(event)
        later = [one.event for one in dependents_of(event)]
        if later and not with_dependents:
            raise Refused(_resting(later))
        batch.day, batch.row_count = event.day, 1 + len(later)
        before = standing_events(CURRENT, [event.asset_id])
        date_new_terms(batch, before, [one for one in before if one not in (event, *later)])
        return [
            CaseEvent.objects.create(
                batch=batch, asset=one.asset, replaces_id=one.original, undone=True, **_facts(one)
            )
            for one in (event, *later)
        ]


def events_store(batch: Batch, entries: Sequence[Entry]) -> list[CaseEvent]:
    """Inside an open batch, store entries given in any order, or raise `BadFields`."""
    history, faults = History(), {}
    by_asset: dict[int, dict[int, CaseEvent]] = defaultdict(dict)
    # Events of one day go in the order of their kinds, which is that of a case's life.
    turns = sorted(enumerate(entries), key=lambda pair: _rank(pair[1].kind))
    for place, entry in turns:
        try:
            by_asset[entry.asset.pk][place] = _drafted(batch, entry)
        except Fault as fault:
            faults[place] = fault
    opening: list[CaseEvent] = []
    for drafts in by_asset.values():
        faults |= _admitted(history, drafts, entries, opening)
    if faults:
        raise BadFields((place, one.field, one.message) for place, one in sorted(faults.items()))
    stored = {place: event for drafts in by_asset.values() for place, event in drafts.items()}
    for event in stored.values():
        event.save()
    batch.day, batch.row_count = max(event.day for event in stored.values()), len(stored)
    for event in opening:
        case_opened.send(CaseEvent, event=event, actor=batch.actor)
    return [stored[place] for place in range(len(entries))]


def _rank(kind: str) -> int:
    if kind not in Kind.values:
        options = ", ".join(Kind.values)
        raise Refused(msg("“%(text)s” is not one of: %(options)s.", text=kind, options=options))
    return Kind.values.index(kind)


def _drafted(batch: Batch, entry: Entry) -> CaseEvent:
    kind, day, amount = entry.kind, entry.day, entry.amount
    if not (note := entry.note.strip()):
        raise Fault("note", msg("Say what happened."))
    if not FIRST_DAY < day <= timezone.localdate():
        raise Fault("day", msg("%(day)s is not a day that has already come.", day=day))
    if amount is not None and kind not in WITH_AMOUNT:
        raise Fault("amount", msg("This kind of event has no amount."))
    if amount is not None and amount <= 0:
        raise Fault("amount", msg("The amount must be above zero."))
    if entry.in_full and kind != Kind.RECOVERY:
        raise Fault("in_full", msg("Only a recovery can be paid in full."))
    return CaseEvent(
        batch=batch,
        asset=entry.asset,
        kind=kind,
        day=day_of(entry),
        amount=amount,
        note=note,
        in_full=bool(entry.in_full),
        replaces_id=entry.corrects.original if entry.corrects else None,
    )


def _admitted(
    history: History,
    drafts: dict[int, CaseEvent],
    entries: Sequence[Entry],
    opening: list[CaseEvent],
) -> dict[int, Fault]:
    """The faults of one asset's new events. Those that open a case are added to `opening`."""
    places = {id(event): place for place, event in drafts.items()}
    before = standing_events(CURRENT, {event.asset_id for event in drafts.values()})
    replaced = {event.replaces_id for event in drafts.values()}
    kept = [event for event in before if event.original not in replaced]
    faults, held = {}, list[CaseEvent]()
    after = sorted([*kept, *drafts.values()], key=_turn)
    if date_new_terms(next(iter(drafts.values())).batch, before, after):
        history = History()
    for event in after:
        if (place := places.get(id(event))) is not None:
            case = history.case_before(event, held)
            try:
                history.admit(event, case)
                _question_rounding(event, case, entries[place])
            except Fault as fault:
                faults[place] = fault
                continue
            if event.kind in OPENING and not (case.is_open or event.replaces_id):
                opening.append(event)
        held.append(event)
    if not faults and kept and (later := history.dependents(before, held)):
        earliest = min(drafts, key=lambda place: drafts[place].day)
        text = msg(
            "A stored event would no longer hold: %(event)s. %(cause)s Void it first, or correct "
            "it on the case's page.",
            event=all_in_words([later[0].event]),
            cause=later[0].why,
        )
        faults[earliest] = Fault("day", text)
    return faults


def _turn(event: CaseEvent) -> tuple[date, float]:
    """As `standing_events` will order it once it is stored."""
    return event.day, event.original or float("inf")


def _question_rounding(event: CaseEvent, case: Case, entry: Entry) -> None:
    if event.kind != Kind.RECOVERY or entry.in_full is not None or not event.amount:
        return
    if left := case.rounding_left_by(event.amount):
        text = msg(
            "It leaves %(left)s unpaid on one unit, which looks like rounding and would keep the "
            "asset in arrears. Say whether it was paid in full.",
            left=left,
        )
        raise Fault("in_full", text)


def _facts(event: CaseEvent) -> dict[str, Any]:
    return {name: getattr(event, name) for name in ("kind", "day", "amount", "in_full", "note")}


def against_changing(event: CaseEvent) -> Message | None:
    if event in standing_events(CURRENT, [event.asset_id]):
        return None
    return msg("This event has been corrected or undone since. Open its case again.")


def _require_standing(event: CaseEvent) -> None:
    if cause := against_changing(event):
        raise Refused(cause)


def dependents_of(event: CaseEvent) -> list[Dependent]:
    """The events that would not hold without this one."""
    before = standing_events(CURRENT, [event.asset_id])
    return History().dependents(before, [one for one in before if one != event])


def dependents_of_batch(batch: Batch) -> list[Dependent]:
    """The events that would not hold if this file or entry were voided."""
    assets = CaseEvent.objects.filter(batch=batch).values("asset")
    rows = CaseEvent.objects.filter(asset__in=assets).select_related("asset")
    by_asset = defaultdict(list)
    for row in CURRENT.filter(rows) | rows.filter(batch=batch):
        by_asset[row.asset_id].append(row)
    history, found = History(), []
    for own in by_asset.values():
        after = standing_among(row for row in own if row.batch_id != batch.pk)
        found += history.dependents(standing_among(own), after)
    return found


@receiver(batches.voided)
def _refuse_to_strand(batch: Batch, **_: Any) -> None:
    if batch.kind == BATCH_KIND and (later := dependents_of_batch(batch)):
        raise Refused(_resting([one.event for one in later]))


def _resting(events: Sequence[CaseEvent]) -> Message:
    return msg(
        "Other events depend on it: %(events)s. On the case's page, correct it in place or undo "
        "them together.",
        events=all_in_words(events),
    )
