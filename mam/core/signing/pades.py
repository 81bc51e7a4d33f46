"""Making signatures: PAdES in a PDF, and detached CMS for anything else.

pyHanko is imported on use: it is slow to load, and most commands sign nothing.
"""

import asyncio
from io import BytesIO
from typing import TYPE_CHECKING

from django.conf import settings

from mam.core.signing import authority, certificates
from mam.core.signing.certificates import Identity

if TYPE_CHECKING:
    from pyhanko.sign.signers import SimpleSigner

SEAL_FIELD = "Selo"


def add_fields(pdf: bytes, names: list[str]) -> bytes:
    """Add empty, invisible signature fields. Call it before anyone signs."""
    from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
    from pyhanko.sign import fields

    writer = IncrementalPdfFileWriter(BytesIO(pdf))
    for name in names:
        fields.append_signature_field(writer, fields.SigFieldSpec(name, on_page=-1))
    # "Append only" from the start: left to the first signer, it would count as a change.
    fields.ensure_sig_flags(writer, lock_sig_flags=True)
    output = BytesIO()
    writer.write(output)
    return output.getvalue()


def sign_pdf(pdf: bytes, field: str, identity: Identity) -> bytes:
    """Append a PAdES signature in `field`, which is created if the PDF lacks it."""
    from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
    from pyhanko.sign import fields, signers

    from mam.core.signing.timestamping import timestamper

    metadata = signers.PdfSignatureMetadata(
        field, md_algorithm="sha256", subfilter=fields.SigSeedSubFilter.PADES
    )
    writer = IncrementalPdfFileWriter(BytesIO(pdf))
    with timestamper() as stamper:
        return signers.sign_pdf(writer, metadata, _signer(identity), stamper).getvalue()


def seal_pdf(pdf: bytes, field: str | None = None) -> bytes:
    return sign_pdf(pdf, field or SEAL_FIELD, authority.seal())


def sign_detached(data: bytes) -> bytes:
    """The seal on `data`, as DER-encoded CMS that leaves the data out."""
    from mam.core.signing.timestamping import timestamper

    signer = _signer(authority.seal())
    with timestamper() as stamper:
        signing = signer.async_sign_general_data(data, "sha256", timestamper=stamper)
        return asyncio.run(signing).dump()


def has_timestamps() -> bool:
    return bool(settings.TSA_URL)


def _signer(identity: Identity) -> "SimpleSigner":
    from asn1crypto import cms
    from pyhanko import keys
    from pyhanko.sign.signers import SimpleSigner
    from pyhanko_certvalidator.registry import SimpleCertificateStore

    own, *chain = (
        cms.Certificate.load(certificates.der(certificate))
        for certificate in (identity.certificate, *identity.chain)
    )
    key = keys.load_private_key_from_pemder_data(certificates.key_pem(identity.key), None)
    return SimpleSigner(own, key, SimpleCertificateStore.from_certs(chain))
