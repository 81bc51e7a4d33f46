"""Keeping what a search found, judging it on later days, and accepting fixes."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from itertools import zip_longest
from math import isfinite
from typing import NamedTuple

from django.db import transaction
from django.utils import timezone

from instruments import registry
from instruments.models import Schedule
from mam.core import audit, bulk, locks
from mam.core.batches import open_batch
from mam.core.errors import Refused
from mam.core.importing import Report
from mam.core.messages import Message, msg, noop
from mam.core.models import Batch, User
from mam.core.roles import ANALYSTS, require
from mam.core.wording import portuguese, say
from pricing.analysis.fixes import evidence, search, selectors
from pricing.analysis.fixes.drafts import Draft
from pricing.analysis.fixes.evidence import Day, Gap
from pricing.analysis.fixes.search import Outcome, Verdict
from pricing.market.inputs import Inputs
from pricing.models import FixSearch, Mismatch

SEARCHED = audit.Action("pricing.fixes.searched", noop("Terms compared with ANBIMA's figures"))
ACCEPTED = audit.Action("pricing.fixes.accepted", noop("Fixes to terms accepted"))

_BATCH_NAME = msg("Fixes from ANBIMA's figures")
# A fix's record keeps this many of the latest days.
_LATER_KEPT = 60


class Acceptance(NamedTuple):
    batch: Batch
    accepted: list[Mismatch]
    # Why each of the others was left out.
    left_out: list[Message]


@transaction.atomic
def search_open(*, actor: User, until: date | None = None) -> FixSearch | None:
    """A search for `search_work` to carry out, or None while another is under way."""
    require(actor, ANALYSTS)
    locks.hold("fixes")
    last = FixSearch.objects.order_by("pk").last()
    if last and last.is_running:
        return None
    return FixSearch.objects.create(actor=actor, last_day=search.last_quoted_day(until))


def search_work(job: FixSearch) -> None:
    """It reads for seconds and writes only at the end, so it keeps nobody waiting."""
    inputs = Inputs.freeze(job.last_day)
    outcome = search.search_until(inputs)
    exposures = _exposures(inputs, outcome)
    found = [_mismatch(job, one, exposures[one.paper.id]) for one in outcome.verdicts]
    found = _known_again(found)
    accepted = selectors.accepted().exclude(pk__in=[one.pk for one in found if one.pk])
    judged = _judged([one for one in found if one.result] + list(accepted), inputs, outcome)
    with transaction.atomic():
        locks.hold("fixes")
        if not FixSearch.objects.filter(pk=job.pk, finished_at=None).exists():
            return
        kept = [one for one in found if one.pk]
        Mismatch.objects.bulk_update([one for one in judged if one.pk], ["later"], batch_size=100)
        Mismatch.objects.bulk_update(kept, ["search", "gap", "exposure"], batch_size=100)
        Mismatch.objects.bulk_create([one for one in found if not one.pk])
        job.first_day, job.notes = outcome.days[0].day, [note.to_json() for note in outcome.notes]
        job.compared_count, job.agreeing_count = outcome.compared, outcome.agreeing
        job.finished_at = timezone.now()
        job.save()
        audit.record(SEARCHED, actor=job.actor, subject=job, compared_count=outcome.compared)


def search_fail(job_id: int, cause: Message) -> None:
    unfinished = FixSearch.objects.filter(pk=job_id, finished_at=None)
    unfinished.update(finished_at=timezone.now(), failure=cause.to_json())


@transaction.atomic
def fixes_accept(*, actor: User, ids: Collection[int], reason: str = "") -> Acceptance:
    """Store, in one batch, those of these fixes that can still be accepted."""
    with portuguese():
        name = say(_BATCH_NAME)
    with open_batch(actor=actor, kind="ativos", name=name, reason=reason) as batch:
        # Whoever changes terms or events holds one of these, so what is read below stays true.
        for lock in ("batch:eventos", "register", "fixes"):
            locks.hold(lock)
        chosen = Mismatch.objects.filter(pk__in=bulk.among(ids)).exclude(result="")
        states = selectors.states_of(
            chosen.select_related("asset", "accepted_in").order_by("asset__code")
        )
        left_out = [
            msg("%(code)s: %(cause)s", code=state.mismatch.asset.code, cause=state.obstacle)
            for state in states
            if state.obstacle
        ]
        drafts = {state.mismatch: state.draft for state in states if not state.obstacle}
        if not drafts:
            raise Refused(left_out[0] if len(left_out) == 1 else msg("No fix is left to accept."))
        registry.terms_store(batch, {d.paper.code: d.terms for d in drafts.values() if d.fields})
        Schedule.objects.bulk_create(
            Schedule(batch=batch, asset_id=draft.paper.id, events=Schedule.pack(draft.events))
            for draft in drafts.values()
            if draft.events is not None
        )
        Mismatch.objects.filter(pk__in=bulk.among([one.pk for one in drafts])).update(
            accepted_in=batch
        )
        batch.row_count, batch.report = len(drafts), _report(drafts).to_json()
    codes = [one.asset.code for one in drafts]
    found_by = next(iter(drafts)).search
    audit.record(ACCEPTED, actor=actor, subject=found_by, reason=reason, subjects=codes)
    return Acceptance(batch, list(drafts), left_out)


def _report(accepted: Iterable[Mismatch]) -> Report:
    report = Report()
    for one in accepted:
        for words in one.words:
            said = {"words": Message.from_json(words), "evidence": Message.from_json(one.evidence)}
            report.changes.add(msg("%(code)s: %(words)s %(evidence)s", code=one.asset.code, **said))
    return report


def _exposures(inputs: Inputs, outcome: Outcome) -> dict[int, float]:
    """By asset id, in reais. A fund that is short counts like one that is long."""
    pus = {code: quote.pu for day in outcome.days for code, quote in day.quotes.items()}
    codes = {one.paper.id: one.paper.code for one in outcome.verdicts}
    lots = inputs.lots.filter(
        portfolio__in=bulk.among([one.pk for one in inputs.portfolios.values()]),
        asset__in=bulk.among(codes),
    )
    exposures: dict[int, float] = defaultdict(float)
    for pk, quantity in lots.values_list("asset", "quantity"):
        exposures[pk] += float(abs(quantity) * pus[codes[pk]])
    return exposures


def _mismatch(job: FixSearch, verdict: Verdict, exposure: float) -> Mismatch:
    fix, days = verdict.fix, zip_longest(verdict.days, verdict.before, verdict.after)
    return Mismatch(
        asset_id=verdict.paper.id,
        search=job,
        found_on=job.last_day,
        basis=Draft(verdict.paper).digest,
        result=fix.digest if fix else "",
        new_terms=fix.stored_fields if fix else {},
        new_events=Schedule.pack(fix.events) if fix and fix.events is not None else None,
        words=[words.to_json() for words in fix.words] if fix else [],
        evidence=verdict.evidence.to_json(),
        notes=[note.to_json() for note in verdict.notes],
        samples=[[day.isoformat(), _stored(was), _stored(now)] for day, was, now in days],
        gap=_stored(verdict.before[-1])[0],
        exposure=exposure,
    )


def _stored(gap: Gap | None) -> list[float | None]:
    return [None if one is None or not isfinite(one) else round(one, 3) for one in gap or ()]


def _known_again(found: list[Mismatch]) -> list[Mismatch]:
    """In place of a fix that an earlier search offered, that one's row."""
    earlier = Mismatch.objects.filter(asset__in=bulk.among([one.asset_id for one in found]))
    same = {
        (one.asset_id, one.basis, one.result): one
        for one in earlier.exclude(result="").filter(~selectors.ACCEPTED).order_by("-found_on")
    }
    rows = []
    for new in found:
        old = same.get((new.asset_id, new.basis, new.result))
        if old and old.found_on <= new.found_on:
            old.search, old.gap, old.exposure = new.search, new.gap, new.exposure
            rows.append(old)
        else:
            rows.append(new)
    return rows


def _judged(fixes: list[Mismatch], inputs: Inputs, outcome: Outcome) -> list[Mismatch]:
    """Add to each fix's record the latest days, of those after the last that it saw."""
    papers = {paper.id: paper for paper in inputs.papers({one.asset_id for one in fixes})}
    contracts = [
        (one, state.draft.contract)
        for one in fixes
        if (state := selectors.state_of(one, papers[one.asset_id])).is_in_step
    ]
    for day in _latest_days(inputs, outcome) if contracts else ():
        due = [
            (one, contract)
            for one, contract in contracts
            if one.found_on < day.day and contract.code in day.quotes and day.can_judge(contract)
        ]
        for (one, _), gap in zip(due, day.gaps([contract for _, contract in due]), strict=True):
            if isinstance(gap, Gap):
                record = one.later | {day.day.isoformat(): _stored(gap)}
                one.later = dict(sorted(record.items())[-_LATER_KEPT:])
    return [one for one, _ in contracts]


def _latest_days(inputs: Inputs, outcome: Outcome) -> Sequence[Day]:
    """Those of the search, unless it was asked to stop at an earlier day."""
    dates = evidence.quoted_days(inputs.snapshot, None, search.DAYS)
    if dates[-1] == outcome.days[-1].day:
        return outcome.days
    latest = inputs.on(dates[-1])
    days = evidence.read_days(latest, dates)
    # It finds the days whose index or curve is wrong, which would fail any fix.
    evidence.compare(search.quoted_papers(latest, days), days)
    return days
