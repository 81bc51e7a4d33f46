"""The digest of a batch's rows, and the check that runs in the background."""

from datetime import date
from decimal import Decimal

import pytest
from django.conf import settings
from django.utils import timezone

from instruments.models import Asset, AssetTerms
from mam import tasks
from mam.celery import app
from mam.core import digests, integrity
from mam.core.models import AuditEvent, Batch, IntegrityCheck
from mam.trail.checks import last_check
from marketdata.models import Curve
from tests.pages import listed, url

ANOTHER_LOT = """
    INSERT INTO instruments_position (portfolio_id, asset_id, quantity, category)
    SELECT portfolio_id, asset_id, quantity, category FROM instruments_position ORDER BY id LIMIT 1
"""


@pytest.mark.parametrize(
    ("statement", "named"),
    [
        ("UPDATE instruments_assetterms SET rate = '10.0'", "ativos-ALFA11.csv"),
        ("UPDATE instruments_assetterms SET subordinated = TRUE", "ativos-ALFA11.csv"),
        ("UPDATE instruments_assetterms SET di_lag = 0", "ativos-ALFA11.csv"),
        ("UPDATE instruments_position SET quantity = '11'", "Posições ALFA11.csv"),
        (ANOTHER_LOT, "Posições ALFA11.csv"),
        ("DELETE FROM marketdata_publishedprice WHERE code = 'GAMA11'", "db250211.txt"),
        ("DELETE FROM marketdata_publishedprice", "db250211.txt"),
    ],
)
def test_a_row_changed_in_the_database_is_named(book, tamper, statement, named):
    list(integrity.verify())
    tamper(statement)
    with pytest.raises(integrity.Altered, match=f"A row of {named} was changed"):
        list(integrity.verify())


@pytest.fixture
def rows(analyst):
    """A batch with every type of column, and ids that are the same on any database."""
    batch = Batch.objects.create(pk=900, kind="x", name="x", actor=analyst)
    asset = Asset.objects.create(pk=900, code="FICT11")
    AssetTerms.objects.create(
        pk=900, batch=batch, asset=asset, product="ação", face=Decimal("1.50"), subordinated=True
    )
    for pk in (901, 902, 903):
        points = [[1, "13.15"], {"bb": 1, "aaa": None}]
        Curve.objects.create(pk=pk, batch=batch, name='"\t', day=date(2025, 2, 11), points=points)
    return batch.pk


def test_the_digest_is_the_same_on_both_databases_and_in_every_release(rows, monkeypatch):
    """Stored events depend on this value. If it moves, every installation's check fails."""
    released = "cf1251c183f63a98021c066bdf9b225b1598d8fd65a52f5c09284d6de2dac0dc"
    assert digests.of_batch(rows) == released
    monkeypatch.setattr(digests, "_CHUNK", 2)
    assert digests.of_batch(rows) == released


def test_columns_added_later_change_no_digest(rows, monkeypatch):
    now = digests.of_batch(rows)
    later = {"di_lag", "over_curve", "isin", "redemption", "calendar_days", "origin"}
    fields = digests.Table.fields.fget
    earlier = property(lambda table: [f for f in fields(table) if f.name not in later])
    monkeypatch.setattr(digests.Table, "fields", earlier)
    monkeypatch.setattr(digests, "_rows_sql", digests._rows_sql.__wrapped__)
    assert digests.of_batch(rows) == now


def test_the_schedule_records_each_outcome(book, tamper):
    assert last_check() is None
    scheduled = app.tasks[settings.CELERY_BEAT_SCHEDULE["integrity-check"]["task"]]
    scheduled()
    assert last_check().succeeded
    assert AuditEvent.objects.latest("pk").action == "core.integrity.passed"
    tamper("DELETE FROM audit_head")
    scheduled()
    assert "head of the audit chain" in last_check().failure["text"]


def test_a_cut_behind_an_earlier_check_is_found(book, tamper):
    tasks.integrity_check()
    kept = AuditEvent.objects.get(pk=last_check().head_number - 1)
    tamper(
        f"DELETE FROM audit_event WHERE id > {kept.pk}",
        f"UPDATE audit_head SET number = {kept.pk}, hash = '{kept.hash}'",
    )
    with pytest.raises(integrity.Altered, match="not what an earlier check saw"):
        list(integrity.verify())


def test_the_page_only_queues_the_check(analyst_client):
    page = url("trail:integrity")
    for _ in range(2):
        assert "You can leave this page" in analyst_client.post(page, follow=True).text
    assert IntegrityCheck.objects.get().passed == []
    IntegrityCheck.objects.update(started_at=timezone.now() - 2 * IntegrityCheck.PATIENCE)
    assert "never finished" in analyst_client.get(page).text
    assert listed(analyst_client, page, "Outcome") == ["Interrupted"]
