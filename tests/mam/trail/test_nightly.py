"""The nightly integrity check, and a full one that is interrupted."""

from datetime import timedelta

import pytest
from django.core.files.storage import default_storage
from django.core.management import CommandError, call_command
from django.utils import timezone

from mam import tasks
from mam.core import digests, integrity, rotation
from mam.core.messages import msg
from mam.core.models import AuditEvent, Batch, IntegrityCheck, StoredFile, User
from mam.trail import bookmarks, checks
from tests.made_up import load
from tests.pages import listed, url

NIGHTS = 4


@pytest.fixture
def night(book, monkeypatch):
    """Runs the schedule's check some days after the one before. The first is a day from now."""
    for module in (rotation, bookmarks):
        monkeypatch.setattr(module, "NIGHTS", NIGHTS)
    monkeypatch.setattr(rotation, "_PAGE", 3)
    now, ahead = timezone.now, [timedelta()]
    monkeypatch.setattr(timezone, "now", lambda: now() + ahead[0])

    def run(days=1):
        ahead[0] += timedelta(days)
        tasks.integrity_check()
        return checks.last_check()

    return run


@pytest.fixture
def read(monkeypatch):
    """The ids of the batches whose rows are hashed."""
    ids, of_batch = [], digests.of_batch
    monkeypatch.setattr(digests, "of_batch", lambda pk: ids.append(pk) or of_batch(pk))
    return ids


def batch_ids():
    return sorted(Batch.objects.values_list("pk", flat=True))


def test_the_nights_read_what_is_new_and_each_old_record_once(night, read, analyst_client):
    old, first = batch_ids(), night()
    assert (first.is_full, sorted(read)) == (True, old)
    new = load("serie;data;valor\nCDI;2020-01-02;4,4").pk
    read.clear()
    check = night()
    assert (check.is_full, check.oldest_reading) == (False, first.oldest_reading)
    assert new in read and not set(old) <= set(read)
    for _ in range(NIGHTS - 1):
        last = night()
    assert sorted(pk for pk in read if pk != new) == old
    assert last.oldest_reading.date() == check.finished_at.date()
    assert AuditEvent.objects.latest("pk").details["full"] is False
    analyst_client.force_login(User.objects.get(pk=analyst_client.session["_auth_user_id"]))
    page = url("trail:integrity")
    assert "The oldest reading is of" in analyst_client.get(page).text
    assert listed(analyst_client, page, "Kind") == ["Nightly check"] * NIGHTS + ["Full check"]


def test_missed_nights_are_made_up(night, read):
    night()
    read.clear()
    assert not night(NIGHTS - 1).is_full and not night().is_full
    assert sorted(read) == batch_ids()
    assert night(NIGHTS).is_full


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE audit_event SET reason = 'x' WHERE id = 2",
        "DELETE FROM audit_event WHERE id = 2",
        "DELETE FROM marketdata_publishedprice WHERE code = 'GAMA11'",
    ],
)
def test_an_old_record_that_was_altered_is_found_within_the_stated_nights(night, tamper, statement):
    night()
    tamper(statement)
    assert any(night().failure for _ in range(NIGHTS))


def test_a_fault_stays_reported_until_it_is_gone(night, tamper):
    night()
    path = StoredFile.objects.earliest("pk").path
    default_storage.save("kept", default_storage.open(path))
    default_storage.delete(path)
    assert any(night().failure for _ in range(NIGHTS))
    assert path in str(night().failure)
    tamper("DELETE FROM core_integritycheck WHERE failure IS NOT NULL")
    assert path in str(night().failure)
    default_storage.save(path, default_storage.open("kept"))
    assert [(one.succeeded, one.is_full) for one in (night(), night())] == [
        (True, True),
        (True, False),
    ]


def test_an_edited_bookmark_counts_as_none(night, tamper):
    night()
    tamper("UPDATE core_integritycheck SET bookmark = replace(bookmark, '\"20', '\"21')")
    assert night().is_full


def test_a_check_that_knows_nothing_of_shares_runs_whole_each_night(night, monkeypatch):
    night()
    monkeypatch.setattr(integrity, "_CHECKS", [])
    integrity.check(lambda: msg("Nothing changed, so nothing was stored."))
    check = night()
    assert not check.is_full and "Nothing changed" in str(check.passed[0])


def test_a_full_check_goes_on_from_where_it_stopped(book, read, analyst, analyst_client, capsys):
    call_command("verify_audit")
    whole, page = capsys.readouterr().out, url("trail:integrity")
    assert not IntegrityCheck.objects.exists()
    read.clear()
    check = checks.check_open(actor=analyst)
    while len(read) < 2:
        assert checks.check_run(check.pk, seconds=0)
    assert "Records read in it: 2 of" in analyst_client.get(page).text
    with pytest.raises(CommandError, match="under way"):
        call_command("verify_audit", "--resume")

    def press_control_c(reading):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        checks.check_run(check.pk, show=press_control_c)
    assert "go on from where it stopped" in analyst_client.get(page).text
    call_command("verify_audit", "--resume")
    assert (capsys.readouterr().out, sorted(read)) == (whole, batch_ids())
    assert checks.last_check().succeeded and checks.last_check().is_full
