"""Exact amounts, bulk inserts and frozen rows."""

from datetime import date
from decimal import Decimal

import pytest
from django.apps import apps
from django.db import IntegrityError, connection, transaction

from instruments.models import Balance, Fund
from mam.core import bulk
from mam.core.batches import open_batch
from mam.core.models import AuditEvent, Batch, Frozen
from marketdata.models import Curve, IndexValue

DAY = date(2025, 2, 11)
AMOUNTS = ["123456789012345678901234.123456789012", "0.000000000000000001", "-1.500", "1000", "0"]


@pytest.fixture
def batch(analyst):
    with open_batch(actor=analyst, kind="indices", name="test") as batch:
        return batch


def index_value(batch, value):
    return IndexValue.objects.create(batch=batch, series="CDI", day=DAY, value=value)


def test_amounts_keep_every_digit(batch):
    for text in AMOUNTS:
        index_value(batch, Decimal(text))
    bulk.insert(
        IndexValue,
        ["batch", "series", "day", "value"],
        [(batch.pk, "CDI", DAY, Decimal(text)) for text in AMOUNTS],
    )
    stored = IndexValue.objects.order_by("pk").values_list("value", flat=True)
    assert [format(value, "f") for value in stored] == AMOUNTS * 2


@pytest.mark.parametrize(("given", "stored"), [("-0.00", "0.00"), ("1E+3", "1000")])
def test_amounts_have_one_spelling_on_both_databases(batch, given, stored):
    index_value(batch, Decimal(given))
    assert str(IndexValue.objects.get().value) == stored


@pytest.mark.parametrize("value", [0.1, Decimal("NaN"), Decimal("Infinity")])
def test_inexact_amounts_are_refused(batch, value):
    with pytest.raises((TypeError, ValueError)), transaction.atomic():
        index_value(batch, value)


def test_bulk_insert_fills_defaults_and_nulls(batch):
    fund = Fund.objects.create(name="Fundo Fictício")
    bulk.insert(Balance, ["batch_id", "fund", "day"], [(batch.pk, fund.pk, DAY)])
    assert Balance.objects.values_list("day", "cash", "quotas").get() == (DAY, 0, None)


def test_bulk_insert_keeps_awkward_text_and_json(batch):
    name, points = "a\tb\\N\n'%s\"ç", [[1, "13.15"]]
    bulk.insert(Curve, ["batch", "name", "day", "points"], [(batch.pk, name, DAY, points)])
    assert Curve.objects.values_list("name", "points").get() == (name, points)


def test_bulk_insert_passes_its_chunk_size(batch):
    rows = ((batch.pk, "CDI", DAY, Decimal(n)) for n in range(10_001))
    bulk.insert(IndexValue, ["batch", "series", "day", "value"], rows)
    assert IndexValue.objects.count() == 10_001


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE marketdata_indexvalue SET value = '2'",
        "UPDATE marketdata_indexvalue SET value = '1.00'",
        "UPDATE marketdata_indexvalue SET released = '2025-01-01'",
        "DELETE FROM marketdata_indexvalue",
        "UPDATE core_batch SET name = 'other'",
        "UPDATE audit_event SET reason = 'other'",
        "DELETE FROM audit_event",
    ],
)
def test_frozen_rows_refuse_changes(batch, statement):
    index_value(batch, Decimal("1.0"))
    assert AuditEvent.objects.exists()
    with pytest.raises(IntegrityError, match="kept unchanged"), transaction.atomic():
        connection.cursor().execute(statement)


def test_a_frozen_rows_mutable_fields_may_change(batch):
    assert Batch.objects.update(row_count=7) == 1


def test_every_frozen_table_has_both_triggers(db):
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SELECT tgname FROM pg_trigger")
        else:
            cursor.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'")
        found = {name for (name,) in cursor.fetchall()}
    tables = [model._meta.db_table for model in apps.get_models() if issubclass(model, Frozen)]
    assert {f"mam_{table}_{verb}" for table in tables for verb in ("update", "delete")} <= found
