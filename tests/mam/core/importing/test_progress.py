import threading
from datetime import timedelta
from io import StringIO

import pytest
import time_machine
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.utils import timezone

from mam.core import progress
from mam.core.importing import all_layouts, import_file
from mam.core.models import Batch, Upload
from mam.files import upload_pages, upload_progress, uploads
from tests.mam.core.importing.test_pages import CDI, upload

POLL = {"HX-Request": "true"}


def staged(analyst, *contents):
    files = [ContentFile(data, f"{n}.csv") for n, data in enumerate(contents)]
    return uploads.upload_open(actor=analyst, files=files, day=None)


@pytest.mark.django_db(transaction=True)
def test_progress_shows_while_the_import_holds_the_write_lock(
    analyst_client, settings, monkeypatch
):
    layout, published = all_layouts()["indices"], threading.Event()
    store, publish, release = layout.store, upload_progress.publish, threading.Event()

    def slow_store(*args):
        store(*args)
        release.wait(60)

    def telling_publish(upload, state):
        stored = state.storing and state.rows
        publish(upload, state)
        if stored:
            published.set()

    monkeypatch.setattr(layout, "store", slow_store)
    monkeypatch.setattr(upload_progress, "publish", telling_publish)
    monkeypatch.setattr(upload_pages, "INSTANT_BYTES", 0)
    settings.TASK_THREADS, before = True, set(threading.enumerate())
    try:
        url = upload(analyst_client, cdi=CDI).redirect_chain[-1][0]
        assert published.wait(60)
        assert "cdi.csv: storing. Rows so far: 1" in analyst_client.get(url, headers=POLL).text
    finally:
        release.set()
        for thread in set(threading.enumerate()) - before:
            thread.join(60)
    assert analyst_client.get(url, headers=POLL)["HX-Refresh"] == "true"
    assert analyst_client.get(url).url == Batch.objects.get().get_absolute_url()


def test_an_import_that_died_says_so_and_a_second_delivery_imports_nothing(
    analyst, analyst_client, monkeypatch
):
    sent, attempt = staged(analyst, CDI, CDI.replace(b"11/", b"12/")), uploads.try_import

    def die_on_the_second(**arguments):
        if Batch.objects.exists():
            raise SystemExit
        return attempt(**arguments)

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(uploads, "try_import", die_on_the_second)
        uploads.upload_run(sent.pk)
    assert "<progress" in analyst_client.get(sent.get_absolute_url()).text
    with time_machine.travel(timezone.now() + timedelta(minutes=1)):
        page = analyst_client.get(sent.get_absolute_url()).text
    assert "was interrupted" in page and "Rows imported: 1" in page and "Send it again" in page
    uploads.upload_run(sent.pk)
    assert Batch.objects.count() == 1


def test_an_upload_that_no_worker_took_in_time_is_not_imported_later(analyst, analyst_client):
    sent = staged(analyst, CDI)
    with time_machine.travel(timezone.now() + timedelta(minutes=1)):
        assert "was interrupted" in analyst_client.get(sent.get_absolute_url()).text
        uploads.upload_run(sent.pk)
    assert not Batch.objects.exists()


def test_a_worker_that_stood_still_does_not_import_over_a_correction(analyst, monkeypatch):
    sent, attempt = staged(analyst, CDI), uploads.try_import

    def stand_still(**arguments):
        with time_machine.travel(timezone.now() + timedelta(minutes=5)):
            import_file(actor=analyst, name="right.csv", data=CDI + b"\n")
            return attempt(**arguments)

    monkeypatch.setattr(uploads, "try_import", stand_still)
    uploads.upload_run(sent.pk)
    assert Batch.objects.get().name == "right.csv"


def test_only_the_sender_sees_an_upload(analyst, client, person):
    sent = staged(analyst, b"a;b\nc;d\n")
    uploads.upload_run(sent.pk)
    client.force_login(person("analyst"))
    assert client.get(sent.get_absolute_url()).status_code == 404
    assert client.get(f"/files/match/{sent.parts.get().pk}/").status_code == 404


def test_only_a_file_that_may_be_matched_is_kept_and_only_for_a_day(analyst):
    sent = staged(analyst, CDI, b"", b"a;b\nc;d\n")
    paths = [part.path for part in sent.parts.order_by("pk")]
    uploads.upload_run(sent.pk)
    assert list(map(default_storage.exists, paths)) == [False, False, True]
    with time_machine.travel(timezone.now() + timedelta(hours=25)):
        staged(analyst)
    assert not default_storage.exists(paths[2])
    assert not Upload.objects.filter(pk=sent.pk).exists()


def test_the_percentage_follows_the_rows(analyst):
    assert progress.Progress(done=0.5, share=0.5, rows=50, expected=100).percent == 62
    with progress.watch(lambda state: None) as state:
        import_file(actor=analyst, name="cdi.csv", data=CDI)
    assert (state.storing, state.rows, state.percent) == (True, 1, 99)


def test_each_file_counts_by_its_size(analyst, monkeypatch):
    seen = []
    monkeypatch.setattr(uploads, "_import", lambda *_: seen.append(progress.current().percent))
    uploads.upload_run(staged(analyst, b"a" * 25, b"b" * 25, b"c" * 150).pk)
    assert seen == [0, 12, 25]


def test_a_terminal_gets_a_bar(db, tmp_path, monkeypatch):
    class Terminal(StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    (path := tmp_path / "cdi.csv").write_bytes(CDI)
    out, terminal = StringIO(), Terminal()
    monkeypatch.setattr("sys.stderr", terminal)
    call_command("import_files", path, stdout=out)
    assert "0%" in terminal.getvalue()
    assert "Rows imported: 1" in out.getvalue() and "\x1b" not in out.getvalue()
