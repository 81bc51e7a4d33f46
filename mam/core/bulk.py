"""Inserting many rows without building a model instance for each."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from itertools import islice
from typing import Any, TypeVar

from django.db import connection, models

from mam.core.fields import ExactDecimalField

T = TypeVar("T")


def insert(model: type[models.Model], names: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Insert `rows`, whose values follow `names`. Other fields take their defaults.

    A foreign key's value is its id. No history is written, so use it for `Frozen` models only.
    """
    fields = [field for field in model._meta.concrete_fields if not field.primary_key]
    by_name = {name: field for field in fields for name in (field.name, field.attname)}
    given = [by_name[name] for name in names]
    rest = [field for field in fields if field not in given]
    defaults = [field.get_default() for field in rest]
    adapters = [(i, adapt) for i, field in enumerate(given + rest) if (adapt := _adapter(field))]

    def prepared() -> Iterator[list[Any]]:
        for row in rows:
            values = [*row, *defaults]
            for i, adapt in adapters:
                if values[i] is not None:
                    values[i] = adapt(values[i])
            yield values

    write(model._meta.db_table, [str(field.column) for field in given + rest], prepared())


def write(table: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Insert values that are already as the database takes them."""
    quote = connection.ops.quote_name
    target = f"{quote(table)} ({', '.join(map(quote, columns))})"
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if connection.vendor == "postgresql":
            # COPY holds the connection, so `rows` must not run queries while it is consumed.
            with cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for values in rows:
                    copy.write_row(values)
        else:
            slots = ", ".join(["%s"] * len(columns))
            for part in chunked(rows, 10_000):
                cursor.executemany(f"INSERT INTO {target} VALUES ({slots})", part)


def chunked(items: Iterable[T], size: int) -> Iterator[list[T]]:
    iterator = iter(items)
    while part := list(islice(iterator, size)):
        yield part


def _adapter(field: Any) -> Callable[[Any], Any] | None:
    if isinstance(field, ExactDecimalField):
        return field.get_prep_value
    if isinstance(field, models.JSONField):
        return json.dumps
    if isinstance(field, models.DateTimeField):
        return connection.ops.adapt_datetimefield_value
    if isinstance(field, models.DateField):
        return date.isoformat
    return None
