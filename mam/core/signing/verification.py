"""Whether a document is ours, unaltered and trusted.

An app makes its documents known with `@finder` in its `sealed` module.
"""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice

from django.utils import timezone

from mam.core.discovery import load_from_apps
from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.core.models import StoredFile
from mam.core.signing import authority, certificates, validation

# Far more revisions and signatures than any document of ours has.
MAX_CLUES = 100


@dataclass(frozen=True)
class Clues:
    """What may identify a document. Any one is enough."""

    # In capitals, with letters and digits only.
    code: str = ""
    # The SHA-256 of the file, and of each earlier revision inside it.
    hashes: frozenset[str] = frozenset()
    # `validation.fingerprint` of each signature in it.
    fingerprints: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Signed:
    """A signature on record."""

    fingerprint: str
    name: str
    method: str
    at: datetime


@dataclass(frozen=True)
class Document:
    title: str | Message
    code: str = ""
    # Oldest first.
    revisions: list[StoredFile] = field(default_factory=list)
    signatures: list[Signed] = field(default_factory=list)
    sealed_at: datetime | None = None
    correction: "Document | None" = None
    withdrawn_at: datetime | None = None


@dataclass(frozen=True)
class Verdict:
    """With no document, the file or code is not ours, and nothing else is judged."""

    document: Document | None = None
    unaltered: bool = False
    # The file starts with a revision of ours, and goes on.
    appended: bool = False
    # It is the document's last revision, and the seal is on it.
    final: bool = False
    sha256: str = ""
    signatures: list[tuple[Signed, validation.Finding]] = field(default_factory=list)

    @property
    def trusted(self) -> bool:
        return bool(self.signatures) and all(found.trusted for _, found in self.signatures)

    @property
    def expired(self) -> bool:
        now = timezone.now()
        return any(found.certificate.not_valid_after_utc < now for _, found in self.signatures)


Finder = Callable[[Clues], Document | None]
_FINDERS: list[Finder] = []


def finder(function: Finder) -> Finder:
    _FINDERS.append(function)
    return function


def verify_code(code: str) -> Verdict:
    """The verdict on the copy that is kept here."""
    code = re.sub(r"[^A-Z0-9]", "", code.upper())
    document = _find(Clues(code=code)) if code else None
    if document is None:
        return Verdict()
    last = document.revisions[-1]
    with suppress(OSError):
        if (verdict := _judge(document, last.read())).sha256 == last.sha256:
            return verdict
    return Verdict(document)


def verify_file(data: bytes) -> Verdict:
    """A file that is not ours never reaches the PDF parser."""
    contents = islice(re.finditer(rb"/Contents\s*<((?:[0-9a-fA-F]{2})++)>", data), MAX_CLUES)
    blobs = [bytes.fromhex(match[1].decode()) for match in contents]
    fingerprints = frozenset(hashlib.sha256(blob).hexdigest() for blob in blobs)
    if document := _find(Clues(hashes=_revision_hashes(data), fingerprints=fingerprints)):
        return _judge(document, data)
    if any(certificates.der(seal) in blob for seal in authority.seals() for blob in blobs):
        return _judge_by_seal(data)
    return Verdict()


def _find(clues: Clues) -> Document | None:
    load_from_apps("sealed")
    return next(filter(None, (find(clues) for find in _FINDERS)), None)


def _revision_hashes(data: bytes) -> frozenset[str]:
    marks = islice(re.finditer(rb"%%EOF", data), MAX_CLUES)
    # A revision ends at its mark, or after a line break of one or two bytes.
    ends = {mark.end() + extra for mark in marks for extra in range(3)} | {len(data)}
    running, start, hashes = hashlib.sha256(), 0, set()
    for end in sorted(ends):
        running.update(data[start:end])
        hashes.add(running.hexdigest())
        start = end
    return frozenset(hashes)


def _judge(document: Document, data: bytes) -> Verdict:
    sha256, last = hashlib.sha256(data).hexdigest(), document.revisions[-1]
    if all(sha256 != revision.sha256 for revision in document.revisions):
        appended = hashlib.sha256(data[: last.size]).hexdigest() == last.sha256
        return Verdict(document, appended=appended)
    recorded = {signed.fingerprint: signed for signed in document.signatures}
    signatures = []
    try:
        for signature in validation.signatures_in(data):
            signed = recorded[validation.fingerprint(signature)]
            signatures.append((signed, validation.examine(signature, signed.at)))
    except (validation.Unreadable, KeyError):
        return Verdict(document)
    if not all(found.intact for _, found in signatures):
        return Verdict(document)
    final = document.sealed_at is not None and sha256 == last.sha256
    return Verdict(document, unaltered=True, final=final, sha256=sha256, signatures=signatures)


def _judge_by_seal(data: bytes) -> Verdict:
    """A sealed PDF that no app keeps. Its date is believed, since the seal covers it."""
    title = msg("A document with the institution's seal")
    with suppress(Refused):
        for signature in validation.signatures_in(data)[-1:]:
            at = validation.claimed_time(signature) or timezone.now()
            found = validation.examine(signature, at)
            if found.intact and found.whole_file and found.certificate in authority.seals():
                signed = Signed(found.fingerprint, certificates.name_of(found.certificate), "", at)
                return Verdict(
                    Document(title, sealed_at=at),
                    unaltered=True,
                    final=True,
                    sha256=hashlib.sha256(data).hexdigest(),
                    signatures=[(signed, found)],
                )
    return Verdict(Document(title))
