"""A zip that is written as a stream, and closed with a signed list of its files' hashes."""

import hashlib
import zipfile
from collections.abc import Iterable
from pathlib import PurePosixPath
from typing import IO

from django.utils import timezone
from django.utils.text import slugify

from mam.core import signing

MANIFEST = "MANIFEST.sha256"
SIGNATURE = "MANIFEST.p7s"
ROOT_CERTIFICATE = "root.pem"


class Archive:
    def __init__(self, output: IO[bytes]) -> None:
        self.zip = zipfile.ZipFile(output, "w")
        self.hashes: dict[str, str] = {}

    def add(self, name: str, parts: Iterable[bytes]) -> str:
        """Write one file, and return its SHA-256."""
        entry = zipfile.ZipInfo(name, timezone.localtime().timetuple()[:6])
        entry.compress_type, entry.external_attr = zipfile.ZIP_DEFLATED, 0o644 << 16
        digest = hashlib.sha256()
        with self.zip.open(entry, "w", force_zip64=True) as stream:
            for part in parts:
                digest.update(part)
                stream.write(part)
        self.hashes[name] = digest.hexdigest()
        return self.hashes[name]

    def seal(self) -> None:
        self.add(ROOT_CERTIFICATE, [signing.root_certificate_pem()])
        lines = (f"{digest}  {name}\n" for name, digest in sorted(self.hashes.items()))
        manifest = "".join(lines).encode()
        self.add(MANIFEST, [manifest])
        self.add(SIGNATURE, [signing.sign_detached(manifest)])


def safe_name(name: str) -> str:
    """Someone's file name, as one that unzips anywhere and needs no escaping in the manifest."""
    path = PurePosixPath(name)
    stem, suffix = slugify(path.stem)[:80] or "file", slugify(path.suffix)[:10]
    return f"{stem}.{suffix}" if suffix else stem
