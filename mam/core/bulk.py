"""Inserting and reading many rows quickly, mostly without building a model instance for each."""

import gc
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from functools import cache, lru_cache
from itertools import islice
from operator import attrgetter
from typing import Any, TypeVar

from django.db import connection, models
from django.db.models.base import ModelState
from django.db.models.expressions import RawSQL

from mam.core import progress
from mam.core.fields import ExactDecimalField

T = TypeVar("T")
M = TypeVar("M", bound=models.Model)

# From this many rows on, a load is worth `analyse`.
LARGE = 5_000


def insert(model: type[models.Model], names: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Insert `rows`, whose values follow `names`. Other fields take their defaults.

    A foreign key's value is its id. No history is written, so use it for models that keep none.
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


def insert_objects(model: type[models.Model], objects: Iterable[models.Model]) -> None:
    """Several times as fast as `bulk_create`, where their ids are not needed."""
    names = [field.attname for field in model._meta.concrete_fields if not field.primary_key]
    insert(model, names, map(attrgetter(*names), objects))


def write(table: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Insert values that are already as the database takes them."""
    quote = connection.ops.quote_name
    target = f"{quote(table)} ({', '.join(map(quote, columns))})"
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if connection.vendor == "postgresql":
            # COPY holds the connection, so `rows` must not run queries while it is consumed.
            with cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for part in chunked(rows, 200):
                    for values in part:
                        copy.write_row(values)
                    progress.advance(len(part))
        else:
            slots = ", ".join(["%s"] * len(columns))
            for part in chunked(rows, 10_000):
                cursor.executemany(f"INSERT INTO {target} VALUES ({slots})", part)
                progress.advance(len(part))


def update(model: type[models.Model], names: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Set fields of integers or text. Each row has their values, and then its id."""
    if not rows:
        return
    quote = connection.ops.quote_name
    fields: list[Any] = [*map(model._meta.get_field, names), model._meta.pk]
    table, columns = quote(model._meta.db_table), [quote(field.column) for field in fields]
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            arrays = ", ".join(f"%s::{field.cast_db_type(connection)}[]" for field in fields)
            changes = ", ".join(f"{column} = given.{column}" for column in columns[:-1])
            cursor.execute(
                f"UPDATE {table} SET {changes} FROM unnest({arrays}) "
                f"AS given({', '.join(columns)}) WHERE {table}.id = given.id",
                [list(values) for values in zip(*rows, strict=True)],
            )
        else:
            changes = ", ".join(f"{column} = %s" for column in columns[:-1])
            cursor.executemany(f"UPDATE {table} SET {changes} WHERE id = %s", rows)


def analyse(*changed: type[models.Model]) -> None:
    """Tell PostgreSQL's planner of a large load now: autovacuum comes after the next queries."""
    if connection.vendor == "postgresql" and changed:
        tables = ", ".join(connection.ops.quote_name(model._meta.db_table) for model in changed)
        with connection.cursor() as cursor:
            cursor.execute(f"ANALYZE (SKIP_LOCKED) {tables}")


def among(ids: Iterable[int]) -> RawSQL:
    """For an `__in` lookup on any number of ids.

    They are written into the SQL. Django is slow with many parameters, and PostgreSQL would
    estimate 200 rows for an array of any size.
    """
    return RawSQL(",".join([f"{pk:d}" for pk in ids]) or "SELECT 0 WHERE 1 = 0", [])


def instances(rows: models.QuerySet[M]) -> Iterator[M]:
    """The rows as iterating gives them, without the cost of `__init__`. Nothing is joined."""
    model, alias = rows.model, rows.db
    names = [field.attname for field in model._meta.concrete_fields]
    for values in rows.values_list(*names):
        instance, state = model.__new__(model), ModelState()
        state.adding, state.db = False, alias
        instance.__dict__ = dict(zip(names, values, strict=True), _state=state)
        yield instance


def unsaved(model: type[M], **values: Any) -> M:
    """As `model(**values)`, and several times as fast if foreign keys are given by their ids."""
    defaults, made_anew = _defaults(model)
    row = defaults | values
    if len(row) > len(defaults):
        return model(**values)
    for field in made_anew:
        if field.attname not in values:
            row[field.attname] = field.get_default()
    instance = model.__new__(model)
    instance.__dict__, instance._state = row, ModelState()
    return instance


@cache
def _defaults(model: type[models.Model]) -> tuple[dict[str, Any], list[Any]]:
    fields = model._meta.concrete_fields
    made_anew = [field for field in fields if field.has_default() and callable(field.default)]
    return {field.attname: field.get_default() for field in fields}, made_anew


@contextmanager
def without_collection() -> Iterator[None]:
    """Pause the garbage collector, which would scan a bulk job's many objects again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def collect_old_garbage() -> None:
    """Between bulk jobs. Python seldom scans its older objects, where their cycles pile up."""
    _, young_scans, middle_scans = gc.get_count()
    if young_scans:
        gc.collect(2 if middle_scans >= 5 else 1)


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
    if isinstance(field, models.TimeField):
        return connection.ops.adapt_timefield_value
    if isinstance(field, models.DateField):
        return lru_cache(maxsize=10_000)(date.isoformat)
    return None
