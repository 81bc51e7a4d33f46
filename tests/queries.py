"""A pytest plugin: Django writes each query once in a process, however many tests ask for it.

Turning `filter` and its kin into SQL is half of a test's time, and tests repeat the same calls.
Only that work is reused. The database answers every query, and no result is kept. A call with an
argument that `_key` does not know is left to Django. `-p no:tests.queries` turns all of this off.
"""

from collections.abc import KeysView, ValuesView
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from enum import Enum
from functools import cache, wraps
from types import NoneType

from django.db.models import Expression, F, Field, Model, Q, QuerySet, Subquery
from django.db.models.expressions import RawSQL
from django.db.models.sql import Query
from django.db.models.sql.compiler import SQLCompiler
from django.utils.timezone import get_current_timezone

STEPS = ("filter", "exclude", "annotate", "order_by", "values", "values_list", "select_related")
# When this many are kept, all are forgotten.
MOST = 40_000
# What a compiler works out along with the SQL, and needs for reading the rows.
_LAYOUT = ("select", "klass_info", "annotation_col_map", "col_count", "has_extra_select")
# Attributes that follow from the others.
_DERIVED = {"origin", "base_table", "_annotation_select_cache", "_extra_select_cache"}
_DERIVED |= {"_constructor_args", "identity"}
_ABSENT = object()
_kept = {}


class _Unknown(Exception):
    """Nothing says that this value would give the same SQL another time."""


def pytest_configure():
    for name in STEPS:
        setattr(QuerySet, name, _step_once(getattr(QuerySet, name)))
    Query.exists = _exists_once(Query.exists)
    SQLCompiler.as_sql = _sql_once(SQLCompiler.as_sql)


def _step_once(step):
    @wraps(step)
    def once(self, *args, **kwargs):
        try:
            key = step, _key(self), _key(args), _key(kwargs)
        except _Unknown:
            return step(self, *args, **kwargs)
        if (known := _kept.get(key)) is None:
            made = step(self, *args, **kwargs)
            known = _keep(key, (made.query.clone(), made._iterable_class, made._fields))
        query, shape, fields = known
        # A related manager asks that its filter be put off, which now saves nothing.
        self._defer_next_filter = False
        rows = object.__new__(type(self))
        vars(rows).update(vars(self), _query=_copy(query), _iterable_class=shape, _fields=fields)
        vars(rows).update(_result_cache=None, _prefetch_done=False, _sticky_filter=False)
        return rows

    return once


def _exists_once(exists):
    @wraps(exists)
    def once(self, limit=True):
        try:
            key = exists, _key(self), limit
        except _Unknown:
            return exists(self, limit)
        return _copy(_kept.get(key) or _keep(key, exists(self, limit)))

    return once


def _sql_once(as_sql):
    @wraps(as_sql)
    def once(self, *args, **kwargs):
        key = None
        # Django refuses a lock outside a transaction as it writes the SQL.
        if not (self.query.subquery or self.query.select_for_update or args or kwargs):
            with suppress(_Unknown):
                key = self.using, self.elide_empty, get_current_timezone(), _key(self.query)
        if key is None:
            return as_sql(self, *args, **kwargs)
        if (known := _kept.get(key)) is None:
            known = _keep(key, (as_sql(self), {name: getattr(self, name) for name in _LAYOUT}))
        sql, layout = known
        vars(self).update(layout)
        return sql

    return once


def _keep(key, value):
    if len(_kept) >= MOST:
        _kept.clear()
    _kept[key] = value
    return value


def _copy(kept):
    query = kept.clone()
    query.origin = kept
    return query


@cache
def _blank(model):
    return Query(model)


def _key(value):
    """Equal only for values that give the same SQL and the same parameters."""
    kind = type(value)
    return value if kind is str else (kind, _keyer(kind)(value))


@cache
def _keyer(kind):
    keyers = {
        (str, int, date, Enum, type, NoneType): lambda value: value,
        # Python calls 1.0 and 1.00 equal, and likewise one moment in two time zones.
        (Decimal, float, datetime): repr,
        (tuple, list, set, frozenset, KeysView, ValuesView): lambda many: tuple(map(_key, many)),
        dict: lambda named: (tuple(named), tuple(map(_key, named.values()))),
        Query: _of_query,
        QuerySet: _of_rows,
        Model: lambda row: _unknown(row) if row.pk is None else _key(row.pk),
        Q: lambda q: (q.connector, q.negated, _key(q.children)),
        (Expression, Subquery, F): _of_expression,
        RawSQL: lambda raw: (raw.sql, _key(raw.params), type(raw.output_field)),
        Field: lambda field: field if hasattr(field, "model") else _key(field.deconstruct()),
    }
    # The last that fits, since a later entry may be a subclass of an earlier one.
    return [_unknown, *(keyer for kinds, keyer in keyers.items() if issubclass(kind, kinds))][-1]


def _of_query(query):
    """The kept query that it was copied from, and whatever anyone has changed in it since."""
    origin = vars(query).get("origin") or _blank(query.model)
    before = vars(origin)
    return origin, *(
        (name, _key(value))
        for name, value in vars(query).items()
        if (was := before.get(name, _ABSENT)) is not value and name not in _DERIVED and was != value
    )


def _of_rows(rows):
    return _key(rows.query), rows._iterable_class, _key(rows._fields), rows._db, rows._sticky_filter


def _of_expression(expression):
    return _key({name: value for name, value in vars(expression).items() if name not in _DERIVED})


def _unknown(value):
    raise _Unknown
