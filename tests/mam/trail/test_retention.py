from datetime import date, timedelta

import pytest
from django.core.files.storage import default_storage
from django.db import IntegrityError, connection, transaction
from django.utils import timezone

from committee.models import Attachment, Meeting
from mam.core import integrity, retention, storage, triggers
from mam.core.batches import open_batch
from mam.core.errors import NotAllowed, Refused
from mam.core.models import AuditEvent, LegalHold, StoredFile, least_retention
from tests.made_up import load
from tests.pages import listed, submit, url
from tests.pricing.sources import quotes_book as book

LONG_AGO = "stored_at = '2015-01-05 12:00:00', retain_until = '2020-01-05'"


@pytest.fixture
def batch(analyst):
    with open_batch(actor=analyst, kind="indices", name="Índices.csv", data=b"bytes") as batch:
        return batch


@pytest.fixture
def old(batch, tamper):
    """A file whose five years are over."""
    tamper(f"UPDATE core_storedfile SET {LONG_AGO}")
    triggers.install()
    return StoredFile.objects.get()


def hold(officer, file):
    return retention.hold_place(actor=officer, subject=file, files=[file], reason="Inquiry")


def dispose(officer, file):
    return retention.file_dispose(actor=officer, file=file, reason="Its time is over")


def refused_by_the_database(statement):
    connection.check_constraints()
    with pytest.raises(IntegrityError, match="kept unchanged"), transaction.atomic():
        connection.cursor().execute(statement)


def test_five_years_are_never_cut_short(batch):
    assert least_retention(date(2025, 2, 11)) == date(2030, 2, 11)
    assert least_retention(date(2024, 2, 29)) == date(2029, 3, 1)
    assert (batch.file.retain_until - timezone.localdate()).days >= 5 * 365 + 1


def test_using_the_bytes_again_extends_and_never_shortens(old, officer):
    assert storage.store(b"bytes").retain_until == least_retention()
    later = least_retention() + timedelta(400)
    retention.retention_extend(actor=officer, file=old, until=later, reason="Contract")
    assert storage.store(b"bytes").retain_until == later


@pytest.mark.parametrize(("days", "cause"), [(0, "only be put later"), (20_000, "50 years")])
def test_an_extension_must_be_later_and_plausible(batch, officer, days, cause):
    until = batch.file.retain_until + timedelta(days)
    with pytest.raises(Refused, match=cause):
        retention.retention_extend(actor=officer, file=batch.file, until=until, reason="x")


def test_only_compliance_acts_and_with_a_reason(old, officer, person):
    placed, until = hold(officer, old), least_retention()
    for actor, reason, error in (
        (person("analyst", "admin", "member"), "x", NotAllowed),
        (officer, " ", Refused),
    ):
        for service, more in (
            (retention.retention_extend, {"file": old, "until": until}),
            (retention.hold_place, {"subject": old, "files": [old]}),
            (retention.hold_lift, {"hold": placed}),
            (retention.file_dispose, {"file": old}),
        ):
            with pytest.raises(error, match=r"role|reason"):
                service(actor=actor, reason=reason, **more)


def test_a_file_within_its_time_cannot_go(batch, officer):
    with pytest.raises(Refused, match="must be kept until"):
        dispose(officer, batch.file)
    for change in ("retain_until = '2020-01-01'", "disposed_at = stored_at", "size = 1"):
        refused_by_the_database(f"UPDATE core_storedfile SET {change}")
    refused_by_the_database("DELETE FROM core_storedfile")
    if connection.vendor == "postgresql":
        refused_by_the_database("TRUNCATE core_storedfile CASCADE")
    assert batch.file.read() == b"bytes"


def test_every_hold_must_be_lifted(old, officer):
    for placed in [hold(officer, old), hold(officer, old)]:
        with pytest.raises(Refused, match="legal hold"):
            dispose(officer, old)
        refused_by_the_database("UPDATE core_storedfile SET disposed_at = stored_at")
        refused_by_the_database("DELETE FROM core_heldfile")
        retention.hold_lift(actor=officer, hold=placed, reason="Closed")
    refused_by_the_database("UPDATE core_legalhold SET lift_reason = 'Another story'")
    assert dispose(officer, old).disposed_at
    assert list(integrity.verify())


def test_disposal_leaves_the_row_the_hash_and_an_event(old, batch, officer, client):
    assert listed(client, url("trail:files"), "Belongs to", status="ended") == ["Índices.csv"]
    page = url("trail:file_dispose", old)
    assert submit(client, page, reason="Over").status_code == 200
    assert default_storage.exists(old.path)
    submit(client, page, reason="Over", confirmed="on")
    assert not default_storage.exists(old.path)
    assert AuditEvent.objects.latest("pk").details["sha256"] == StoredFile.objects.get().sha256
    assert "Disposals on record: 1" in " ".join(map(str, integrity.verify()))
    for address in (url("files:download", batch), url("trail:file_download", old)):
        assert "Compliance disposed of this file" in client.get(address).text
    assert storage.store(b"bytes").read() == b"bytes"
    assert StoredFile.objects.get().retain_until == least_retention()
    assert list(integrity.verify())


def test_a_failed_erasure_can_be_finished(old, officer, monkeypatch):
    def fail(path):
        raise PermissionError("read-only")

    with monkeypatch.context() as patch:
        patch.setattr(default_storage, "delete", fail)
        with pytest.raises(Refused, match="erasing failed"):
            dispose(officer, old)
    dispose(officer, old)
    assert not default_storage.exists(old.path)
    assert AuditEvent.objects.filter(action=retention.DISPOSED.code).count() == 1


def test_a_meetings_hold_takes_its_files_now_and_later(batch, officer, client):
    meeting = Meeting.objects.create(
        year=2025, number=1, starts_at=timezone.now(), called_by=officer, secretary=officer
    )

    def attach(name):
        file = storage.store(name.encode())
        Attachment.objects.create(meeting=meeting, file=file, name=name, added_by=officer)

    attach("before.pdf")
    submit(client, url("trail:meeting_hold"), meeting=meeting.pk, reason="Inquiry")
    attach("after.pdf")
    files = url("trail:files")
    held = ["after.pdf · Meeting 1/2025", "before.pdf · Meeting 1/2025"]
    assert listed(client, files, "Belongs to", status="held") == held
    assert listed(client, files, "Belongs to", q="indices") == ["Índices.csv"]
    assert "Inquiry" in client.get(files).text
    submit(client, url("trail:hold_lift", LegalHold.objects.get()), reason="Closed")
    assert listed(client, files, "Status", kind="attachment") == ["Retained", "Retained"]


@pytest.mark.parametrize(
    ("statement", "named"),
    [
        ("UPDATE core_storedfile SET retain_until = '2021-01-01'", "retention of Índices.csv"),
        ("UPDATE core_storedfile SET disposed_at = stored_at", "retention of Índices.csv"),
        ("UPDATE core_legalhold SET lifted_at = placed_at", "Legal hold"),
        ("DELETE FROM core_heldfile", "Legal hold"),
    ],
)
def test_retention_changed_past_the_triggers_is_found(old, officer, tamper, statement, named):
    retention.retention_extend(actor=officer, file=old, until=date(2022, 1, 1), reason="x")
    hold(officer, old)
    list(integrity.verify())
    tamper(statement)
    with pytest.raises(integrity.Altered, match=named):
        list(integrity.verify())


def test_a_file_that_many_quotes_cite_lists_a_few_and_counts_the_rest(client, officer):
    book.set_up()
    rows = (f"2025-01-{day:02d};{who};CDB-A;14" for day in range(6, 16) for who in book.BROKERS)
    file = load("\n".join(["data;contribuidor;codigo;taxa", *rows])).file
    client.force_login(officer)
    assert "(+30)" in client.get(url("trail:files")).text
    page = client.get(file.get_absolute_url())
    assert [owner.kind for owner in page.context["owners"]].count("Quote evidence") == 20
    assert "Other records that keep it</dt><dd>10<" in page.text


def test_holds_are_listed_and_exported_after_they_are_lifted(old, officer, analyst, client):
    standing, ended = hold(officer, old), hold(officer, old)
    submit(client, url("trail:hold_lift", ended), reason="Closed")
    page = url("trail:holds")
    assert listed(client, page, "Status") == ["Lifted", "On legal hold"]
    assert listed(client, page, "Why it was lifted", status="lifted") == ["Closed"]
    assert listed(client, page, "Subject", status="held") == ["Índices.csv"]
    assert url("trail:hold_lift", standing) in client.get(page).text
    client.force_login(analyst)
    assert url("trail:hold_lift", standing) not in client.get(page).text


def test_the_trail_shortens_a_hash_and_a_reason_except_in_its_export(old, officer, client):
    reason, trail = "An inquiry. " * 30 + "The end.", url("trail:events")
    retention.hold_place(actor=officer, subject=old, files=[old], reason=reason)
    page = client.get(trail).text
    assert f"File {old.sha256[:10]}…" in page
    assert "The end." not in page
    assert reason in listed(client, trail, "reason")
    assert old.sha256 in listed(client, trail, "subject")
