"""Making signatures: PAdES in a PDF, and detached CMS for anything else.

pyHanko is imported on use: it is slow to load, and most commands sign nothing.
"""

import asyncio
from collections.abc import Mapping, Sequence
from io import BytesIO
from typing import TYPE_CHECKING, Any

from django.conf import settings

from mam.core.signing import authority, certificates, spaces
from mam.core.signing.certificates import Identity

if TYPE_CHECKING:
    from pyhanko.sign.signers import SimpleSigner

SEAL_FIELD = "Selo"
# Room for a signature and its attributes, apart from certificates and the timestamp.
SIGNATURE_BYTES = 3000
READ_ONLY = 1

# The lines to show, by the name of their space.
Texts = Mapping[str, Sequence[str]]


def add_fields(pdf: bytes, names: list[str]) -> bytes:
    """Add empty signature fields. Call it before anyone signs.

    A field is visible if the template kept a space of its name. The seal's lies under all the
    spaces of its page, so that it can write in those that were left blank.
    """
    from pyhanko.pdf_utils.generic import NumberObject
    from pyhanko.sign import fields

    writer = _writer(pdf)
    frames = _frames(writer)
    for name in sorted(names, key=lambda name: name != SEAL_FIELD):
        page, box = (frames[name].page, frames[name].box) if name in frames else (-1, None)
        fields.append_signature_field(writer, fields.SigFieldSpec(name, on_page=page, box=box))
        if name == SEAL_FIELD:
            # So that a viewer does not offer it to a member.
            _field(writer, name)["/Ff"] = NumberObject(READ_ONLY)
    writer.root["/AcroForm"]["/Fields"].sort(key=lambda ref: ref.get_object()["/T"] == SEAL_FIELD)
    # "Append only" from the start: left to the first signer, it would count as a change.
    fields.ensure_sig_flags(writer, lock_sig_flags=True)
    output = BytesIO()
    writer.write(output)
    return output.getvalue()


def sign_pdf(pdf: bytes, field: str, identity: Identity, texts: Texts | None = None) -> bytes:
    """Append a PAdES signature in `field`, which is created if the PDF lacks it.

    It may ask the timestamp authority, so call it outside any transaction.
    """
    from pyhanko.sign import fields, signers
    from pyhanko.stamp import NoOpStampStyle

    from mam.core.signing.timestamping import TOKEN_BYTES, timestamper

    metadata = signers.PdfSignatureMetadata(
        field, md_algorithm="sha256", subfilter=fields.SigSeedSubFilter.PADES
    )
    writer = _writer(pdf)
    if texts:
        _show(writer, field, texts)
    chain = sum(len(certificates.der(one)) for one in (identity.certificate, *identity.chain))
    with timestamper() as stamper:
        size = SIGNATURE_BYTES + chain + (TOKEN_BYTES if stamper else 0)
        signer = signers.PdfSigner(
            metadata, _signer(identity), timestamper=stamper, stamp_style=NoOpStampStyle()
        )
        # It is written in hexadecimal.
        return signer.sign_pdf(writer, bytes_reserved=2 * size).getvalue()


def seal_pdf(pdf: bytes, field: str | None = None, texts: Texts | None = None) -> bytes:
    return sign_pdf(pdf, field or SEAL_FIELD, authority.seal(), texts)


def sign_detached(data: bytes) -> bytes:
    """The seal on `data`, as DER-encoded CMS that leaves the data out."""
    from mam.core.signing.timestamping import timestamper

    signer = _signer(authority.seal())
    with timestamper() as stamper:
        signing = signer.async_sign_general_data(data, "sha256", timestamper=stamper)
        return asyncio.run(signing).dump()


def has_timestamps() -> bool:
    return bool(settings.TSA_URL)


def _writer(pdf: bytes) -> Any:
    """It leaves the metadata uncompressed: iText 5 spoils compressed metadata as it signs."""
    from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
    from pyhanko.pdf_utils.metadata.xmp_xml import MetadataStream

    writer = IncrementalPdfFileWriter(BytesIO(pdf))
    if "/Metadata" in writer.root:
        try:
            metadata = writer.root["/Metadata"]
            metadata.strip_filters()
            _ = metadata.xmp
        except Exception:
            # Spoilt by a signer's tool, in any way. The first revision is our own.
            catalogue: Any = writer.prev.get_object(
                writer.prev.get_historical_resolver(0).root_ref, 0
            )
            first: Any = writer.prev.get_object(catalogue.raw_get("/Metadata").reference, 0)
            writer.root["/Metadata"] = writer.add_object(MetadataStream(stream_data=first.data))
            writer.update_root()
    return writer


def _frames(writer: Any) -> dict[str, spaces.Space]:
    """Where the field of each name goes."""
    frames = spaces.marked(writer.root)
    if SEAL_FIELD in frames:
        frames[SEAL_FIELD] = frames[SEAL_FIELD].around(frames.values())
    return frames


def _field(writer: Any, name: str) -> Any:
    from pyhanko.sign.fields import enumerate_sig_fields

    return next(enumerate_sig_fields(writer, with_name=name))[2].get_object()


def _show(writer: Any, name: str, texts: Texts) -> None:
    from mam.core.signing.stamps import appearance

    if frame := _frames(writer).get(name):
        marked = spaces.marked(writer.root).items()
        placed = {one: texts[key] for key, one in marked if key in texts and one.page == frame.page}
        field = _field(writer, name)
        field["/AP"] = appearance(writer, frame, placed)
        writer.update_container(field)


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
