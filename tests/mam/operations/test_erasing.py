"""Disposal on a bucket that keeps versions, the bytes of failed imports, and large downloads."""

import hashlib
import threading
from datetime import timedelta

import pytest
import time_machine
from django.core.files.base import ContentFile
from django.core.files.storage import storages
from django.db import connection, transaction
from django.utils import timezone

from mam.core import integrity, leftovers, limits, storage, triggers
from mam.core.batches import open_batch
from mam.core.models import AuditEvent, StoredFile
from mam.files import uploads
from mam.operations import health
from mam.tasks import storage_sweep
from tests.mam.core.conftest import tamper  # noqa: F401
from tests.mam.trail.test_retention import LONG_AGO, dispose, hold
from tests.pages import submit, url


@pytest.fixture
def bucket(settings):
    backend = {"BACKEND": "tests.mam.operations.bucket.VersionedBucket"}
    settings.STORAGES = settings.STORAGES | {"default": backend}
    return storages["default"]


@pytest.fixture
def officer(person, client):
    client.force_login(officer := person("compliance"))
    return officer


@pytest.fixture
def old(db, bucket, tamper, django_capture_on_commit_callbacks):  # noqa: F811
    """A file whose five years are over, and which was written twice."""
    with django_capture_on_commit_callbacks(execute=True):
        storage.put(storage.store(b"bytes").path, ContentFile(b"bytes"))
    tamper(f"UPDATE core_storedfile SET {LONG_AGO}")
    triggers.install()
    return StoredFile.objects.get()


def fail_to_import(actor, data):
    with pytest.raises(KeyError), open_batch(actor=actor, kind="indices", name="a", data=data) as b:
        raise KeyError
    return b.file


def sweep_after(**delay):
    with time_machine.travel(timezone.now() + timedelta(**delay)):
        storage_sweep()


def actions():
    ours = AuditEvent.objects.filter(action__regex="retention|leftover").order_by("pk")
    return [event.action.rpartition(".")[2] for event in ours]


def test_disposal_erases_every_version_and_marker_and_no_other_file(old, officer, bucket):
    bucket.save(f"{old.path}.note", ContentFile(b"another"))
    assert len(bucket.versions) == 5
    dispose(officer, old)
    assert [one.object_key for one in bucket.versions] == [f"mam/{old.path}.note"]


def test_a_locked_version_is_reported_until_it_can_be_erased(old, officer, bucket, client):
    locked = next(one for one in bucket.versions if one.size)
    locked.is_locked = True
    bucket.delete(old.path)
    page = submit(client, url("trail:file_dispose", old), reason="Over", confirmed="on")
    assert f"still holds the versions {locked.id} of" in page.text and "object lock" in page.text
    assert [one for one in bucket.versions if one.size] == [locked]
    assert bucket.versions[-1].size is None
    assert "Finish erasing" in client.get(url("trail:file", old)).text

    locked.is_locked = False
    dispose(officer, old)
    assert not bucket.versions and "Finish erasing" not in client.get(url("trail:file", old)).text
    assert actions() == ["disposed", "not_erased", "erased"]
    assert list(integrity.verify())


def test_uploads_and_health_checks_leave_no_versions(analyst, bucket):
    uploads.upload_keep(actor=analyst, files=[ContentFile(b"bytes", "a.csv")])
    assert health.examine()[2].state != health.FAILED
    sweep_after(hours=25)
    assert not bucket.versions


def test_only_a_failed_imports_bytes_are_removed_and_only_after_a_day(
    old, analyst, officer, bucket
):
    hold(officer, old)
    failed = fail_to_import(analyst, b"failed")
    fail_to_import(analyst, b"sent again")
    again = storage.store(b"sent again")
    # As after a row was tampered with, or the database was put back to an earlier day.
    path = StoredFile(sha256=hashlib.sha256(b"evidence").hexdigest()).path
    unnamed = bucket.save(path, ContentFile(b"evidence"))
    fail_to_import(analyst, b"evidence")

    sweep_after(hours=23)
    assert failed.path in bucket.objects and not actions()
    sweep_after(hours=25)
    sweep_after(hours=26)

    assert set(bucket.objects) == {old.path, again.path, unnamed}
    assert not storage.has_bytes(failed.path) and actions() == ["removed"]
    assert AuditEvent.objects.latest("pk").details == {"sha256": failed.sha256}


def test_a_locked_leftover_is_logged_and_tried_again(analyst, bucket, caplog):
    failed = fail_to_import(analyst, b"failed")
    (locked := bucket.versions[-1]).is_locked = True
    sweep_after(hours=25)
    assert f"{failed.path} stays" in caplog.text and not actions()
    locked.is_locked = False
    sweep_after(hours=50)
    assert not bucket.versions and actions() == ["removed"]


@pytest.mark.services
@pytest.mark.django_db(transaction=True)
def test_the_sweep_waits_for_an_import_in_progress(monkeypatch):
    monkeypatch.setattr(leftovers, "DELAY", timedelta(0))

    def sweep():
        leftovers.leftovers_remove()
        connection.close()

    with transaction.atomic():
        file = storage.store(b"slow")
        (sweeper := threading.Thread(target=sweep)).start()
        sweeper.join(0.3)
        assert sweeper.is_alive()
    sweeper.join()
    assert file.read() == b"slow" and not actions()


@pytest.mark.parametrize("size", [5, limits.MB + 1])
def test_a_download_is_checked_first_and_streamed_if_large(officer, client, size):
    file = storage.store(data := b"x" * size)
    response = client.get(address := url("trail:file_download", file))
    assert response.streaming == (size > limits.MB) and b"".join(response) == data
    assert response["Content-Length"] == str(size)
    assert response["Content-Disposition"] == f'attachment; filename="{file.sha256}"'

    storage.put(file.path, ContentFile(data[:-1] + b"y"))
    assert "was altered" in client.get(address).text
