"""Database states that are built once in a process and copied into each test that asks."""

from copy import deepcopy
from dataclasses import dataclass
from functools import cache, wraps
from itertools import compress
from pathlib import Path

from django.apps import apps
from django.conf import settings
from django.core.management.color import no_style
from django.db import connection
from django.utils import timezone, translation


def shared(build):
    """Goes under `@pytest.fixture`. Later tests get copies of the rows, files and value it made.

    The fixture runs again for other arguments, other rows already in the database, or another
    date, language or storage. It must have no other effect, such as a patch or a login, and read
    no other patch. Tests that commit always run it.
    """
    built = {}

    @wraps(build)
    def copy_or_build(**fixtures):
        if not connection.in_atomic_block:
            return build(**fixtures)
        before = _rows()
        given = [getattr(one, "__qualname__", one) for one in fixtures.values()]
        where = settings.DATA_DIR, settings.STORAGES, translation.get_language()
        key = repr((given, before, timezone.localdate(), where))
        if book := built.get(key):
            return book.restore(before)
        value = build(**fixtures)
        built[key] = _Book(_rows(), _files(), deepcopy(value))
        return value

    return copy_or_build


@dataclass
class _Book:
    rows: dict
    files: dict
    value: object

    def restore(self, present):
        with connection.cursor() as cursor:
            changed = [model for model in _models() if self.rows.get(model) != present.get(model)]
            for model in changed:
                _write(cursor, model, present.get(model, {}), self.rows.get(model, {}))
            for statement in connection.ops.sequence_reset_sql(no_style(), changed):
                cursor.execute(statement)
        for (folder, name), data in self.files.items():
            path = _folders()[folder] / name
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            path.touch(mode=0o600)
            path.write_bytes(data)
        return deepcopy(self.value)


@cache
def _models():
    return [one for one in apps.get_models(include_auto_created=True) if _is_ours(one._meta)]


def _is_ours(table):
    """Permissions and content types come with the migrations, and no test adds to them."""
    return table.managed and not table.proxy and table.app_label not in ("auth", "contenttypes")


@cache
def _names(model):
    """The table and its columns, the primary key first."""
    table, quote = model._meta, connection.ops.quote_name
    fields = sorted(table.local_concrete_fields, key=lambda field: not field.primary_key)
    return quote(table.db_table), [quote(field.column) for field in fields]


def _rows():
    """`{model: {primary key: row}}`, in a form that the database takes back unchanged."""
    # PostgreSQL reads any type from its text, and SQLite converts nothing in an expression.
    raw = "{}::text" if connection.vendor == "postgresql" else "+{}"
    found = {}
    with connection.cursor() as cursor:
        probes = (f"EXISTS (SELECT 1 FROM {_names(model)[0]})" for model in _models())
        cursor.execute(f"SELECT {', '.join(probes)}")
        for model in compress(_models(), cursor.fetchone()):
            table, columns = _names(model)
            values = ", ".join(map(raw.format, columns))
            cursor.execute(f"SELECT {values} FROM {table} ORDER BY {table}.{columns[0]}")
            found[model] = {row[0]: row for row in cursor.fetchall()}
    return found


def _write(cursor, model, present, wanted):
    table, columns = _names(model)
    if gone := [(pk,) for pk in present if pk not in wanted]:
        cursor.executemany(f"DELETE FROM {table} WHERE {columns[0]} = %s", gone)
    if changed := [(*row, pk) for pk, row in wanted.items() if present.get(pk, row) != row]:
        values = ", ".join(f"{column} = %s" for column in columns)
        cursor.executemany(f"UPDATE {table} SET {values} WHERE {columns[0]} = %s", changed)
    if new := [row for pk, row in wanted.items() if pk not in present]:
        values = ", ".join(["%s"] * len(columns))
        cursor.executemany(f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({values})", new)


def _folders():
    return {"files": Path(settings.MEDIA_ROOT), "keys": Path(settings.DATA_DIR, "keys")}


def _files():
    return {
        (folder, path.relative_to(root)): path.read_bytes()
        for folder, root in _folders().items()
        for path in root.rglob("*")
        if path.is_file()
    }
