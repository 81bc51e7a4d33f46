"""Resolving exceptions: an analyst's justification, or the committee's verdict."""

from collections.abc import Iterable
from typing import Any

from django.db import transaction

from mam.core import audit, locks
from mam.core.errors import Refused, require_reason
from mam.core.messages import msg, noop
from mam.core.models import User
from mam.core.roles import ANALYSTS, STAFF, require
from pricing.checks.selectors import open_findings
from pricing.models import NO_PRICE, Finding, Justification, Referral, Run, Verdict
from pricing.models.selectors import run_of

JUSTIFIED = audit.Action("pricing.findings.justified", noop("Exceptions justified"))
REFERRED = audit.Action("pricing.findings.referred", noop("Exceptions sent to the committee"))
DECIDED = audit.Action("pricing.findings.decided", noop("Committee's verdict on exceptions"))


@transaction.atomic
def findings_justify(
    *, actor: User, findings: Iterable[Finding], reason: str
) -> list[Justification]:
    """Accept open findings of one kind, for one reason."""
    require(actor, ANALYSTS)
    require_reason(reason)
    run, chosen = _still_open(findings)
    require_justifiable(chosen)
    made = Justification.objects.bulk_create(
        Justification(finding=one, fingerprint=one.fingerprint, actor=actor, reason=reason.strip())
        for one in chosen
    )
    audit.record(JUSTIFIED, actor=actor, subject=run, reason=reason.strip(), **_named(run, chosen))
    return made


@transaction.atomic
def findings_refer(*, actor: User, findings: Iterable[Finding], proposal: int) -> list[Referral]:
    """Record that a proposal asks about these findings. They stay open."""
    require(actor, ANALYSTS)
    run, chosen = referable(findings)
    made = Referral.objects.bulk_create(
        Referral(finding=one, fingerprint=one.fingerprint, actor=actor, proposal=proposal)
        for one in chosen
    )
    audit.record(REFERRED, actor=actor, subject=run, proposal=proposal, **_named(run, chosen))
    return made


@transaction.atomic
def referrals_decide(*, actor: User, proposal: int, verdict: Verdict) -> None:
    """For the committee, as a proposal closes. No verdict makes up for a missing price."""
    require(actor, STAFF)
    waiting = Referral.objects.filter(proposal=proposal, verdict=Verdict.WAITING)
    if verdict == Verdict.ACCEPTED:
        waiting.filter(finding__kind=NO_PRICE).update(verdict=Verdict.UNDECIDED)
    findings = [one.finding for one in waiting.select_related("finding__asset", "finding__fund")]
    if not findings:
        return
    waiting.update(verdict=verdict)
    run = findings[0].run
    details: dict[str, Any] = _named(run, findings)
    details |= {"proposal": proposal, "verdict": verdict.value}
    audit.record(DECIDED, actor=actor, subject=run, **details)


@transaction.atomic
def referrals_move(*, actor: User, proposal: int, successor: int) -> None:
    """For the committee, when the same matter returns as a new proposal."""
    require(actor, STAFF)
    waiting = Referral.objects.filter(proposal=proposal, verdict=Verdict.WAITING)
    findings = [one.finding for one in waiting.select_related("finding__asset", "finding__fund")]
    if findings:
        waiting.update(proposal=successor)
        run = findings[0].run
        audit.record(
            REFERRED, actor=actor, subject=run, proposal=successor, **_named(run, findings)
        )


def require_justifiable(chosen: list[Finding]) -> None:
    if len({finding.kind for finding in chosen}) > 1:
        raise Refused(msg("One reason serves only exceptions of the same check."))
    for finding in chosen:
        if not finding.may_be_justified:
            raise Refused(msg("A missing price cannot be justified. Supply it and price again."))
        if _was_refused(finding):
            raise Refused(
                msg(
                    "The committee refused the figures of %(subject)s. Correct them, or ask it "
                    "again.",
                    subject=finding.subject,
                )
            )


def referable(findings: Iterable[Finding]) -> tuple[Run, list[Finding]]:
    """Lock the findings and check that they may be referred. Call it before anything is logged."""
    run, chosen = _still_open(findings)
    for finding in chosen:
        if getattr(finding, "verdict", None) == Verdict.WAITING:
            text = msg("%(subject)s is already with the committee.", subject=finding.subject)
            raise Refused(text)
    return run, chosen


def _still_open(findings: Iterable[Finding]) -> tuple[Run, list[Finding]]:
    given = list(findings)
    if len({finding.run_id for finding in given}) != 1:
        raise Refused(msg("Choose at least one exception, all from the same run."))
    run, ids = given[0].run, {finding.pk for finding in given}
    locks.hold(f"findings:{run.day}")
    if run != run_of(run.day):
        raise Refused(msg("The day was priced again. Work on the exceptions of its latest run."))
    found = open_findings(run).select_related("asset", "fund")
    chosen = [finding for finding in found if finding.pk in ids]
    if len(chosen) < len(ids):
        raise Refused(msg("Some of these exceptions are already resolved. Look at the list again."))
    return run, chosen


def _was_refused(finding: Finding) -> bool:
    refusals = Referral.objects.filter(fingerprint=finding.fingerprint, verdict=Verdict.REFUSED)
    return getattr(finding, "verdict", None) is not None and refusals.exists()


def _named(run: Run, findings: list[Finding]) -> dict[str, Any]:
    return {
        "day": run.day,
        "subjects": [finding.subject for finding in findings],
        "fingerprints": [finding.fingerprint for finding in findings],
    }
