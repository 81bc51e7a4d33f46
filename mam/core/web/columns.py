"""Table columns that show a value in the reader's language and export it as it is."""

from collections.abc import Callable
from typing import Any

import django_tables2 as tables
from django.db import connection
from django.db.models import F, FloatField, QuerySet
from django.db.models.functions import Cast
from django.utils.safestring import SafeString
from django.utils.translation import gettext

from mam.core import wording
from mam.core.fields import ExactDecimalField
from mam.core.models import Batch
from mam.core.visibility import sees
from mam.core.web.cells import badge


class NumberColumn(tables.Column):
    def __init__(self, *args: Any, places: int | None = None, **kwargs: Any) -> None:
        self.places = places
        super().__init__(*args, attrs={"cell": {"class": "num"}}, **kwargs)

    def render(self, value: Any) -> str:
        return wording.number(value, self.places)

    def value(self, value: Any) -> Any:
        return value


class PuColumn(NumberColumn):
    def render(self, value: Any) -> str:
        return wording.pu(value)


class BatchColumn(tables.Column):
    """The file or entry that brought a row. It may be outside a scope that the row is in."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, linkify=self._address, **kwargs)

    def render(self, value: Batch, table: Any) -> str:
        return str(value) if self._is_seen(value, table) else gettext("not shown")

    def _address(self, value: Batch, table: Any) -> str | None:
        return value.get_absolute_url() if self._is_seen(value, table) else None

    def _is_seen(self, batch: Batch, table: Any) -> bool:
        known, request = vars(table).setdefault("_seen", {}), getattr(table, "request", None)
        if batch.pk not in known:
            known[batch.pk] = request is None or sees(request.user, Batch, batch.pk)
        return known[batch.pk]


class DayColumn(tables.Column):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, attrs={"cell": {"class": "nowrap"}}, **kwargs)

    def render(self, value: Any) -> str:
        return wording.day(value)

    def value(self, value: Any) -> Any:
        return value


class NameColumn(tables.Column):
    """A short name, which columns of long text would squeeze onto several lines."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, attrs={"td": {"class": "name"}}, **kwargs)


class MessageColumn(tables.Column):
    """A `Message`, or its stored JSON."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, orderable=False, **kwargs)

    def render(self, value: Any) -> str:
        return wording.say(value)


class StatusColumn(tables.Column):
    """`status` takes the row and gives its label and tone."""

    def __init__(self, *args: Any, status: Callable[[Any], tuple[Any, str]], **kwargs: Any) -> None:
        self.status = status
        super().__init__(*args, **({"empty_values": (), "orderable": False} | kwargs))

    def render(self, record: Any) -> SafeString:
        return badge(*self.status(record))

    def value(self, record: Any) -> str:
        return str(self.status(record)[0])


class Table(tables.Table):
    """Sorts a `NumberColumn` as numbers, which SQLite would sort as text."""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        for name, column in cls.base_columns.items():
            if isinstance(column, NumberColumn) and not hasattr(cls, f"order_{name}"):
                setattr(cls, f"order_{name}", _numeric_order(str(column.accessor or name)))


def _numeric_order(path: str) -> Callable[..., tuple[QuerySet[Any], bool]]:
    def order(_: Table, queryset: QuerySet[Any], is_descending: bool) -> tuple[QuerySet[Any], bool]:
        field = queryset.query.chain().resolve_ref(path).output_field
        is_numeric = connection.vendor == "postgresql" and isinstance(field, ExactDecimalField)
        number = F(path) if is_numeric else Cast(F(path), FloatField())
        key = number.desc(nulls_last=True) if is_descending else number.asc(nulls_last=True)
        return queryset.order_by(key, "pk"), True

    return order
