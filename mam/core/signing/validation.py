"""What can be said of the signatures in a PDF. As in `pades`, pyHanko is imported on use."""

from __future__ import annotations

import hashlib
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from io import BytesIO
from typing import TYPE_CHECKING, Any

from cryptography import x509

from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.models import TrustKind
from mam.core.signing import authority, certificates, spaces, trust

if TYPE_CHECKING:
    from pyhanko.pdf_utils.reader import PdfFileReader
    from pyhanko.sign.validation import EmbeddedPdfSignature

SIGNING_USAGE = {"non_repudiation", "digital_signature"}
WEAK_DIGESTS = {"md2", "md5", "sha1"}
# In square points: a tenth of an A4 page. A larger stamp could pass for the page's own text.
MAX_STAMP_AREA = 50_000
# A stamp may stray over this share of the space that is kept for another signature.
MAX_OVERLAP = 0.5

# pyHanko logs a traceback for every untrusted or altered file, which here is an ordinary answer.
logging.getLogger("pyhanko.sign.validation").setLevel(logging.CRITICAL)


class Unreadable(Refused):
    def __init__(self) -> None:
        super().__init__(msg("The file is not a PDF whose signatures can be read."))


@dataclass(frozen=True)
class Finding:
    """One signature, judged at a given moment."""

    field: str
    fingerprint: str
    certificate: x509.Certificate
    intact: bool
    whole_file: bool
    # The certificate that vouches for the signer's: a root, or itself where it is pinned.
    anchor: x509.Certificate | None
    level: str
    timestamp: datetime | None
    timestamp_trusted: bool

    @property
    def trusted(self) -> bool:
        return self.intact and self.anchor is not None

    def report(self) -> dict[str, Any]:
        return {
            "field": self.field,
            "level": self.level,
            "intact": self.intact,
            "trusted": self.trusted,
            "holder": certificates.name_of(self.certificate),
            "certificate": certificates.fingerprint(self.certificate),
            "valid_until": self.certificate.not_valid_after_utc.isoformat(),
            "anchor": self.anchor and certificates.fingerprint(self.anchor),
            "timestamp": self.timestamp and self.timestamp.isoformat(),
            "timestamp_trusted": self.timestamp_trusted,
        }


def signatures_in(pdf: bytes) -> list[EmbeddedPdfSignature]:
    """Oldest first."""
    with _reading():
        return _reader(pdf).embedded_regular_signatures


def fingerprint(signature: EmbeddedPdfSignature) -> str:
    return hashlib.sha256(signature.pkcs7_content).hexdigest()


def claimed_time(signature: EmbeddedPdfSignature) -> datetime | None:
    with _reading():
        return signature.self_reported_timestamp


def examine(signature: EmbeddedPdfSignature, moment: datetime) -> Finding:
    """Judge a signature by the certificates' dates and the trust entries in force at `moment`."""
    from asn1crypto import cms
    from pyhanko.sign.validation import validate_pdf_signature
    from pyhanko.sign.validation.settings import KeyUsageConstraints
    from pyhanko.sign.validation.status import SignatureCoverageLevel
    from pyhanko_certvalidator import ValidationContext

    roots = [*authority.roots(), *trust.believed(TrustKind.ROOT, moment)]
    pinned = trust.believed(TrustKind.PIN, moment)
    anchors = [cms.Certificate.load(certificates.der(root)) for root in roots]
    with _reading():
        status = validate_pdf_signature(
            signature,
            ValidationContext(anchors, moment=moment),
            ValidationContext(anchors, moment=moment),
            key_usage_settings=KeyUsageConstraints(key_usage=SIGNING_USAGE),
            skip_diff=True,
        )
        certificate = certificates.read(status.signing_cert.dump())[0]
    anchor = None
    if status.trusted and status.validation_path:
        anchor = certificates.read(status.validation_path[0].dump())[0]
    elif certificate in pinned and certificates.valid_at(certificate, moment):
        anchor = certificate
    stamp = status.timestamp_validity
    if stamp and not (stamp.intact and stamp.valid):
        stamp = None
    if signature.sig_object["/SubFilter"] == "/adbe.pkcs7.detached":
        level = "PKCS#7"
    else:
        level = "PAdES B-T" if stamp else "PAdES B-B"
    coverage = status.coverage or SignatureCoverageLevel.UNCLEAR
    covers = coverage >= SignatureCoverageLevel.ENTIRE_REVISION
    return Finding(
        field=str(signature.field_name),
        fingerprint=fingerprint(signature),
        certificate=certificate,
        intact=status.intact and status.valid and covers,
        whole_file=coverage == SignatureCoverageLevel.ENTIRE_FILE,
        anchor=None if status.md_algorithm in WEAK_DIGESTS else anchor,
        level=level,
        timestamp=stamp.timestamp if stamp else None,
        timestamp_trusted=bool(stamp and stamp.trusted),
    )


def added_signature(before: bytes, after: bytes, moment: datetime) -> Finding:
    """The one signature by which `after` extends `before`. Any other difference is refused."""
    if not after.startswith(before):
        raise Refused(
            msg(
                "This file does not extend the latest version: someone signed after you "
                "downloaded it, or your tool rewrote it. Download it and sign again."
            )
        )
    with _reading():
        base, reader = _reader(before).xrefs.total_revisions - 1, _reader(after)
        signatures = reader.embedded_regular_signatures
        new = [signature for signature in signatures if signature.signed_revision > base]
    if len(new) != 1:
        raise Refused(
            msg("The file must add exactly one signature, and it adds %(count)s.", count=len(new))
        )
    finding = examine(new[0], moment)
    if not finding.intact:
        raise Refused(msg("The signature does not match the file."))
    with _reading():
        _require_no_lock(reader, new[0], is_first=len(signatures) == 1)
        _require_no_change(before, after, new[0], signatures)
        _require_modest_stamp(before, new[0])
    return finding


def stamped_spaces(pdf: bytes) -> set[str]:
    """The names of the spaces that some signature's stamp touches."""
    with _reading():
        reader = _reader(pdf)
        fields = [signature.sig_field for signature in reader.embedded_regular_signatures]
        stamps = [stamp for field in fields for stamp in spaces.stamps_of(reader.root, field)]
        marked = spaces.marked(reader.root)
    return {name for name, space in marked.items() if any(map(space.share_under, stamps))}


def _require_no_lock(reader: PdfFileReader, new: EmbeddedPdfSignature, is_first: bool) -> None:
    from pyhanko.sign.fields import MDPPerm, enumerate_sig_fields

    empty = (name for name, _, _ in enumerate_sig_fields(reader, filled_status=False))
    locks_fields = new.fieldmdp and any(map(new.fieldmdp.is_locked, empty))
    if locks_fields or new.docmdp_level == MDPPerm.NO_CHANGES:
        raise Refused(
            msg(
                "This signature locks the document, so nobody could sign or seal it afterwards. "
                "Sign without locking it."
            )
        )
    if new.docmdp_level and "/Reference" in new.sig_object and not is_first:
        raise Refused(
            msg("Only the first signature may certify a document. Sign without certifying it.")
        )


def _require_no_change(
    before: bytes, after: bytes, new: EmbeddedPdfSignature, signatures: list[EmbeddedPdfSignature]
) -> None:
    """Neither in what was signed, nor in the validation data that some tools then append."""
    from pyhanko.sign.validation.status import SignatureCoverageLevel

    from mam.core.signing.changes import first_change

    end = new.byte_range[2] + new.byte_range[3]
    signed = _reader(after[:end])
    change = first_change(_reader(before), signed, signed.embedded_regular_signatures[-1])
    if not change and end < len(after):
        change = first_change(signed, _reader(after))
        if not after.rstrip().endswith(b"%%EOF"):
            change = msg("the document's structure")
    covers = (one.evaluate_signature_coverage() for one in signatures)
    if not change and min(covers) < SignatureCoverageLevel.ENTIRE_REVISION:
        change = msg("an earlier signature")
    if change:
        raise Refused(
            msg(
                "The file changes more than the signature: %(what)s. "
                "Download it again, and sign it without editing.",
                what=change,
            )
        )


def _require_modest_stamp(before: bytes, new: EmbeddedPdfSignature) -> None:
    from pyhanko.sign.fields import enumerate_sig_fields

    old = _reader(before)
    stamps = spaces.stamps_of(new.reader.root, new.sig_field)
    for _, _, field in enumerate_sig_fields(old, with_name=new.field_name):
        if stamps == spaces.stamps_of(old.root, field.get_object()):
            return
    if sum(stamp.area for stamp in stamps) > MAX_STAMP_AREA:
        raise Refused(msg("The visible signature is too large: it could hide the text."))


def require_clear_of(pdf: bytes, names: set[str]) -> None:
    """Refuse a last signature whose stamp lies on one of the spaces with these names."""
    with _reading():
        last = signatures_in(pdf)[-1]
        stamps = spaces.stamps_of(last.reader.root, last.sig_field)
        kept = [space for name, space in spaces.marked(last.reader.root).items() if name in names]
    if any(space.share_under(stamp) > MAX_OVERLAP for space in kept for stamp in stamps):
        raise Refused(
            msg("The visible signature is on someone else's line. Put it above your own name.")
        )


def _reader(pdf: bytes) -> PdfFileReader:
    from pyhanko.pdf_utils.reader import PdfFileReader

    return PdfFileReader(BytesIO(pdf))


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except Refused:
        raise
    except Exception as error:
        # A damaged PDF or CMS structure surfaces as almost any built-in exception.
        raise Unreadable from error
