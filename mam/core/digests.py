"""One digest of all the rows that a batch brought, for the audit log.

`stored_format.toml` lists the tables and their columns. Each column is hashed on its own, as text
that both databases spell alike. One that holds nothing is left out, so that adding a column
changes no earlier digest.
"""

import hashlib
import json
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from functools import cache
from typing import Any, NamedTuple

from django.apps import apps
from django.db import connection, models
from django.db.models.functions import Cast

from mam.core import audit
from mam.core.fields import ExactDecimalField
from mam.core.models import Frozen, Observation, StoredFile
from mam.core.stored_format import StoredColumn, StoredTable, stored_tables

_CHUNK = 5_000


class Table(NamedTuple):
    model: Any
    # The lookup from one of its rows to the batch.
    via: str

    def rows(self, batch_id: int) -> models.QuerySet[Any]:
        return self.model._default_manager.filter(**{self.via: batch_id}).order_by("pk")

    @property
    def fields(self) -> list[Any]:
        return [field for field in self.model._meta.concrete_fields if field.name != "batch"]

    @property
    def stored(self) -> StoredTable:
        label = self.model._meta.label_lower
        if written := stored_tables("batches").get(label):
            return written
        columns = (StoredColumn(field.name, field.name, _default(field)) for field in self.fields)
        return StoredTable(label, label, tuple(columns))


@cache
def tables() -> list[Table]:
    """Every kind of observation, and the rows that are parts of one, such as a portfolio's lots."""
    written = stored_tables("batches")
    found = [
        Table(apps.get_model(label), f"{table.part_of}__batch" if table.part_of else "batch")
        for label, table in written.items()
    ]
    for model in apps.get_models():
        if issubclass(model, Observation) and model._meta.label_lower not in written:
            found += _unwritten(model)
    return found


def _unwritten(model: type[Observation]) -> Iterator[Table]:
    """The tables of an observation that `stored_format.toml` does not list, and of its parts."""
    yield Table(model, "batch")
    for relation in model._meta.related_objects:
        part: Any = relation.related_model
        is_part = issubclass(part, Frozen) and not issubclass(part, Observation)
        if is_part and not relation.field.null:
            yield Table(part, f"{relation.field.name}__batch")


def tables_of(batch_id: int) -> list[Table]:
    """The tables in which the batch has rows."""
    with connection.cursor() as cursor:
        cursor.execute(_presence_sql(), [batch_id] * len(tables()))
        return [table for table, used in zip(tables(), cursor.fetchone(), strict=True) if used]


def of_batch(batch_id: int) -> str:
    return audit.digest(
        {table.stored.name: _columns(table, batch_id) for table in tables_of(batch_id)}
    )


def _columns(table: Table, batch_id: int) -> dict[str, str]:
    columns = table.stored.columns
    hashes = [hashlib.sha256() for _ in columns]
    respellers = [_respeller(field) for field in _covered(table)]
    used = set()
    for rows in _chunks(table, batch_id):
        for i, texts in enumerate(zip(*rows, strict=True)):
            if respell := respellers[i]:
                texts = tuple(None if text is None else respell(text) for text in texts)
            if i not in used and texts.count(columns[i].blank) != len(texts):
                used.add(i)
            hashes[i].update(json.dumps(texts, separators=(",", ":"))[1:-1].encode() + b",")
    return {columns[i].name: hashes[i].hexdigest() for i in used}


def _covered(table: Table) -> list[Any]:
    return [table.model._meta.get_field(column.field) for column in table.stored.columns]


def _chunks(table: Table, batch_id: int) -> Iterator[list[tuple[Any, ...]]]:
    with connection.chunked_cursor() as cursor:
        cursor.execute(_rows_sql(table), [batch_id])
        while rows := cursor.fetchmany(_CHUNK):
            yield rows


# The queries are compiled once: a check runs them for every batch ever stored.
@cache
def _presence_sql() -> str:
    queries = (table.rows(0).order_by().values("pk").query for table in tables())
    return "SELECT " + ", ".join(f"EXISTS({query.sql_with_params()[0]})" for query in queries)


@cache
def _rows_sql(table: Table) -> str:
    return table.rows(0).values_list(*map(_as_text, _covered(table))).query.sql_with_params()[0]


def _as_text(field: Any) -> Cast:
    column: Any = field.attname
    if field.related_model is StoredFile:
        column = f"{field.name}__sha256"
    elif isinstance(field, models.BooleanField):
        column = Cast(column, models.IntegerField())
    return Cast(column, models.TextField())


def _respeller(field: Any) -> Callable[[str], str] | None:
    """For the types whose text differs between the databases."""
    if isinstance(field, models.JSONField):
        return lambda text: audit.canonical(json.loads(text))
    if isinstance(field, models.DateTimeField):
        return lambda text: audit.canonical(datetime.fromisoformat(text).replace(tzinfo=UTC))
    return None


def _default(field: Any) -> str | None:
    value = field.get_default()
    if value is None:
        return None
    if _respeller(field):
        return audit.canonical(value)
    if isinstance(field, ExactDecimalField):
        return field.get_prep_value(value)
    return str(int(value) if isinstance(value, bool) else value)
