"""Digests follow `stored_format.toml`, and not the names that Python uses today."""

import hashlib
from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest
from django.apps import apps
from django.db import models
from django.test.utils import isolate_apps

from mam.core import audit, digests
from mam.core.batches import open_batch
from mam.core.models import Frozen, Holiday, Observation
from mam.core.stored_format import stored_table, stored_tables
from pricing.models import Phase
from pricing.runs.chunks import WORK
from scripts.messages import RETIRED, with_retired


@pytest.fixture
def forget_tables():
    def forget():
        for kept in (digests.tables, digests._presence_sql, digests._rows_sql):
            kept.cache_clear()

    forget()
    yield
    forget()


def test_every_observation_and_column_is_written_down():
    written = stored_tables("batches")
    observations = {m._meta.label_lower for m in apps.get_models() if issubclass(m, Observation)}
    assert observations == {label for label, table in written.items() if not table.part_of}
    for table in digests.tables():
        covered = {column.field for column in table.stored.columns}
        assert covered == {field.name for field in table.fields}, table.stored.name
    for work in WORK.values():
        columns = stored_tables("runs")[work.model._meta.label_lower].columns
        assert {column.field for column in columns} == set(work.fields)


def test_a_batch_is_hashed_under_its_stored_names(analyst, monkeypatch, forget_tables):
    # As if the model had been released as `Feriado`, with `nome` for `name`.
    entry = {"columns": {"1": "day nome="}, "renamed": {"nome": "name"}, "model": "core.holiday"}
    monkeypatch.setitem(
        stored_tables("batches"), "core.holiday", stored_table("core.feriado", entry)
    )
    with open_batch(actor=analyst, kind="feriados", name="Luto") as batch:
        Holiday.objects.create(batch=batch, day=date(2030, 8, 14), name="Luto", known_from=date.min)

    day, name = (hashlib.sha256(text).hexdigest() for text in (b'"2030-08-14",', b'"Luto",'))
    assert digests.of_batch(batch.pk) == audit.digest({"core.feriado": {"day": day, "nome": name}})


def test_a_run_is_hashed_under_its_stored_names(monkeypatch):
    entry = {"columns": {"1": "asset_id pu", "2": "confidence"}, "renamed": {"pu": "unit_price"}}
    monkeypatch.setitem(
        stored_tables("runs"), "pricing.price", stored_table("pricing.price", entry)
    )
    work = replace(WORK[Phase.ASSETS], fields=("asset_id", "unit_price", "confidence"))

    expected = hashlib.sha256(b'[{"asset_id":7,"pu":"1.50"}]').hexdigest()
    assert work.digest([(7, Decimal("1.50"), None)]) == expected


def test_a_new_model_that_points_at_an_observation_joins_no_digest(monkeypatch, forget_tables):
    with isolate_apps("mam.core"):

        class Remark(Frozen):
            holiday = models.ForeignKey(Holiday, models.PROTECT)

            class Meta:
                app_label = "core"

    relation = Remark._meta.get_field("holiday").remote_field
    monkeypatch.setitem(vars(Holiday._meta), "related_objects", (relation,))

    assert Remark not in {table.model for table in digests.tables()}
    # An observation that is not written down is read from its model, parts and all.
    monkeypatch.delitem(stored_tables("batches"), "core.holiday")
    digests.tables.cache_clear()
    assert {Holiday, Remark} <= {table.model for table in digests.tables()}


def test_a_reworded_message_keeps_the_translation_of_its_stored_copies():
    header = 'msgid ""\nmsgstr ""\n"Language: pt_BR\\n"'
    stored = 'msgid "No rate."\nmsgstr "Sem taxa."'
    reworded = '#: pricing/a.py\nmsgid "It has no rate."\nmsgstr ""'
    of_a_page = '#: templates/a.html\nmsgid "Save"\nmsgstr "Salvar"'
    before, extracted = f"{header}\n\n#: pricing/a.py\n{stored}\n\n{of_a_page}\n", f"{header}\n"

    first = with_retired(before, f"{extracted}\n{reworded}\n")

    assert first == f"{header}\n\n{reworded}\n\n{RETIRED}\n{stored}\n"
    assert with_retired(first, extracted) == f"{header}\n\n{RETIRED}\n{stored}\n"
    assert with_retired(first, before) == before
