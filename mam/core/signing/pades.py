"""Making signatures: PAdES in a PDF, and detached CMS for anything else."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO

from asn1crypto import cms
from django.conf import settings
from pyhanko import keys
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.sign import fields, signers, timestamps
from pyhanko_certvalidator.registry import SimpleCertificateStore

from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.signing import authority, certificates
from mam.core.signing.certificates import Identity

SEAL_FIELD = "Selo"
TSA_SECONDS = 10


def add_fields(pdf: bytes, names: list[str]) -> bytes:
    """Add empty, invisible signature fields. Call it before anyone signs."""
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
    metadata = signers.PdfSignatureMetadata(
        field, md_algorithm="sha256", subfilter=fields.SigSeedSubFilter.PADES
    )
    writer = IncrementalPdfFileWriter(BytesIO(pdf))
    with _timestamper() as timestamper:
        return signers.sign_pdf(writer, metadata, _signer(identity), timestamper).getvalue()


def seal_pdf(pdf: bytes, field: str | None = None) -> bytes:
    return sign_pdf(pdf, field or SEAL_FIELD, authority.seal())


def sign_detached(data: bytes) -> bytes:
    """The seal on `data`, as DER-encoded CMS that leaves the data out."""
    signer = _signer(authority.seal())
    with _timestamper() as timestamper:
        signing = signer.async_sign_general_data(data, "sha256", timestamper=timestamper)
        return asyncio.run(signing).dump()


def has_timestamps() -> bool:
    return bool(settings.TSA_URL)


def _signer(identity: Identity) -> signers.SimpleSigner:
    own, *chain = (
        cms.Certificate.load(certificates.der(certificate))
        for certificate in (identity.certificate, *identity.chain)
    )
    key = keys.load_private_key_from_pemder_data(certificates.key_pem(identity.key), None)
    return signers.SimpleSigner(own, key, SimpleCertificateStore.from_certs(chain))


class _TimestampAuthority(timestamps.HTTPTimeStamper):
    async def async_timestamp(self, message_digest: bytes, md_algorithm: str) -> cms.ContentInfo:
        try:
            return await super().async_timestamp(message_digest, md_algorithm)
        except Exception as error:
            # A server can fail in more ways than pyHanko names.
            raise timestamps.TimestampRequestError from error


@contextmanager
def _timestamper() -> Iterator[timestamps.TimeStamper | None]:
    """With an authority set, no timestamp means no signature."""
    url = settings.TSA_URL
    try:
        yield _TimestampAuthority(url, timeout=TSA_SECONDS) if url else None
    except timestamps.TimestampRequestError as error:
        raise Refused(
            msg("The timestamp authority gave no timestamp, so nothing was signed. Try again.")
        ) from error
