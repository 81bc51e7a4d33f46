"""Issuing, correcting and attesting an ata."""

import secrets
from typing import Any

from django.db import transaction

from committee.atas import selectors
from committee.models import Ata, AtaStatus, Attestation, Meeting, MeetingStatus
from mam.core import audit, background, locks, roles
from mam.core.errors import NotAllowed, Refused
from mam.core.messages import msg, noop
from mam.core.models import AuditHead, User

ISSUED = audit.Action("committee.ata.issued", noop("Ata issued"))
RETRIED = audit.Action("committee.ata.retried", noop("Ata sent to be prepared again"))
ATTESTED = audit.Action("committee.ata.attested", noop("Ata attested"))
UNRENDERED = (AtaStatus.RENDERING, AtaStatus.FAILED)
# Without the letters and digits that are mistaken for each other on paper.
_CODE_ALPHABET = "23456789ABCDEFGHJKMNPQRSTVWXYZ"


def ata_draft(*, actor: User, meeting: Meeting, correction_text: str = "") -> Ata:
    """The ata that `ata_issue` would store. A preview renders it unsaved."""
    _require_secretary(actor, meeting)
    meeting = Meeting.objects.get(pk=meeting.pk)
    if meeting.status != MeetingStatus.CLOSED:
        raise Refused(msg("A meeting has an ata only once it has ended."))
    last, correction_text = selectors.latest_of(meeting), correction_text.strip()
    if last is None and correction_text:
        raise Refused(msg("This meeting has no ata to correct."))
    if last and not correction_text:
        raise Refused(msg("%(ata)s was already issued. It can only be corrected.", ata=str(last)))
    if last and last.status in UNRENDERED:
        raise Refused(msg("%(ata)s is not ready yet, so it cannot be corrected.", ata=str(last)))
    head = AuditHead.objects.get()
    return Ata(
        meeting=meeting,
        edition=last.edition + 1 if last else 1,
        corrects=last,
        correction_text=correction_text,
        signers=selectors.signers_of(meeting),
        head_number=head.number,
        head_hash=head.hash,
        issued_by=actor,
    )


@transaction.atomic
def ata_issue(*, actor: User, meeting: Meeting, correction_text: str = "") -> Ata:
    """With `correction_text`, a new ata that corrects the meeting's latest."""
    locks.hold(f"atas:{meeting.pk}")
    ata = ata_draft(actor=actor, meeting=meeting, correction_text=correction_text)
    ata.code = "-".join("".join(secrets.choice(_CODE_ALPHABET) for _ in range(4)) for _ in range(4))
    ata.save()
    audit.record(ISSUED, actor=actor, subject=ata, reason=ata.correction_text, **issue_facts(ata))
    _start_rendering(ata)
    return ata


@transaction.atomic
def ata_retry(*, actor: User, ata: Ata) -> None:
    """After a failure, or a task that was lost."""
    _require_secretary(actor, ata.meeting)
    waiting = Ata.objects.filter(pk=ata.pk, status__in=UNRENDERED)
    if not waiting.update(status=AtaStatus.RENDERING, error=None):
        raise Refused(msg("%(ata)s is already prepared.", ata=str(ata)))
    audit.record(RETRIED, actor=actor, subject=ata)
    _start_rendering(ata)


@transaction.atomic
def ata_attest(*, actor: User, ata: Ata, remarks: str = "") -> Attestation:
    roles.require(actor, roles.COMPLIANCE)
    ata = Ata.objects.select_for_update().get(pk=ata.pk)
    if ata.status != AtaStatus.SEALED:
        raise Refused(msg("Only a sealed ata can be attested."))
    if ata.signatures.filter(signer=actor).exists():
        raise Refused(msg("You signed this ata, so another compliance officer must attest it."))
    if hasattr(ata, "attestation"):
        raise Refused(msg("%(ata)s was already attested.", ata=str(ata)))
    done = Attestation.objects.create(ata=ata, officer=actor, remarks=remarks.strip())
    audit.record(ATTESTED, actor=actor, subject=ata, reason=done.remarks, **attested_facts(done))
    return done


def issue_facts(ata: Ata) -> dict[str, Any]:
    """What the log keeps of an issue, and `verify_audit` compares."""
    return {
        "code": ata.code,
        "issued_at": ata.issued_at,
        "signers": [signer["name"] for signer in ata.signers],
        "head_number": ata.head_number,
        "head_hash": ata.head_hash,
        "digest": audit.digest([ata.meeting_id, ata.edition, ata.corrects_id, ata.signers]),
    }


def attested_facts(attestation: Attestation) -> dict[str, Any]:
    return {"sha256": str(attestation.ata.file), "attested_at": attestation.attested_at}


def _start_rendering(ata: Ata) -> None:
    background.send(background.task_named("committee.tasks.atas.ata_render"), ata.pk)


def _require_secretary(actor: User, meeting: Meeting) -> None:
    roles.require(actor, roles.STAFF)
    if not selectors.may_issue(actor, meeting):
        name = str(meeting.secretary)
        raise NotAllowed(msg("Only the meeting's secretary, %(name)s, issues its ata.", name=name))
