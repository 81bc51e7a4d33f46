"""Each member's signature on an ata, one after another, and then the institution's seal.

A signature is made and checked outside any transaction, since the timestamp authority may be slow.
It is then stored under the ata's lock, provided that nobody else has signed meanwhile.
"""

import logging
from collections.abc import Callable
from datetime import datetime
from typing import Any

from django.db import transaction
from django.utils import timezone
from django.views.decorators.debug import sensitive_variables

from committee import mail
from committee.models import Ata, AtaStatus, Signature, SigningMethod
from committee.signing import selectors, stamps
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
    proofs.require_live(actor=actor, act=act_of_signing(ata), proof=proof)
    return _sign_here(actor, ata, SigningMethod.PROVIDER, authority.issue(str(actor)), proof)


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

    def extend(latest: bytes, _now: datetime) -> bytes:
        if not pdf.startswith(latest):
            _refuse_if_overtaken(ata, pdf)
        return pdf

    return _sign(actor, ata, SigningMethod.ELSEWHERE, extend)


def ata_seal(*, actor: User, ata: Ata) -> Ata:
    """The last signature calls it. Calling it again resumes a seal that failed, or does nothing."""
    roles.require(actor, roles.STAFF)
    ata = Ata.objects.get(pk=ata.pk)
    if not _awaits_seal(ata):
        return ata
    latest, now = selectors.pdf_of(ata), timezone.now()
    # Someone else's seal may have been stored since the status was read.
    if ata.signatures.filter(signer=None).exists():
        return Ata.objects.get(pk=ata.pk)
    sealed = pades.seal_pdf(latest, texts=stamps.of_seal(ata, latest, now))
    finding = validation.added_signature(latest, sealed, now)
    _require_trusted(finding)
    with transaction.atomic():
        ata = Ata.objects.select_for_update().get(pk=ata.pk)
        if _awaits_seal(ata):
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


def _awaits_seal(ata: Ata) -> bool:
    if ata.status == AtaStatus.SEALED:
        return False
    if not selectors.is_open(ata) or selectors.missing(ata):
        raise Refused(msg("An ata is sealed only once every member present has signed it."))
    return True


def _refuse_if_overtaken(ata: Ata, pdf: bytes) -> None:
    """A signature covers the bytes before it, so two made on the same download cannot be joined."""
    last = ata.signatures.order_by("position").last()
    if last and ata.original and pdf.startswith(ata.original.read()):
        raise Refused(
            msg(
                "%(name)s signed after you downloaded the ata, and your file lacks that "
                "signature. Download it and sign again.",
                name=selectors.name_on(last),
            )
        )


def _sign_here(
    actor: User,
    ata: Ata,
    method: SigningMethod,
    identity: certificates.Identity,
    proof: IdentityProof | None = None,
) -> Signature:
    def extend(latest: bytes, now: datetime) -> bytes:
        texts = stamps.of_member(ata, actor, method, now)
        return pades.sign_pdf(latest, selectors.field_of(actor.pk), identity, texts)

    return _sign(actor, ata, method, extend, proof)


def _sign(
    actor: User,
    ata: Ata,
    method: SigningMethod,
    extend: Callable[[bytes, datetime], bytes],
    proof: IdentityProof | None = None,
) -> Signature:
    # It goes round again only when another member has signed, so it ends.
    while True:
        latest, now = selectors.pdf_of(Ata.objects.get(pk=ata.pk)), timezone.now()
        require_awaited(actor, ata)
        signed = extend(latest, now)
        finding = validation.added_signature(latest, signed, now)
        _require_own_place(actor, ata, finding, signed)
        if method not in (SigningMethod.PERSONAL_KEY, SigningMethod.PROVIDER):
            _require_own(actor, finding, now)
        _require_trusted(finding)
        with transaction.atomic():
            locked = Ata.objects.select_for_update().get(pk=ata.pk)
            require_awaited(actor, locked)
            if selectors.pdf_of(locked) != latest:
                continue
            more = {}
            if method == SigningMethod.PROVIDER:
                more["proof"] = proofs.spend(actor=actor, act=act_of_signing(ata), proof=proof)
            signature = _store(locked, actor, method, signed, finding, now, **more)
            audit.record(SIGNED, actor=actor, subject=locked, **signature_facts(signature))
            was_last = not selectors.missing(locked)
        break
    # Sealed in a separate transaction, so that a failure does not undo the signature.
    if was_last:
        try:
            ata_seal(actor=User.objects.system(), ata=ata)
        except Refused as error:
            logger.warning("%s is signed but not sealed: %s", ata, error.message)
    ata.refresh_from_db()
    return signature


def _require_own_place(actor: User, ata: Ata, finding: validation.Finding, pdf: bytes) -> None:
    others = set(selectors.field_names(ata)) - {selectors.field_of(actor.pk)}
    if finding.field in others:
        raise Refused(msg("The signature is in a field that is reserved for someone else."))
    validation.require_clear_of(pdf, others)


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
