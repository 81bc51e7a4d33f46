"""A backup's container: a zip whose manifest has the SHA-256 of every other member."""

import hashlib
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import IO, Annotated, Literal

from pydantic import BaseModel, StringConstraints

from mam.core.errors import Refused
from mam.core.messages import msg
from mam.operations import encrypted

MANIFEST = "manifest.json"
SECRET = "secret-key"
TABLES, FILES, KEYS = "tables/", "files/", "keys/"
ENCRYPTION_KEYS = "encryption-keys/"

# No part starts with a dot, so no name leads out of its folder.
Name = Annotated[str, StringConstraints(pattern=r"^\w[\w.-]*(/\w[\w.-]*)*$")]


class TableEntry(BaseModel):
    columns: list[str]
    last_id: int


class Manifest(BaseModel):
    format: Literal[1] = 1
    version: str
    made_at: datetime
    migrations: list[tuple[str, str]]
    tables: dict[str, TableEntry] = {}
    members: dict[Name, str] = {}

    def under(self, folder: str) -> dict[str, str]:
        """The hashes of a folder's members, by their names inside it."""
        return {
            name.removeprefix(folder): sha256
            for name, sha256 in self.members.items()
            if name.startswith(folder)
        }


def table_member(table: str) -> str:
    return f"{TABLES}{table}.jsonl"


class Writer:
    def __init__(self, stream: IO[bytes], manifest: Manifest) -> None:
        self.zip = zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1)
        self.manifest = manifest

    def add(self, name: str, parts: Iterable[bytes]) -> str:
        digest = hashlib.sha256()
        with self.zip.open(name, "w", force_zip64=True) as member:
            for part in parts:
                digest.update(part)
                member.write(part)
        self.manifest.members[name] = digest.hexdigest()
        return digest.hexdigest()

    def finish(self) -> None:
        self.zip.writestr(MANIFEST, self.manifest.model_dump_json(indent=1))


@contextmanager
def checked(
    path: Path, passphrase: Callable[[], str] = str
) -> Iterator[tuple[zipfile.ZipFile, Manifest]]:
    """Open a backup, having read all of it against its manifest.

    `passphrase` is called only if the backup is encrypted.
    """
    with path.open("rb") as stream:
        with _reading(path, MANIFEST):
            archive = zipfile.ZipFile(encrypted.opened(path, stream, passphrase))
            manifest = Manifest.model_validate_json(archive.read(MANIFEST))
        needed = {SECRET, *map(table_member, manifest.tables), *archive.namelist()} - {MANIFEST}
        # In the order written, so that each encrypted part is decrypted once.
        for name in [*manifest.members, *sorted(needed - manifest.members.keys())]:
            with _reading(path, name), archive.open(name) as member:
                if sha256_of(member) != manifest.members[name]:
                    raise zipfile.BadZipFile
        yield archive, manifest


def sha256_of(stream: IO[bytes]) -> str:
    digest = hashlib.sha256()
    for part in parts_of(stream):
        digest.update(part)
    return digest.hexdigest()


def parts_of(stream: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: stream.read(1024**2), b"")


@contextmanager
def _reading(path: Path, name: str) -> Iterator[None]:
    unreadable = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError)
    try:
        yield
    except (*unreadable, KeyError, ValueError) as error:
        raise Refused(
            msg(
                "%(path)s is damaged or is not a backup: %(name)s is missing or was altered. "
                "Nothing was restored.",
                path=str(path),
                name=name,
            )
        ) from error
