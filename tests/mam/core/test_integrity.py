from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
from django.core.files.storage import default_storage
from django.core.management import CommandError, call_command
from django.urls import reverse

from mam.core import audit, integrity
from mam.core.batches import batch_void, open_batch
from mam.core.models import AuditEvent


@pytest.fixture
def files(analyst):
    """Four events: three files, and the voiding of the last."""
    batches = []
    for name in ("a.csv", "b.csv", "c.csv"):
        with open_batch(actor=analyst, kind="indices", name=name, data=name.encode()) as batch:
            batches.append(batch)
    batch_void(actor=analyst, batch=batch, reason="Wrong day")
    return batches


def first_fault():
    with pytest.raises(integrity.Altered) as caught:
        list(integrity.verify())
    return str(caught.value)


def test_an_untouched_record_passes(files, capsys):
    call_command("verify_audit")
    assert "4 events intact" in "".join(capsys.readouterr())


@pytest.mark.parametrize(
    "change",
    [
        "reason = 'x'",
        "actor_name = 'x'",
        "data = '{}'",
        "action = 'x'",
        "subject_label = 'x'",
        "search = ''",
        "at = '2020-01-01 00:00:00'",
    ],
)
def test_an_altered_event_is_named(files, tamper, change):
    tamper(f"UPDATE audit_event SET {change} WHERE id = 2")
    assert first_fault() == "Audit event 2 was altered."


@pytest.mark.parametrize(("number", "named"), [(2, 3), (4, 4)])
def test_an_event_altered_along_with_its_hash_breaks_the_chain(files, tamper, number, named):
    event = AuditEvent.objects.get(pk=number)
    event.reason = "x"
    forged = audit.event_hash(event)
    tamper(f"UPDATE audit_event SET reason = 'x', hash = '{forged}' WHERE id = {number}")
    assert first_fault() == f"Audit event {named} was altered."


@pytest.mark.parametrize(("where", "named"), [("id = 1", 1), ("id = 2", 2), ("id > 2", 3)])
def test_removed_or_cut_events_are_named(files, tamper, where, named):
    tamper(f"DELETE FROM audit_event WHERE {where}")
    assert first_fault() == f"Audit event {named} was removed or moved."


def test_reordered_events_are_named(files, tamper):
    moves = [(2, 9), (3, 2), (9, 3)]
    tamper(*(f"UPDATE audit_event SET id = {new} WHERE id = {old}" for old, new in moves))
    assert first_fault() == "Audit event 2 was altered."


def test_a_cut_that_takes_the_head_too_is_found(files, tamper):
    tamper("DELETE FROM audit_event WHERE id = 4", "DELETE FROM audit_head")
    assert first_fault() == "The head of the audit chain was altered."


@pytest.mark.parametrize("spoil", [Path.unlink, lambda path: path.write_bytes(b"other")])
def test_a_changed_stored_file_is_named(files, spoil):
    spoil(Path(default_storage.path(files[1].file.path)))
    assert first_fault().startswith("The stored file b.csv")


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ("voided_at = NULL", "c.csv"),
        ("void_reason = 'Another story'", "c.csv"),
        ("voided_at = '2025-01-01 00:00:00'", "a.csv"),
        ("row_count = 9", "a.csv"),
        ("reason = 'Another story'", "a.csv"),
    ],
)
def test_an_altered_batch_is_named(files, tamper, change, name):
    tamper(f"UPDATE core_batch SET {change} WHERE name = '{name}'")
    assert first_fault() == f"The record of {name} was altered."


def test_the_command_and_the_pages_report_an_alteration(files, tamper, analyst_client, tasks_run):
    address = reverse("trail:integrity")
    assert "No alteration was found" in analyst_client.post(address, follow=True).text
    tamper("UPDATE audit_event SET data = 'not JSON' WHERE id = 2")
    with pytest.raises(CommandError, match="Audit event 2"):
        call_command("verify_audit")
    page = analyst_client.post(address, follow=True).text
    assert "Audit event 2 was altered." in page
    assert "No alteration" not in page
    assert "does not match its hash" in analyst_client.get(reverse("trail:event", args=[2])).text


@pytest.mark.parametrize("count", [0, 1, 4])
def test_rows_have_the_digest_of_their_dictionaries(count):
    names, steps = ("pu", "day", "ação", "flag"), [["b3", {"b": Decimal("1E-8"), "a": ""}]]
    rows = [
        (Decimal("1E+3"), date(2025, 2, 11), steps, True),
        (Decimal("1000.0"), '"ç"', steps, 1),
        (None, "", None, None),
        (Decimal(0), "2025-02-11", [], False),
    ][:count]
    filled = [
        {k: v for k, v in zip(names, row, strict=True) if v not in (None, "")} for row in rows
    ]
    assert audit.digest_of_rows(names, rows) == audit.digest(filled)
