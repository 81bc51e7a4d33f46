"""Giving the terms that were entered for a renegotiation its date.

They come in as a correction, with the arrears in them. Left so, they would reach back to the days
on which those arrears are still a claim, and count them twice.
"""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise

from instruments import periods, registry, resolver
from instruments.models import AssetTerms, Schedule, TermsDate
from mam.core import locks
from mam.core.batches import CURRENT
from mam.core.models import Batch
from pricing import engine
from pricing.market.defaults.cases import OPENING
from pricing.market.inputs import Inputs
from pricing.models import CaseEvent
from pricing.models import CaseEventKind as Kind

_ARREARS = (Kind.MISSED, Kind.ACCELERATED)
# A version that changes one of these reschedules the debt. One before it corrects the old terms.
_RESCHEDULING = {
    *("issue", "accrual_start", "maturity", "face", "grace_end", "first_coupon", "coupon_months"),
    *("first_amortisation", "amortisation_months"),
}
_DESCRIPTIVE = {
    *("issuer", "debtor", "isin", "internal_code", "rating", "sector"),
    *("guarantee", "collateral", "tax_exempt", "public_offer"),
}


def date_new_terms(batch: Batch, before: Sequence[CaseEvent], after: Sequence[CaseEvent]) -> bool:
    """Follow a change to one asset's events, given in order. Returns whether any terms moved."""
    old = {one.original: one.day for one in before if one.kind == Kind.RENEGOTIATION}
    new = {place: one for place, one in enumerate(after) if one.kind == Kind.RENEGOTIATION}
    if not (old or new):
        return False
    locks.hold("register")
    pk = [*before, *after][0].asset_id
    versions, schedules = (periods.rows_of(m, CURRENT, [pk])[pk] for m in (AssetTerms, Schedule))
    dated = periods.dated_batches(CURRENT, [pk])[pk]
    now = {one.original: one.day for one in new.values()}
    days: dict[int, date | None] = {}
    for original, day in old.items():
        if now.get(original) != day:
            # With the corrections that those terms have had since.
            rows = (row for row in (*versions, *schedules) if row.applies_from == day)
            moved = {one for one in dated if dated[one] == day}.union(r.batch_id for r in rows)
            days |= dict.fromkeys(moved, now.get(original))
    for place, event in new.items():
        if event.original not in old:
            entered = _entered_for(event, after[:place], versions, schedules)
            # With none yet, its own batch opens the period that they will go to.
            own = entered - dated.keys() - days.keys() or {batch.pk}
            days |= dict.fromkeys(own, event.day)
    for entered_in, since in sorted(days.items()):
        TermsDate.objects.create(batch=batch, asset_id=pk, entered_in_id=entered_in, day=since)
    registry.refresh_assets([pk])
    return bool(days)


def _entered_for(
    event: CaseEvent,
    earlier: Sequence[CaseEvent],
    versions: list[AssetTerms],
    schedules: list[Schedule],
) -> set[int]:
    """The ids of the batches in which people changed the contract after the trouble was known."""
    if (start := _start_of_trouble(earlier)) is None:
        return set()
    if start.original is None:
        # The missed payment comes in the same file, so the order of entry tells nothing.
        return {versions[-1].batch_id} if versions[1:] and _has_no_payment(start) else set()
    known = CaseEvent.objects.get(pk=start.original).batch_id

    def is_new(row: AssetTerms | Schedule) -> bool:
        is_of_its_time = (
            row.applies_from or date.min
        ) <= start.day or row.applies_from == event.day
        return row.batch_id > known and is_of_its_time and row.batch.kind not in resolver.AUTOMATIC

    changes = [
        (row.batch_id, set(resolver.differing(previous, row)) - _DESCRIPTIVE)
        for previous, row in pairwise(versions)
        if is_new(row)
    ]
    firsts = [batch for batch, names in changes if names & _RESCHEDULING][:1]
    firsts = firsts or [batch for batch, names in changes if names][-1:]
    found = {batch for batch, _ in changes if firsts and batch >= firsts[0]}
    for previous, listed in pairwise([None, *schedules]):
        if listed and is_new(listed) and listed.events != (previous.events if previous else []):
            found.update(one.batch_id for one in schedules if one.pk >= listed.pk and is_new(one))
    return found


def _start_of_trouble(earlier: Sequence[CaseEvent]) -> CaseEvent | None:
    """The first arrears since the last renegotiation or closing, or else the last warning."""
    start = None
    for event in earlier:
        is_in_arrears = start is not None and start.kind in _ARREARS
        if event.kind in (Kind.RENEGOTIATION, Kind.CLOSING) or (
            event.kind in OPENING and not is_in_arrears
        ):
            start = event
    return start


def _has_no_payment(event: CaseEvent) -> bool:
    """Whether, by the terms as they are, the missed payment was never due."""
    inputs = Inputs.current(event.day)
    contract = inputs.papers([event.asset_id])[0].contract
    if event.kind != Kind.MISSED or contract is None:
        return False
    try:
        return not engine.payments(contract, inputs.market, inputs.eve)
    except engine.MissingInput:
        return False
