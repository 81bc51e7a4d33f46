"""Filling an empty installation from a backup, whichever database made it."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from django.apps import apps
from django.conf import settings
from django.core.files import File
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor

from mam.core import audit, encryption, locks, storage, triggers
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.models import User
from mam.core.private_files import written_whole
from mam.core.signing import authority
from mam.delivery.services import destinations_pause_restored
from mam.operations import archive, tables
from mam.operations.archive import Manifest
from mam.operations.backup import RESTORED

_FILLED_BY_MIGRATE = {"django_content_type", "auth_permission"}


def backup_restore(path: Path, passphrase: Callable[[], str] = str) -> tuple[Manifest, str]:
    """Returns the manifest and the backup's secret key. An older backup is then migrated."""
    _require_no_rows()
    with archive.checked(path, passphrase) as (source, manifest):
        _require_no_other_files(manifest)
        registry = _migrate_to(manifest)
        is_current = registry is apps
        # What `undo` gathers is removed again unless the transaction commits.
        with ExitStack() as undo:
            with transaction.atomic():
                locks.hold("restore")
                _require_no_rows()
                triggers.remove()
                _load_tables(source, manifest, registry)
                if is_current:
                    triggers.install()
                _copy_files(source, manifest, undo)
                _copy_keys(source, manifest, undo)
                secret = source.read(archive.SECRET)
                _write_private(settings.DATA_DIR / archive.SECRET, secret)
            undo.pop_all()
    if not is_current:
        call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
    with transaction.atomic():
        system = User.objects.system()
        destinations_pause_restored(actor=system)
        audit.record(RESTORED, actor=system, name=path.name, made_at=manifest.made_at)
    return manifest, secret.decode()


def _require_no_rows() -> None:
    ours = tables.tables_of(apps)
    present = set(connection.introspection.table_names()) - _FILLED_BY_MIGRATE
    for name in sorted(ours.keys() & present):
        if ours[name]._base_manager.exists():
            raise Refused(
                msg(
                    "This installation is not empty (table %(name)s), so nothing was restored. "
                    "Use a new database and a new MAM_DATA_DIR.",
                    name=name,
                )
            )


def _require_no_other_files(manifest: Manifest) -> None:
    """The backup's own may be there: the database alone was moved, or a restore was killed."""
    with storage.failures():
        others = sorted(set(storage.paths()) - manifest.under(archive.FILES).keys())
    keys = manifest.under(archive.KEYS)
    for key in authority.key_files():
        with key.open("rb") as stream:
            if archive.sha256_of(stream) != keys.get(key.name):
                others.append(key.name)
    if others:
        raise Refused(
            msg(
                "This installation holds %(name)s, which is not in the backup, so nothing was "
                "restored. Use a new MAM_DATA_DIR and an empty file storage.",
                name=others[0],
            )
        )


def _migrate_to(manifest: Manifest) -> Any:
    """Give the database the tables that the backup had, and return their models."""
    executor = MigrationExecutor(connection)
    known, wanted = executor.loader.graph.nodes.keys(), set(manifest.migrations)
    if wanted - known:
        raise _other_version(manifest)
    if wanted == known:
        call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
        return apps
    if executor.loader.applied_migrations.keys() - wanted:
        raise Refused(
            msg("The backup is of an older version. Restore it before running migrate, not after.")
        )
    everything = executor.migration_plan(executor.loader.graph.leaf_nodes())
    plan = [step for step in everything if (step[0].app_label, step[0].name) in wanted]
    return executor.migrate([], plan=plan).apps


def _load_tables(source: ZipFile, manifest: Manifest, registry: Any) -> None:
    ours = tables.tables_of(registry)
    shape = {name: set(entry.columns) for name, entry in manifest.tables.items()}
    if shape != {name: set(tables.columns(table)) for name, table in ours.items()}:
        raise _other_version(manifest)
    for name, entry in manifest.tables.items():
        with source.open(archive.table_member(name)) as lines:
            tables.load(ours[name], entry.columns, lines)
        tables.continue_after(ours[name], entry.last_id)
    connection.check_constraints()
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute(f"ANALYZE {', '.join(map(connection.ops.quote_name, ours))}")


def _copy_files(source: ZipFile, manifest: Manifest, undo: ExitStack) -> None:
    with storage.failures():
        for path, sha256 in manifest.under(archive.FILES).items():
            if default_storage.exists(path):
                with default_storage.open(path) as stream:
                    if archive.sha256_of(stream) == sha256:
                        continue
            undo.callback(storage.discard, path)
            with source.open(archive.FILES + path) as member:
                content = File(member)
                content.size = source.getinfo(archive.FILES + path).file_size
                storage.put(path, content)


def _copy_keys(source: ZipFile, manifest: Manifest, undo: ExitStack) -> None:
    for name in manifest.under(archive.KEYS):
        if not (path := authority.folder() / name).exists():
            undo.callback(path.unlink, missing_ok=True)
            _write_private(path, source.read(archive.KEYS + name))
    for file in manifest.under(archive.ENCRYPTION_KEYS):
        # A house that keeps a key in the variable does not want it in the folder.
        if (name := Path(file).stem) not in encryption.in_variable():
            if not (path := encryption.path_of(name)).exists():
                undo.callback(path.unlink, missing_ok=True)
            _write_private(path, source.read(archive.ENCRYPTION_KEYS + file))


def _write_private(path: Path, data: bytes) -> None:
    path.parent.mkdir(mode=0o700, exist_ok=True)
    with written_whole(path) as stream:
        stream.write(data)


def _other_version(manifest: Manifest) -> Refused:
    return Refused(
        msg(
            "The backup was made by MaM %(version)s, whose tables this version does not know. "
            "Restore it with that version.",
            version=manifest.version,
        )
    )
