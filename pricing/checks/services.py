"""Deciding exceptions: an analyst's justification, the committee's verdict, and withdrawals."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from django.db import transaction

from mam.core import audit, locks
from mam.core.bulk import among
from mam.core.errors import NotAllowed, Refused, require_reason
from mam.core.messages import msg, noop
from mam.core.models import User
from mam.core.roles import ANALYSTS, MEMBERS, STAFF, require
from pricing.checks.review import review_of
from pricing.checks.selectors import with_state
from pricing.checks.sightings import Sighting, State
from pricing.models import NO_PRICE, Finding, Justification, Referral, Run, Verdict, Withdrawal
from pricing.models.selectors import run_of

JUSTIFIED = audit.Action("pricing.findings.justified", noop("Exceptions justified"))
REFERRED = audit.Action("pricing.findings.referred", noop("Exceptions sent to the committee"))
DECIDED = audit.Action("pricing.findings.decided", noop("Committee's verdict on exceptions"))
WITHDRAWN = audit.Action("pricing.findings.withdrawn", noop("Decision on exceptions withdrawn"))

WITHDRAWERS = ANALYSTS | MEMBERS
# One lock for all days, because a decision reaches every day of its exception.
DECISIONS = "findings"


@transaction.atomic
def findings_justify(
    *, actor: User, findings: Iterable[Finding], reason: str
) -> list[Justification]:
    """Accept open findings at their present size, for one reason."""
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


@transaction.atomic
def findings_reopen(*, actor: User, findings: Iterable[Finding], reason: str) -> list[Withdrawal]:
    """Withdraw the decisions that cover these findings. What is already published stays out."""
    require(actor, WITHDRAWERS)
    require_reason(reason)
    run, chosen = _of_latest_run(findings)
    sightings = _sightings(chosen)
    if not all(one.has_decision for one in sightings):
        raise Refused(msg("Some of these exceptions have no decision. Look at the list again."))
    justifications = sorted({pk for one in sightings for pk in one.justifications})
    referrals = sorted({pk for one in sightings for pk in one.acceptances})
    if referrals and not actor.has_role(MEMBERS):
        raise NotAllowed(msg("Only a member can withdraw what the committee accepted."))
    signed = {"actor": actor, "reason": reason.strip()}
    made = Withdrawal.objects.bulk_create(
        [Withdrawal(justification_id=pk, **signed) for pk in justifications]
        + [Withdrawal(referral_id=pk, **signed) for pk in referrals]
    )
    details = _named(run, chosen) | {"justifications": justifications, "referrals": referrals}
    audit.record(WITHDRAWN, actor=actor, subject=run, reason=reason.strip(), **details)
    return made


def require_justifiable(chosen: list[Finding]) -> None:
    sightings, checks = _sightings(chosen), defaultdict(set)
    for one in sightings:
        checks[one.group].add(one.kind)
    if checks and not set.intersection(*checks.values()):
        raise Refused(msg("One reason serves only exceptions with the same cause or check."))
    for finding, one in zip(chosen, sightings, strict=True):
        if not finding.may_be_justified:
            raise Refused(msg("A missing price cannot be justified. Supply it and price again."))
        if one.is_refused:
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
    for finding, one in zip(chosen, _sightings(chosen), strict=True):
        if one.state == State.WAITING:
            text = msg("%(subject)s is already with the committee.", subject=finding.subject)
            raise Refused(text)
    return run, chosen


def _still_open(findings: Iterable[Finding]) -> tuple[Run, list[Finding]]:
    run, chosen = _of_latest_run(findings)
    if not all(finding.is_open for finding in chosen):
        raise Refused(msg("Some of these exceptions are already resolved. Look at the list again."))
    return run, chosen


def _of_latest_run(findings: Iterable[Finding]) -> tuple[Run, list[Finding]]:
    """The findings as they stand once the lock is held."""
    given = list(findings)
    if len({finding.run_id for finding in given}) != 1:
        raise Refused(msg("Choose at least one exception, all from the same run."))
    run = given[0].run
    locks.hold(DECISIONS)
    if run != run_of(run.day):
        raise Refused(msg("The day was priced again. Work on the exceptions of its latest run."))
    found = with_state(run.findings.filter(pk__in=among(finding.pk for finding in given)))
    return run, list(found.select_related("asset", "fund").defer("effects"))


def _sightings(findings: list[Finding]) -> list[Sighting]:
    runs = Run.objects.filter(pk__in={finding.run_id for finding in findings})
    reviews = {run.pk: review_of(run) for run in runs}
    return [reviews[finding.run_id].by_id[finding.pk] for finding in findings]


def _named(run: Run, findings: list[Finding]) -> dict[str, Any]:
    named = {
        "day": run.day,
        "subjects": [finding.subject for finding in findings],
        "fingerprints": [finding.fingerprint for finding in findings],
    }
    # The finding holds the size that was accepted. One with no key is known by its fingerprint.
    return named | {"findings": [finding.pk if finding.key else None for finding in findings]}
