"""Each member's signature on an ata, one after another, and then the institution's seal."""

import logging
from collections.abc import Callable
from datetime import datetime
from typing import Any

from django.db import transaction
from django.utils import timezone
from django.views.decorators.debug import sensitive_variables

from committee import mail
from committee.models import Ata, AtaStatus, Signature, SigningMethod
from committee.signing import selectors
from mam.core import audit, proofs, roles, storage, wording
from mam.core.errors import NotAllowed, Refused
from mam.core.messages import msg, noop
from mam.core.models import IdentityProof, TrustKind, User
from mam.core.signing import authority, certificates, keys, pades, trust, validation

logger = logging.getLogger(__name__)

SIGNED = audit.Action("committee.ata.signed", noop("Ata signed"))
SEALED = audit.Action("committee.ata.sealed", noop("Ata sealed"))


def _proof_in_words(proof: dict[str, Any]) -> str:
    said = msg(
        "Authenticated at %(time)s as %(subject)s, by %(issuer)s",
        time=wording.day(datetime.fromisoformat(proof["authenticated_at"])),
        subject=proof["subject"],
        issuer=proof["issuer"],
    )
    return " · ".join([wording.say(said), *proof["methods"]])


audit.CODED_DETAILS["proof"] = _proof_in_words


@sensitive_variables()
def ata_sign(*, actor: User, ata: Ata, password: str) -> Signature:
    """With the personal key that the member's password unlocks."""
    require_awaited(actor, ata)
    identity = keys.personal_key_unlock(actor=actor, password=password)
    return _sign_here(actor, ata, SigningMethod.PERSONAL_KEY, identity)


def ata_sign_with_proof(*, actor: User, ata: Ata, proof: IdentityProof | None) -> Signature:
    """After a new authentication at the identity provider.

    There is no password to lock a key with, so one is issued for this signature and not kept.
    """
    require_awaited(actor, ata)
    field = selectors.field_of(actor.pk)

    def extend(latest: bytes) -> bytes:
        return pades.sign_pdf(latest, field, authority.issue(str(actor)))

    return _sign(actor, ata, SigningMethod.PROVIDER, extend, proof)


def act_of_signing(ata: Ata) -> str:
    return f"sign:{ata.pk}"


@sensitive_variables()
def ata_sign_with_a1(*, actor: User, ata: Ata, pfx: bytes, password: str) -> Signature:
    require_awaited(actor, ata)
    identity = keys.a1_open(pfx, password)
    trust.binding(actor, identity.certificate, timezone.now())
    return _sign_here(actor, ata, SigningMethod.A1, identity)


def ata_sign_by_upload(*, actor: User, ata: Ata, pdf: bytes) -> Signature:
    """With the latest revision, downloaded and signed elsewhere."""
    require_awaited(actor, ata)
    return _sign(actor, ata, SigningMethod.ELSEWHERE, lambda _latest: pdf)


@transaction.atomic
def ata_seal(*, actor: User, ata: Ata) -> Ata:
    """The last signature calls it. Calling it again resumes a seal that failed, or does nothing."""
    roles.require(actor, roles.STAFF)
    ata = Ata.objects.select_for_update().get(pk=ata.pk)
    if ata.status == AtaStatus.SEALED:
        return ata
    if not selectors.is_open(ata) or selectors.missing(ata):
        raise Refused(msg("An ata is sealed only once every member present has signed it."))
    latest = selectors.pdf_of(ata)
    sealed, now = pades.seal_pdf(latest), timezone.now()
    finding = validation.added_signature(latest, sealed, now)
    _require_trusted(finding)
    seal = _store(ata, None, SigningMethod.SEAL, sealed, finding, now)
    ata.status, ata.sealed_at = AtaStatus.SEALED, now
    ata.save()
    _tell_compliance(ata)
    audit.record(SEALED, actor=actor, subject=ata, **signature_facts(seal))
    return ata


def require_awaited(actor: User, ata: Ata) -> None:
    roles.require(actor, roles.MEMBERS)
    ata = Ata.objects.get(pk=ata.pk)
    if all(signer["person"] != actor.pk for signer in ata.signers):
        raise NotAllowed(msg("Only the members present at the meeting sign its ata."))
    if ata.signatures.filter(signer=actor).exists():
        raise Refused(msg("You have already signed this ata."))
    if not selectors.is_open(ata):
        raise Refused(msg("This ata is not open for signatures."))


def signature_facts(signature: Signature) -> dict[str, Any]:
    """What the log keeps of a signature."""
    return {
        "position": signature.position,
        "method": signature.method,
        "sha256": signature.file.sha256,
        "signed_at": signature.signed_at,
        "certificate": signature.report["certificate"],
        "signature_level": signature.report["level"],
    } | ({"proof": signature.report["proof"]} if "proof" in signature.report else {})


def _sign_here(
    actor: User, ata: Ata, method: SigningMethod, identity: certificates.Identity
) -> Signature:
    field = selectors.field_of(actor.pk)
    return _sign(actor, ata, method, lambda latest: pades.sign_pdf(latest, field, identity))


def _sign(
    actor: User,
    ata: Ata,
    method: SigningMethod,
    extend: Callable[[bytes], bytes],
    proof: IdentityProof | None = None,
) -> Signature:
    with transaction.atomic():
        locked = Ata.objects.select_for_update().get(pk=ata.pk)
        require_awaited(actor, locked)
        more = {}
        if method == SigningMethod.PROVIDER:
            more["proof"] = proofs.spend(actor=actor, act=act_of_signing(ata), proof=proof)
        latest = selectors.pdf_of(locked)
        signed, now = extend(latest), timezone.now()
        finding = validation.added_signature(latest, signed, now)
        if finding.field in set(selectors.field_names(locked)) - {selectors.field_of(actor.pk)}:
            raise Refused(msg("The signature is in a field that is reserved for someone else."))
        if method not in (SigningMethod.PERSONAL_KEY, SigningMethod.PROVIDER):
            _require_own(actor, finding, now)
        _require_trusted(finding)
        signature = _store(locked, actor, method, signed, finding, now, **more)
        audit.record(SIGNED, actor=actor, subject=locked, **signature_facts(signature))
        was_last = not selectors.missing(locked)
    # Sealed in a separate transaction, so that a failure does not undo the signature.
    if was_last:
        try:
            ata_seal(actor=User.objects.system(), ata=ata)
        except Refused as error:
            logger.warning("%s is signed but not sealed: %s", ata, error.message)
    ata.refresh_from_db()
    return signature


def _require_own(actor: User, finding: validation.Finding, now: datetime) -> None:
    by_cpf = trust.binding(actor, finding.certificate, now) == TrustKind.CPF
    # Anyone can put a CPF in a certificate, so it counts only if a trusted authority issued it.
    if by_cpf and finding.anchor not in trust.believed(TrustKind.ROOT, now):
        raise Refused(
            msg(
                "No authority trusted here issued this certificate. Ask an administrator to add it."
            )
        )


def _require_trusted(finding: validation.Finding) -> None:
    if not finding.trusted:
        raise Refused(msg("The signature's certificate or algorithm is not trusted here."))


def _store(
    ata: Ata,
    signer: User | None,
    method: SigningMethod,
    pdf: bytes,
    finding: validation.Finding,
    now: datetime,
    **more: Any,
) -> Signature:
    return Signature.objects.create(
        ata=ata,
        position=ata.signatures.count() + 1,
        signer=signer,
        method=method,
        file=storage.store(pdf),
        fingerprint=finding.fingerprint,
        signed_at=now,
        report=finding.report() | more,
    )


def _tell_compliance(ata: Ata) -> None:
    officers = [person for person in User.objects.all() if person.has_role(roles.COMPLIANCE)]
    subject = msg("%(ata)s is sealed", ata=str(ata))
    mail.notify(officers, subject, "signing/mail/sealed.txt", {"ata": ata}, meeting=ata.meeting)
