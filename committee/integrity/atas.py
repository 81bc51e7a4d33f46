"""Atas, signatures and attestations against the log, and the log against the sealed atas."""

import hashlib
from collections.abc import Iterator

from django.core.files.storage import default_storage
from django.db import transaction
from django.utils import timezone

from committee.atas import rendering, services
from committee.atas.imprint import Imprint, imprint_in, imprint_of
from committee.integrity.entries import Entry, altered, entry, logged
from committee.models import Ata, AtaStatus, Signature
from committee.signing import services as signing
from committee.signing.selectors import missing, pdf_of
from mam.core import integrity, storage
from mam.core.integrity import Altered
from mam.core.messages import Message, msg
from mam.core.models import AuditEvent
from mam.core.rotation import due, due_ids
from mam.core.signing import SEAL_FIELD, authority, validation

_BY_ANYONE = (rendering.RENDERED.code, signing.SEALED.code)
_ACTIONS = (*_BY_ANYONE, services.ISSUED.code, signing.SIGNED.code, services.ATTESTED.code)


@integrity.check
def atas() -> Message:
    events = AuditEvent.objects.filter(action__in=_ACTIONS).order_by("pk")
    names = {int(pk): name for pk, name in events.values_list("subject_id", "subject_label")}
    ids = due_ids({*names, *Ata.objects.values_list("pk", flat=True)}, events)
    for pk in ids:
        # Under the ata's lock, so that a signature made during the check is not taken as tampering.
        with transaction.atomic():
            ata = Ata.objects.select_for_update().filter(pk=pk).first()
            own = events.filter(subject_type=Ata._meta.label_lower, subject_id=str(pk))
            if not ata or list(_entries(ata)) != list(map(_logged, own)) or not _coherent(ata):
                raise altered(ata or names[pk])
    return msg("Atas: %(count)s match the log, with their signatures.", count=len(ids))


@integrity.check
def sealed_heads() -> Message:
    """Check that the log still has the event and hash that each sealed ata prints.

    Someone who rewrites the database cannot also rewrite the signed PDFs.
    """
    sealed = Ata.objects.filter(status=AtaStatus.SEALED)
    for ata in (read := due(sealed, "sealed_at")):
        if ata.file and ata.file.disposed_at:
            continue
        pdf = pdf_of(ata)
        imprint = _signed_imprint(ata, pdf)
        if imprint:
            _require_in_chain(imprint, str(ata))
        if imprint != imprint_of(ata):
            raise altered(ata)
    revisions = Signature.objects.filter(ata__in=sealed).values_list("file__sha256", flat=True)
    for path, imprint in _other_sealed_files(set(revisions)):
        _require_in_chain(imprint, path)
        with transaction.atomic():
            ata_now = Ata.objects.select_for_update().filter(code=imprint.code).first()
        if not (ata_now and (ata_now.status == AtaStatus.SEALED or _seal_was_cut(ata_now, path))):
            raise Altered(
                msg("The stored file %(path)s is a sealed ata that the database lacks.", path=path)
            )
    return msg("Sealed atas: the chain agrees with the head signed in %(count)s.", count=len(read))


def _entries(ata: Ata) -> Iterator[Entry]:
    """The events that would have led to these rows."""
    yield entry(services.ISSUED, ata.issued_by_id, ata.correction_text, services.issue_facts(ata))
    if ata.original:
        yield entry(rendering.RENDERED, None, "", {"sha256": ata.original.sha256})
    for signature in ata.signatures.select_related("file").order_by("position"):
        action = signing.SIGNED if signature.signer_id else signing.SEALED
        try:
            yield entry(action, signature.signer_id, "", signing.signature_facts(signature))
        except (KeyError, TypeError):
            raise altered(ata) from None
    if done := getattr(ata, "attestation", None):
        yield entry(services.ATTESTED, done.officer_id, done.remarks, services.attested_facts(done))


def _logged(event: AuditEvent) -> Entry:
    action, actor, reason, data = logged(event)
    return action, None if action in _BY_ANYONE else actor, reason, data


def _coherent(ata: Ata) -> bool:
    """Whether the ata's status agrees with the files that it has."""
    if seal := ata.signatures.filter(signer=None).first():
        return (ata.status, ata.sealed_at) == (AtaStatus.SEALED, seal.signed_at)
    allowed = (AtaStatus.SIGNING,) if ata.original_id else services.UNRENDERED
    return ata.status in allowed and ata.sealed_at is None


def _signed_imprint(ata: Ata, pdf: bytes) -> Imprint | None:
    """None unless the PDF holds just the recorded signatures, intact, and then our seal."""
    rows = list(ata.signatures.order_by("position"))
    try:
        found = validation.signatures_in(pdf)
        if [validation.fingerprint(one) for one in found] != [row.fingerprint for row in rows]:
            return None
        pairs = zip(found, rows, strict=True)
        findings = [validation.examine(one, row.signed_at) for one, row in pairs]
    except validation.Unreadable:
        return None
    if findings and all(one.intact for one in findings) and _is_our_seal(findings[-1]):
        return imprint_in(pdf)
    return None


def _seal_was_cut(ata: Ata, path: str) -> bool:
    """Whether the file was left by an interrupted seal: it extends the ata's fully signed PDF."""
    if not ata.file or missing(ata):
        return False
    with default_storage.open(path) as stream:
        return stream.read().startswith(pdf_of(ata))


def _is_our_seal(finding: validation.Finding) -> bool:
    # The seal's certificates are files, which someone who holds only the database cannot add to.
    return finding.intact and finding.whole_file and finding.certificate in authority.seals()


def _require_in_chain(imprint: Imprint, where: str) -> None:
    if not AuditEvent.objects.filter(pk=imprint.head_number, hash=imprint.head_hash).exists():
        raise Altered(
            msg(
                "The audit chain was cut or rewritten: "
                "its event %(number)s is not the one signed in %(ata)s.",
                number=str(imprint.head_number),
                ata=where,
            )
        )


def _other_sealed_files(known: set[str]) -> Iterator[tuple[str, Imprint]]:
    """Sealed PDFs in storage that no row names, as when an ata was deleted from the database."""
    paths = {
        _number(path): path for path in storage.paths() if path.rpartition("/")[2] not in known
    }
    for number in due_ids(paths):
        try:
            with default_storage.open(path := paths[number]) as stream:
                pdf = b"%PDF-" + stream.read() if stream.read(5) == b"%PDF-" else b""
        except FileNotFoundError:  # A leftover that was removed meanwhile.
            continue
        if SEAL_FIELD.encode() in pdf and _bears_our_seal(pdf) and (found := imprint_in(pdf)):
            yield path, found


def _number(path: str) -> int:
    """In place of an id, which a file with no row lacks."""
    return int.from_bytes(hashlib.sha256(path.encode()).digest()[:8])


def _bears_our_seal(pdf: bytes) -> bool:
    try:
        last = validation.signatures_in(pdf)[-1:]
        return any(_is_our_seal(validation.examine(one, timezone.now())) for one in last)
    except validation.Unreadable:
        return False
