"""Tables as lines of JSON that either database can read back, value for value."""

import base64
import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from django.db import connection, models, transaction
from django.db.models.functions import Cast

from mam.core import bulk
from mam.core.fields import ExactDecimalField

Table = type[models.Model]

# Sessions are credentials, and losing them only means logging in again. Submissions go with them.
LEFT_OUT = {"django_session", "core_submission"}
# They travel as the database's own text, which keeps every digit and tells JSON's null from SQL's.
_AS_TEXT = (ExactDecimalField, models.JSONField)
_AS_JSON = (
    models.IntegerField,
    models.CharField,
    models.TextField,
    models.BooleanField,
    models.FloatField,
)


def tables_of(registry: Any) -> dict[str, Table]:
    return {
        model._meta.db_table: model
        for model in registry.get_models(include_auto_created=True)
        if model._meta.managed and not model._meta.proxy and model._meta.db_table not in LEFT_OUT
    }


def columns(table: Table) -> list[str]:
    return [field.column for field in _fields(table)]


@contextmanager
def snapshot() -> Iterator[None]:
    """Every query inside sees the same moment, and no writer waits for it."""
    connection.ensure_connection()
    if connection.vendor == "postgresql":
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
            yield
        return
    # `atomic` would take SQLite's one write lock.
    with connection.cursor() as cursor:
        cursor.execute("BEGIN DEFERRED")
        try:
            yield
        finally:
            cursor.execute("ROLLBACK")


def dump(table: Table) -> Iterator[bytes]:
    wanted = [
        Cast(field.attname, models.TextField()) if isinstance(field, _AS_TEXT) else field.attname
        for field in _fields(table)
    ]
    encode = json.JSONEncoder(default=_spelt, separators=(",", ":")).encode
    rows = table._base_manager.order_by("pk").values_list(*wanted).iterator()
    for part in bulk.chunked(rows, 200):
        yield "".join(f"{encode(row)}\n" for row in part).encode()


def load(table: Table, names: list[str], lines: Iterable[bytes]) -> None:
    """Replace the table's rows. Foreign keys are deferred, so tables may come in any order."""
    fields = {field.column: field for field in _fields(table)}
    readers = [(i, read) for i, name in enumerate(names) if (read := _reader(fields[name]))]

    def rows() -> Iterator[list[Any]]:
        for row in map(json.loads, lines):
            for i, read in readers:
                if row[i] is not None:
                    row[i] = read(row[i])
            yield row

    with connection.cursor() as cursor:
        cursor.execute(f"DELETE FROM {connection.ops.quote_name(table._meta.db_table)}")
    bulk.write(table._meta.db_table, names, rows())


def last_id(table: Table) -> int:
    """The last id given out, which may be a deleted row's: its history still goes by that id."""
    if not (key := table._meta.auto_field):
        return 0
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            query = "SELECT pg_sequence_last_value(pg_get_serial_sequence(%s, %s)::regclass)"
            cursor.execute(query, [table._meta.db_table, key.column])
        else:
            query = "SELECT max(seq) FROM sqlite_sequence WHERE name = %s"
            cursor.execute(query, [table._meta.db_table])
        given = cursor.fetchone()[0]
    return max(given or 0, table._base_manager.aggregate(top=models.Max("pk"))["top"] or 0)


def continue_after(table: Table, last: int) -> None:
    if not (last and (key := table._meta.auto_field)):
        return
    name = table._meta.db_table
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            query = "SELECT setval(pg_get_serial_sequence(%s, %s), %s)"
            cursor.execute(query, [name, key.column, last])
        else:
            cursor.execute("DELETE FROM sqlite_sequence WHERE name = %s", [name])
            cursor.execute("INSERT INTO sqlite_sequence VALUES (%s, %s)", [name, last])


def _fields(table: Table) -> list[Any]:
    fields: Any = table._meta.local_concrete_fields
    return [field for field in fields if not field.generated]


def _spelt(value: Any) -> str:
    if isinstance(value, bytes | memoryview):
        return base64.b64encode(value).decode()
    return value.isoformat() if hasattr(value, "isoformat") else str(value)


def _reader(field: Any) -> Callable[[Any], Any] | None:
    if field.is_relation:
        return _reader(field.target_field)
    if isinstance(field, _AS_TEXT + _AS_JSON):
        return None
    if isinstance(field, models.BinaryField):
        return base64.b64decode
    database = transaction.get_connection()
    return lambda text: field.get_db_prep_value(field.to_python(text), database)
