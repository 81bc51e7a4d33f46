"""Checks for `verify_audit`: stored prices and fund values against the digests in the log."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain, zip_longest
from typing import Any

from mam.core import audit, integrity
from mam.core.messages import Message, msg
from mam.core.models import AuditEvent
from mam.core.rotation import due, subjects
from pricing.checks.services import DECIDED, JUSTIFIED, WITHDRAWN
from pricing.models import (
    DailyReport,
    Discard,
    Finding,
    FundValue,
    Justification,
    Phase,
    Policy,
    PolicyStatus,
    Price,
    Publication,
    PublicationWithdrawal,
    Referral,
    Run,
    RunFit,
    RunStatus,
    Verdict,
    Withdrawal,
)
from pricing.policies import services as policy_services
from pricing.publishing import seals
from pricing.runs import discarding, steps
from pricing.runs.chunks import WORK


@integrity.check
def runs() -> Message:
    # Runs are listed before events, so that one finishing meanwhile is no surprise.
    finished = set(Run.objects.filter(status=RunStatus.DONE).values_list("pk", flat=True))
    log = AuditEvent.objects.filter(action=steps.FINISHED.code)
    for event in (events := due(log)):
        run = Run.objects.filter(pk=int(event.subject_id), status=RunStatus.DONE).first()
        if run is None or audit.canonical(steps.seal(run)) != event.data:
            raise integrity.Altered(msg("Run %(run)s was altered.", run=event.subject_label))
        check_results(run)
    if unlogged := finished - subjects(log):
        raise integrity.Altered(msg("Run %(run)s was altered.", run=f"#{min(unlogged)}"))
    return msg("Runs: the prices and fund values of %(count)s match the log.", count=len(events))


def check_results(run: Run) -> None:
    which = {"day": run.day, "run": run.pk}
    problems = {
        RunFit: msg("The fit of %(day)s (run %(run)s) was altered.", **which),
        Price: msg("A price of %(day)s (run %(run)s) was altered.", **which),
        FundValue: msg("A fund value of %(day)s (run %(run)s) was altered.", **which),
        Finding: msg("An exception of %(day)s (run %(run)s) was altered.", **which),
    }
    counts: dict[type, int] = {Price: run.asset_count, FundValue: run.fund_count}
    for model, problem in problems.items():
        if not _rows_match(run, model, counts.get(model)):
            raise integrity.Altered(problem)
    # The seal does not cover a chunk's stage, and one of no stage would have gone unchecked.
    if run.chunks.exclude(phase__in=WORK).exists():
        raise integrity.Altered(msg("Run %(run)s was altered.", run=str(run)))


def _rows_match(run: Run, model: Any, sealed_count: int | None) -> bool:
    """Whether each chunk's rows have its digest, and the run has no others."""
    phases, count = [phase for phase, job in WORK.items() if job.model is model], 0
    for chunk in run.chunks.filter(phase__in=phases):
        job = WORK[Phase(chunk.phase)]
        rows = job.stored(chunk)
        if job.digest(rows) != chunk.digest:
            return False
        count += len(rows)
    return count == model.objects.filter(run=run).count() and sealed_count in (None, count)


@integrity.check
def resolutions() -> Message:
    # Rows are read on both sides of the log, so that one added meanwhile is no surprise.
    before, log = Counter(_stored_decisions()), Counter(_logged_decisions())
    if not before <= log <= Counter(_stored_decisions()):
        raise integrity.Altered(msg("The resolution of an exception was altered."))
    return msg("Resolved exceptions: %(count)s match the log.", count=log.total())


def _stored_decisions() -> Iterator[tuple[Any, ...]]:
    verdicts = Referral.objects.filter(verdict__in=(Verdict.ACCEPTED, Verdict.REFUSED))
    about = "finding", "finding__key", "finding__fingerprint", "fingerprint"
    for pk, key, *decision in chain(
        Justification.objects.values_list(*about, "actor", "reason"),
        verdicts.values_list(*about, "proposal", "verdict"),
    ):
        yield pk if key else None, *decision
    yield from Withdrawal.objects.values_list("justification", "referral", "actor", "reason")


def _logged_decisions() -> Iterator[tuple[Any, ...]]:
    codes = JUSTIFIED.code, DECIDED.code, WITHDRAWN.code
    for event in AuditEvent.objects.filter(action__in=codes):
        details = event.details
        outcome = event.actor_id, event.reason
        if event.action == WITHDRAWN.code:
            yield from ((pk, None, *outcome) for pk in details["justifications"])
            yield from ((None, pk, *outcome) for pk in details["referrals"])
            continue
        if event.action == DECIDED.code:
            outcome = details["proposal"], details["verdict"]
        if details.get("verdict") != Verdict.UNDECIDED:
            for mark, pk in zip_longest(details["fingerprints"], details.get("findings", ())):
                yield pk, mark, mark, *outcome


@integrity.check
def policies() -> Message:
    approved = Policy.objects.filter(status=PolicyStatus.APPROVED)
    stored = set(approved.values_list("pk", flat=True))
    log = AuditEvent.objects.filter(action=policy_services.APPROVED.code)
    for event in (events := due(log)):
        policy = approved.filter(pk=int(event.subject_id)).first()
        if policy is None or audit.canonical(policy_services.seal(policy)) != event.data:
            name = event.subject_label
            raise integrity.Altered(msg("The policy “%(policy)s” was altered.", policy=name))
    if stray := approved.filter(pk__in=stored - subjects(log)).first():
        raise integrity.Altered(msg("The policy “%(policy)s” was altered.", policy=stray.name))
    return msg("Approved policies: %(count)s match the log.", count=len(events))


@integrity.check
def publications() -> Message:
    stored = set(Publication.objects.values_list("pk", flat=True))
    log = AuditEvent.objects.filter(action=seals.PUBLISHED.code)
    for event in (events := due(log)):
        found = Publication.objects.filter(
            pk=int(event.subject_id), publisher=event.actor_id, reason=event.reason
        ).first()
        if found is None or audit.canonical(seals.of_publication(found)) != event.data:
            raise _publication_altered(event.subject_label)
    if stray := Publication.objects.filter(pk__in=stored - subjects(log)).first():
        raise _publication_altered(str(stray))
    return msg("Publications: %(count)s match the log.", count=len(events))


@integrity.check
def undoings() -> Message:
    codes = discarding.DISCARDED.code, seals.WITHDRAWN.code
    # Rows are read on both sides of the log, so that one added meanwhile is no surprise.
    before, events = set(_stored_undoings()), AuditEvent.objects.filter(action__in=codes)
    log = set(events.values_list("action", "subject_id", "actor", "reason", "data"))
    if not before <= log <= set(_stored_undoings()):
        raise integrity.Altered(
            msg("The record of a discarded run or of a withdrawn publication was altered.")
        )
    return msg("Discards and withdrawals: %(count)s match the log.", count=len(log))


def _stored_undoings() -> Iterator[tuple[Any, ...]]:
    for one in Discard.objects.select_related("run").defer("run__inputs"):
        data = audit.canonical(discarding.seal(one))
        yield discarding.DISCARDED.code, str(one.run_id), one.actor_id, one.reason, data
    for each in PublicationWithdrawal.objects.select_related("publication"):
        data = audit.canonical(seals.of_withdrawal(each))
        yield seals.WITHDRAWN.code, str(each.publication_id), each.actor_id, each.reason, data


def _publication_altered(name: str) -> integrity.Altered:
    return integrity.Altered(msg("The publication %(name)s was altered.", name=name))


@integrity.check
def reports() -> Message:
    sealed = DailyReport.objects.exclude(file=None)
    stored = set(sealed.values_list("pk", flat=True))
    log = AuditEvent.objects.filter(action=seals.REPORTED.code)
    for event in (events := due(log)):
        report = sealed.filter(pk=int(event.subject_id)).first()
        if not report or audit.canonical(seals.of_report(report)) != event.data:
            raise integrity.record_altered(event.subject_label)
    if stray := sealed.filter(pk__in=stored - subjects(log)).first():
        raise integrity.record_altered(stray)
    return msg("Pricing reports: %(count)s match the log.", count=len(events))
