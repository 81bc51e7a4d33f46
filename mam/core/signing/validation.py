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
from mam.core.signing import authority, certificates, trust

if TYPE_CHECKING:
    from pyhanko.pdf_utils.reader import PdfFileReader
    from pyhanko.sign.validation import EmbeddedPdfSignature

SIGNING_USAGE = {"non_repudiation", "digital_signature"}
WEAK_DIGESTS = {"md2", "md5", "sha1"}
# In square points: a tenth of an A4 page. A larger stamp could pass for the page's own text.
MAX_STAMP_AREA = 50_000

# pyHanko logs a traceback for every untrusted or altered file, which here is an ordinary answer.
for _name in ("pyhanko.sign.validation", "pyhanko.sign.diff_analysis"):
    logging.getLogger(_name).setLevel(logging.CRITICAL)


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
        if new[0].docmdp_level or new[0].fieldmdp or "/Perms" in reader.root:
            raise Refused(
                msg("This signature locks the document. Sign without certifying or locking it.")
            )
        if not _only_signs(reader, base, new[0]) or not _ends_cleanly(after, new[0]):
            raise Refused(msg("The file changes more than the signature."))
        if _stamp_area(new[0]) > MAX_STAMP_AREA:
            raise Refused(msg("The visible signature is too large: it could hide the text."))
    return finding


def _only_signs(reader: PdfFileReader, base: int, new: EmbeddedPdfSignature) -> bool:
    from pyhanko.sign.diff_analysis import DEFAULT_DIFF_POLICY, DiffResult, ModificationLevel

    change = DEFAULT_DIFF_POLICY.review_file(reader, base)
    if not isinstance(change, DiffResult) or change.changed_form_fields - {new.field_name}:
        return False
    for signature in reader.embedded_regular_signatures:
        signature.compute_integrity_info()
        since = signature.diff_result
        if not isinstance(since, DiffResult):
            return False
        if since.modification_level > ModificationLevel.FORM_FILLING:
            return False
    return True


def _ends_cleanly(pdf: bytes, new: EmbeddedPdfSignature) -> bool:
    """After the signature may come only its validation data, which some tools append."""
    from pyhanko.sign.diff_analysis import DiffResult, ModificationLevel
    from pyhanko.sign.validation.status import SignatureCoverageLevel

    if new.coverage == SignatureCoverageLevel.ENTIRE_FILE:
        return True
    after = new.diff_result
    return (
        isinstance(after, DiffResult)
        and after.modification_level == ModificationLevel.LTA_UPDATES
        and pdf.rstrip().endswith(b"%%EOF")
    )


def _stamp_area(signature: EmbeddedPdfSignature) -> float:
    field = signature.sig_field
    kids = field["/Kids"] if "/Kids" in field else ()  # noqa: SIM401 (`get` leaves references)
    widgets = [field, *(kid.get_object() for kid in kids)]
    boxes = ([float(edge) for edge in widget["/Rect"]] for widget in widgets if "/Rect" in widget)
    return sum(abs((right - left) * (top - bottom)) for left, bottom, right, top in boxes)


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
