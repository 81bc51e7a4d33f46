from datetime import date
from decimal import Decimal

import pytest

from mam.core.batches import CURRENT, Snapshot, batch_void, open_batch
from mam.core.errors import NotAllowed, Refused
from mam.core.models import AuditEvent, Batch, StoredFile
from marketdata.models import IndexValue

DAY = date(2025, 2, 11)


def observe(batch, **values):
    for series, value in values.items():
        IndexValue.objects.create(batch=batch, series=series, day=DAY, value=Decimal(value))


@pytest.fixture
def enter(analyst):
    def add(**values):
        with open_batch(actor=analyst, kind="indices", name="entry") as batch:
            observe(batch, **values)
        return batch

    return add


def seen(snapshot):
    latest = snapshot.latest(IndexValue.objects.all(), "series")
    assert set(snapshot.winning(IndexValue.objects.all(), "series")) == set(latest.values())
    return {series: row.value for series, row in latest.items()}


def test_a_correction_supersedes_and_voiding_restores(enter, analyst):
    enter(CDI=1, SELIC=2)
    correction = enter(CDI=3)
    assert seen(CURRENT) == {"CDI": 3, "SELIC": 2}
    batch_void(actor=analyst, batch=correction, reason="Typed wrongly")
    assert seen(CURRENT) == {"CDI": 1, "SELIC": 2}


def test_a_snapshot_ignores_what_happens_later(enter, analyst):
    empty = Snapshot.freeze()
    batch_void(actor=analyst, batch=enter(TR=9), reason="Wrong")
    used = enter(CDI=1)
    snapshot = Snapshot.from_json(Snapshot.freeze().to_json())
    enter(CDI=2)
    batch_void(actor=analyst, batch=used, reason="Wrong")
    assert (seen(empty), seen(snapshot), seen(CURRENT)) == ({}, {"CDI": 1}, {"CDI": 2})


def test_a_snapshot_ignores_a_lower_id_that_commits_later(enter, analyst):
    first = enter(CDI=1).pk
    observe(Batch.objects.create(pk=first + 2, actor=analyst), SELIC=2)
    snapshot = Snapshot.freeze()
    observe(Batch.objects.create(pk=first + 1, actor=analyst), CDI=5)
    assert seen(snapshot) == {"CDI": 1, "SELIC": 2}
    assert seen(Snapshot.freeze()) == {"CDI": 5, "SELIC": 2}


def test_a_failed_batch_leaves_nothing(analyst):
    def fail():
        with open_batch(actor=analyst, kind="indices", name="x", data=b"x") as batch:
            observe(batch, CDI=1)
            raise KeyError

    with pytest.raises(KeyError):
        fail()
    assert not any(model.objects.exists() for model in (Batch, IndexValue, StoredFile, AuditEvent))


def test_voiding_needs_an_analyst_and_a_reason_and_happens_once(enter, analyst, person):
    batch = enter(CDI=1)
    with pytest.raises(NotAllowed):
        batch_void(actor=person("admin"), batch=batch, reason="Wrong")
    with pytest.raises(Refused, match="reason"):
        batch_void(actor=analyst, batch=batch, reason=" ")
    batch_void(actor=analyst, batch=batch, reason="Wrong")
    with pytest.raises(Refused, match="already voided"):
        batch_void(actor=analyst, batch=batch, reason="Again")
