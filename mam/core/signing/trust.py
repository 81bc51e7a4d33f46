"""Which outside certificates are believed, and whose they are. An administrator says so."""

from datetime import datetime
from typing import Any

from cryptography import x509
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from stdnum.br import cpf as cpf_number

from mam.core import audit, locks
from mam.core.errors import Refused, Unchanged, require_reason
from mam.core.messages import msg, noop
from mam.core.models import TrustEntry, TrustKind, User
from mam.core.roles import ADMINS, require
from mam.core.signing import certificates

TRUST_ADDED = audit.Action("core.signing.trust_added", noop("Certificate or CPF registered"))
TRUST_WITHDRAWN = audit.Action("core.signing.trust_withdrawn", noop("Certificate or CPF withdrawn"))


def entries(kind: TrustKind, moment: datetime) -> QuerySet[TrustEntry]:
    """Those in force at `moment`."""
    added = TrustEntry.objects.filter(kind=kind, added_at__lte=moment)
    return added.exclude(withdrawn_at__lte=moment)


def believed(kind: TrustKind, moment: datetime) -> list[x509.Certificate]:
    return [certificates.from_pem(entry.value) for entry in entries(kind, moment)]


def binding(person: User, certificate: x509.Certificate, moment: datetime) -> TrustKind:
    """What makes this the person's certificate. A CPF counts only under a trusted authority."""
    if not certificates.valid_at(certificate, moment):
        raise Refused(
            msg(
                "The certificate is valid only from %(first)s to %(last)s.",
                first=timezone.localdate(certificate.not_valid_before_utc),
                last=timezone.localdate(certificate.not_valid_after_utc),
            )
        )
    for kind, value in (
        (TrustKind.PIN, certificates.pem(certificate)),
        (TrustKind.CPF, certificates.cpf_of(certificate)),
    ):
        if value and entries(kind, moment).filter(person=person, value=value).exists():
            return kind
    raise Refused(
        msg(
            "The certificate of %(holder)s is not registered as yours. "
            "An administrator must record your CPF or pin this certificate to you.",
            holder=certificates.name_of(certificate),
        )
    )


@transaction.atomic
def roots_add(*, actor: User, file: bytes, reason: str) -> list[TrustEntry]:
    require(actor, ADMINS)
    locks.hold("trust")
    found = certificates.read(file)
    # A chain that a member exported also holds their own certificate.
    roots = dict.fromkeys(filter(certificates.is_authority, found))
    if not roots:
        name = certificates.name_of(found[0])
        raise Refused(msg("%(name)s is not a certificate authority.", name=name))
    known = believed(TrustKind.ROOT, timezone.now())
    new = [root for root in roots if root not in known]
    if not new:
        raise Unchanged
    return [_add_certificate(actor, TrustKind.ROOT, None, root, reason) for root in new]


@transaction.atomic
def certificate_pin(*, actor: User, person: User, file: bytes, reason: str) -> TrustEntry:
    require(actor, ADMINS)
    found = certificates.read(file)
    # A self-signed certificate often calls itself an authority.
    own = [one for one in found if not certificates.is_authority(one)] or found
    if len(own) != 1:
        raise Refused(msg("The file must hold exactly one personal certificate."))
    _require_unclaimed(actor, person, TrustKind.PIN, certificates.pem(own[0]))
    return _add_certificate(actor, TrustKind.PIN, person, own[0], reason)


@transaction.atomic
def cpf_record(*, actor: User, person: User, cpf: str, reason: str) -> TrustEntry:
    require(actor, ADMINS)
    if not cpf_number.is_valid(cpf):
        raise Refused(msg("This is not a valid CPF. Check its 11 digits."))
    digits = cpf_number.compact(cpf)
    _require_unclaimed(actor, person, TrustKind.CPF, digits)
    if entries(TrustKind.CPF, timezone.now()).filter(person=person).exists():
        raise Refused(msg("%(name)s already has a CPF. Withdraw it first.", name=str(person)))
    masked = f"***.{digits[3:6]}.{digits[6:9]}-**"
    entry = TrustEntry(kind=TrustKind.CPF, person=person, value=digits, label=masked)
    return _add(actor, entry, reason)


@transaction.atomic
def entry_withdraw(*, actor: User, entry: TrustEntry, reason: str) -> None:
    """Signatures made while it was in force stay trusted."""
    require(actor, ADMINS)
    require_reason(reason)
    standing = TrustEntry.objects.filter(pk=entry.pk, withdrawn_at=None)
    if not standing.update(withdrawn_at=timezone.now()):
        raise Unchanged
    audit.record(TRUST_WITHDRAWN, actor=actor, subject=entry, reason=reason, kind=entry.kind)


def _require_unclaimed(actor: User, person: User, kind: TrustKind, value: str) -> None:
    if actor == person:
        raise Refused(msg("Another administrator must register your own certificate or CPF."))
    locks.hold("trust")
    if taken := entries(kind, timezone.now()).filter(value=value).first():
        raise Refused(msg("This is already registered to %(name)s.", name=str(taken.person)))


def _add_certificate(
    actor: User, kind: TrustKind, person: User | None, certificate: x509.Certificate, reason: str
) -> TrustEntry:
    entry = TrustEntry(
        kind=kind,
        person=person,
        value=certificates.pem(certificate),
        label=certificates.name_of(certificate),
        expires_at=certificate.not_valid_after_utc,
    )
    return _add(actor, entry, reason, certificate=certificates.fingerprint(certificate))


def _add(actor: User, entry: TrustEntry, reason: str, **data: Any) -> TrustEntry:
    require_reason(reason)
    entry.added_by, entry.added_at = actor, timezone.now()
    entry.save()
    audit.record(TRUST_ADDED, actor=actor, subject=entry, reason=reason, kind=entry.kind, **data)
    return entry
