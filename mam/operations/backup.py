"""Writing the database, the stored files and the keys as one archive."""

import re
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

from django.apps import apps
from django.conf import settings
from django.core.files.storage import default_storage
from django.db import connection, transaction
from django.db.migrations.loader import MigrationLoader
from django.utils import timezone
from django.views.decorators.debug import sensitive_variables

import mam
from mam.core import audit, encryption, storage
from mam.core.errors import Refused
from mam.core.messages import msg, noop
from mam.core.models import AuditEvent, EvidencePack, StoredFile, User
from mam.core.private_files import written_whole
from mam.core.roles import ADMINS, require
from mam.core.signing import authority
from mam.operations import archive, encrypted, rotation, tables

MADE = audit.Action("core.backup.made", noop("Backup made"))
RESTORED = audit.Action("core.backup.restored", noop("Backup restored"))
SHORTEST_PASSPHRASE = 12
_STORED_PATH = re.compile(r"[0-9a-f]{2}/[0-9a-f]{64}")


@dataclass(frozen=True)
class Backup:
    path: Path
    sha256: str
    manifest: archive.Manifest
    # Stored files and encryption keys that were already missing or altered.
    spoilt: list[str]


@sensitive_variables("passphrase")
def backup_write(*, actor: User, output: Path, passphrase: str | None = None) -> Backup:
    require(actor, ADMINS)
    if passphrase is not None and len(passphrase) < SHORTEST_PASSPHRASE:
        raise Refused(
            msg("The passphrase needs %(count)s characters or more.", count=SHORTEST_PASSPHRASE)
        )
    now = timezone.now()
    if output.is_dir():
        ending = "-encrypted.zip" if passphrase else ".zip"
        output /= f"mam-{timezone.localtime(now):%Y%m%d-%H%M%S}{ending}"
    if output.exists():
        raise Refused(msg("%(path)s already exists, and is not replaced.", path=str(output)))
    manifest = archive.Manifest(
        version=mam.__version__,
        made_at=now,
        migrations=sorted(MigrationLoader(connection).graph.nodes),
    )
    with written_whole(output) as stream:
        with encrypted.writing(stream, passphrase) if passphrase else nullcontext(stream) as target:
            writer = archive.Writer(target, manifest)
            with writer.zip:
                spoilt = _fill(writer)
        stream.seek(0)
        sha256 = archive.sha256_of(stream)
    with transaction.atomic():
        audit.record(MADE, actor=actor, name=output.name, sha256=sha256, encrypted=bool(passphrase))
    return Backup(output, sha256, manifest, spoilt)


def last_backup() -> AuditEvent | None:
    return AuditEvent.objects.filter(action=MADE.code).order_by("pk").last()


def _fill(writer: archive.Writer) -> list[str]:
    # A failed import leaves files that no row names. They are backed up too, because `restore`
    # refuses a storage with files that the backup lacks. They are listed before the snapshot, so
    # that files stored later are not included.
    with storage.failures():
        leftovers = set(filter(_STORED_PATH.fullmatch, storage.paths()))
    with tables.snapshot():
        for name, table in tables.tables_of(apps).items():
            writer.add(archive.table_member(name), tables.dump(table))
            writer.manifest.tables[name] = archive.TableEntry(
                columns=tables.columns(table), last_id=tables.last_id(table)
            )
        files = {}
        for file in StoredFile.objects.iterator():
            leftovers.discard(file.path)
            if not file.disposed_at:
                files[file.path] = file.sha256
        packs = {pack.path: pack.sha256 for pack in EvidencePack.objects.exclude(sha256="")}
        encryption_keys = sorted(rotation.keys_in_use())
    # Files and keys are written before the rows that name them, and never change afterwards.
    files |= {path: sha256 for path, sha256 in packs.items() if default_storage.exists(path)}
    spoilt = [path for path, sha256 in files.items() if _add_file(writer, path) != sha256]
    for path in sorted(leftovers):
        _add_file(writer, path)
    for key in authority.key_files():
        writer.add(archive.KEYS + key.name, [key.read_bytes()])
    for name in encryption_keys:
        member = f"{archive.ENCRYPTION_KEYS}{name}.key"
        try:
            writer.add(member, [encryption.key_named(name).encode()])
        except Refused:
            spoilt.append(member)
    writer.add(archive.SECRET, [settings.SECRET_KEY.encode()])
    writer.finish()
    return spoilt


def _add_file(writer: archive.Writer, path: str) -> str | None:
    with storage.failures():
        try:
            with default_storage.open(path) as stream:
                return writer.add(archive.FILES + path, archive.parts_of(stream))
        except FileNotFoundError:
            return None
