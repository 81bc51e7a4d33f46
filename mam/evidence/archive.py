"""A zip that is written as a stream, and closed with a signed list of its files' hashes."""

import hashlib
import json
import zipfile
from collections.abc import Iterable
from pathlib import PurePosixPath
from typing import IO, Any

from django.db.models import QuerySet
from django.utils import timezone
from django.utils.text import slugify

from mam.core import audit, signing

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

    def add_json(self, name: str, content: dict[str, Any]) -> None:
        plain = json.loads(audit.canonical(content))
        self.add(name, [json.dumps(plain, ensure_ascii=False, indent=1).encode()])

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


def records(rows: QuerySet[Any]) -> list[dict[str, Any]]:
    """Every column, with the name of each record that it points to beside that record's id."""
    fields = [field for field in rows.model._meta.concrete_fields if field.name != "search"]
    links = [field.name for field in fields if field.is_relation]
    return [
        {field.attname: getattr(record, field.attname) for field in fields}
        | {name: str(getattr(record, name) or "") for name in links}
        for record in rows.select_related(*links).order_by("pk")
    ]
