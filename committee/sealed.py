"""Makes atas known to the verification page."""

from django.db.models import Value
from django.db.models.functions import Replace

from committee.models import Ata, Signature
from committee.signing.selectors import name_on
from mam.core.signing.verification import Clues, Document, Signed, finder


@finder
def ata_by(clues: Clues) -> Document | None:
    atas = Ata.objects.exclude(original=None)
    ata: Ata | None
    if clues.code:
        ata = atas.alias(bare=Replace("code", Value("-"))).filter(bare=clues.code).first()
    else:
        signed = Signature.objects.filter(fingerprint__in=clues.fingerprints).values("ata")
        ata = atas.filter(original__sha256__in=clues.hashes).first()
        ata = ata or atas.filter(pk__in=signed).first()
    return _document(ata) if ata else None


def _document(ata: Ata) -> Document:
    signatures = ata.signatures.select_related("file").order_by("position")
    files = [ata.original, *(signature.file for signature in signatures)]
    return Document(
        title=str(ata),
        code=ata.code,
        revisions=[file for file in files if file],
        signatures=[
            Signed(one.fingerprint, name_on(one), one.get_method_display(), one.signed_at)
            for one in signatures
        ],
        sealed_at=ata.sealed_at,
        correction=_document(ata.correction) if hasattr(ata, "correction") else None,
    )
