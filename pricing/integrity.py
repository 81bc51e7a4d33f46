"""Checks for `verify_audit`: stored prices and fund values against the digests in the log."""

from mam.core import audit, integrity
from mam.core.messages import Message, msg
from mam.core.models import AuditEvent
from pricing.models import Phase, Policy, PolicyStatus, Run, RunStatus
from pricing.policies import services as policy_services
from pricing.runs import steps
from pricing.runs.chunks import WORK


@integrity.check
def runs() -> Message:
    # Runs are listed before events, so that one finishing meanwhile is no surprise.
    finished = set(Run.objects.filter(status=RunStatus.DONE).values_list("pk", flat=True))
    events = list(AuditEvent.objects.filter(action=steps.FINISHED.code).order_by("pk"))
    for event in events:
        run = Run.objects.filter(pk=int(event.subject_id), status=RunStatus.DONE).first()
        if run is None or audit.canonical(steps.seal(run)) != event.data:
            raise integrity.Altered(msg("Run %(run)s was altered.", run=event.subject_label))
        check_results(run)
        finished.discard(run.pk)
    if finished:
        raise integrity.Altered(msg("Run %(run)s was altered.", run=f"#{min(finished)}"))
    return msg("Runs: the prices and fund values of %(count)s match the log.", count=len(events))


def check_results(run: Run) -> None:
    problems = {
        Phase.ASSETS: msg("A price of %(day)s (run %(run)s) was altered.", day=run.day, run=run.pk),
        Phase.FUNDS: msg(
            "A fund value of %(day)s (run %(run)s) was altered.", day=run.day, run=run.pk
        ),
    }
    for phase, count in ((Phase.ASSETS, run.asset_count), (Phase.FUNDS, run.fund_count)):
        job = WORK[phase]
        chunks = run.chunks.filter(phase=phase)
        if job.model.objects.filter(run=run).count() != count or any(
            job.digest(job.stored(chunk)) != chunk.digest for chunk in chunks
        ):
            raise integrity.Altered(problems[phase])


@integrity.check
def policies() -> Message:
    approved = Policy.objects.filter(status=PolicyStatus.APPROVED)
    unlogged = set(approved.values_list("pk", flat=True))
    events = list(AuditEvent.objects.filter(action=policy_services.APPROVED.code).order_by("pk"))
    for event in events:
        policy = approved.filter(pk=int(event.subject_id)).first()
        if policy is None or audit.canonical(policy_services.seal(policy)) != event.data:
            name = event.subject_label
            raise integrity.Altered(msg("The policy “%(policy)s” was altered.", policy=name))
        unlogged.discard(policy.pk)
    if stray := approved.filter(pk__in=unlogged).first():
        raise integrity.Altered(msg("The policy “%(policy)s” was altered.", policy=stray.name))
    return msg("Approved policies: %(count)s match the log.", count=len(events))
