"""What `backup` and `restore` refuse. Whole round trips are in `tests/system`."""

import json
import zipfile
from concurrent.futures import ThreadPoolExecutor
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.db import connections

from mam.core import integrity, storage
from mam.core.batches import open_batch
from mam.core.models import AuditEvent, Batch, User
from mam.operations import tables
from tests.made_up import load

pytestmark = pytest.mark.django_db(transaction=True)


def command(*args):
    call_command(*map(str, args), stdout=StringIO())


def empty(bucket):
    call_command("flush", interactive=False)
    bucket.objects.clear()


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(members.pop("manifest.json"))
    change(members, manifest)
    with zipfile.ZipFile(copy := path.with_name("copy.zip"), "w") as archive:
        for name, data in (members | {"manifest.json": json.dumps(manifest)}).items():
            archive.writestr(name, data)
    return copy


@pytest.fixture
def batch():
    return load("fundo;cnpj\nAlfa Fictício;")


def test_work_goes_on_during_a_backup_and_stays_out_of_it(batch, bucket, tmp_path, monkeypatch):
    def import_meanwhile():
        load("fundo;cnpj\nBeta Fictício;")
        connections.close_all()

    def dump(table, real=tables.dump):
        if table is Batch:
            with ThreadPoolExecutor() as elsewhere:
                elsewhere.submit(import_meanwhile).result()
        return real(table)

    monkeypatch.setattr(tables, "dump", dump)
    command("backup", "--output", path := tmp_path / "backup.zip")
    assert Batch.objects.count() == 2

    empty(bucket)
    command("restore", path)

    assert [one.file.path for one in Batch.objects.all()] == [batch.file.path] == [*bucket.objects]
    assert list(integrity.verify())


def test_the_database_moves_alone_after_an_interrupted_import(batch, bucket, tmp_path):
    interrupted = open_batch(actor=batch.actor, kind=batch.kind, name="cut.csv", data=b"cut")
    with pytest.raises(KeyboardInterrupt), interrupted:
        raise KeyboardInterrupt
    assert len(list(storage.paths())) == 2
    command("backup", "--output", path := tmp_path / "backup.zip")

    call_command("flush", interactive=False)
    command("restore", path)

    assert Batch.objects.get() == batch
    assert list(integrity.verify())


def test_a_backup_replaces_nothing_and_names_a_lost_file(batch, bucket, tmp_path):
    bucket.delete(batch.file.path)

    with pytest.raises(CommandError, match=batch.file.path):
        command("backup", "--output", path := tmp_path / "backup.zip")
    with pytest.raises(CommandError, match="already exists"):
        command("backup", "--output", path)

    assert zipfile.is_zipfile(path)


def test_a_restore_refuses_what_it_cannot_trust(batch, bucket, tmp_path):
    command("backup", "--output", path := tmp_path / "backup.zip")
    file, whole = f"files/{batch.file.path}", path.read_bytes()
    empty(bucket)

    def refused(archive, cause):
        with pytest.raises(CommandError, match=cause):
            command("restore", archive)
        assert not (User.objects.exists() or AuditEvent.objects.exists())

    def rename(members, manifest):
        members["files/../x"] = members.pop(file)
        manifest["members"]["files/../x"] = manifest["members"].pop(file)

    for data in (b"", whole[:-30], whole[:100] + bytes(200) + whole[300:]):
        (tmp_path / "damaged.zip").write_bytes(data)
        refused(tmp_path / "damaged.zip", "is damaged")
    for change, cause in [
        (lambda members, _: members.update({file: b"other"}), f"{file} is missing or was altered"),
        (lambda members, _: members.pop(file), f"{file} is missing"),
        (lambda members, _: members.update({"keys/more.pem": b""}), "keys/more.pem"),
        (rename, "manifest.json"),
        (lambda _, manifest: manifest["migrations"].append(["core", "9999"]), "does not know"),
        (lambda _, manifest: manifest["tables"].pop("core_batch"), "does not know"),
    ]:
        refused(rewritten(path, change), cause)
    assert not bucket.objects

    bucket.objects["ab/another"] = b"Of another installation"
    refused(path, "ab/another, which is not in the backup")
