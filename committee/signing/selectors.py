"""Who has signed an ata, who has not, and the PDF that they sign."""

import hashlib
from contextlib import suppress
from typing import Any

from committee.models import Ata, AtaStatus, Signature
from mam.core.integrity import Altered
from mam.core.messages import msg
from mam.core.models import User
from mam.core.signing import SEAL_FIELD


def field_of(person_id: int) -> str:
    return f"Assinatura-{person_id}"


def field_names(ata: Ata) -> list[str]:
    return [*(field_of(signer["person"]) for signer in ata.signers), SEAL_FIELD]


def missing(ata: Ata) -> list[dict[str, Any]]:
    signed = {signature.signer_id for signature in ata.signatures.all()}
    return [signer for signer in ata.signers if signer["person"] not in signed]


def is_open(ata: Ata) -> bool:
    """A correction replaces an ata, which then takes no more signatures."""
    return ata.status == AtaStatus.SIGNING and not hasattr(ata, "correction")


def awaits(ata: Ata, person: User) -> bool:
    waiting = (signer["person"] for signer in missing(ata))
    return is_open(ata) and person.pk in waiting


def to_sign(user: User) -> list[Ata]:
    """The atas that wait for this person, oldest first."""
    atas = Ata.objects.filter(status=AtaStatus.SIGNING).select_related("meeting", "correction")
    return [ata for ata in atas.prefetch_related("signatures").order_by("pk") if awaits(ata, user)]


def name_on(signature: Signature) -> str:
    """The signer as the ata names them; for the seal, the institution."""
    names = {signer["person"]: signer["name"] for signer in signature.ata.signers}
    return names.get(signature.signer_id) or signature.report["holder"]


def pdf_of(ata: Ata) -> bytes:
    """The latest revision, which leaves here only as it was stored."""
    with suppress(OSError):
        if (file := ata.file) and hashlib.sha256(data := file.read()).hexdigest() == file.sha256:
            return data
    raise Altered(msg("The file of %(ata)s is missing or was altered.", ata=str(ata)))
