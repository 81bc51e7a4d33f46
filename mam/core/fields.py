"""Model fields that behave the same on SQLite and PostgreSQL."""

from decimal import Decimal
from typing import TYPE_CHECKING, Any

from django.db import models
from django.db.backends.base.base import BaseDatabaseWrapper

from mam.core.number_input import NumberField
from mam.core.parsing import fold

if TYPE_CHECKING:
    _DecimalBase = models.Field[Any, Any]
else:
    _DecimalBase = models.Field


class ExactDecimalField(_DecimalBase):
    """A decimal that keeps every digit: `numeric` on PostgreSQL, text on SQLite.

    Django's own field keeps 15 digits on SQLite. Text sorts and compares as text, so add up and
    compare in Python, and sort lists through `mam.core.web.columns.NumberColumn`.
    """

    empty_strings_allowed = False

    def db_type(self, connection: BaseDatabaseWrapper) -> str:
        return "numeric" if connection.vendor == "postgresql" else "text"

    def to_python(self, value: Any) -> Decimal | None:
        if value is None:
            return None
        if isinstance(value, float):
            raise TypeError(f"{self.name} takes a Decimal: a float has already lost digits")
        number = Decimal(value)
        if not number.is_finite():
            raise ValueError(f"{self.name} must be finite")
        # PostgreSQL has no negative zero, and digests must agree on both databases.
        return number if number else abs(number)

    def get_db_converters(self, connection: BaseDatabaseWrapper) -> list[Any]:
        # PostgreSQL's driver already gives decimals.
        return [] if connection.vendor == "postgresql" else [self.from_db_value]

    def from_db_value(self, value: Any, *_: Any) -> Decimal | None:
        return None if value is None else Decimal(value)

    def get_prep_value(self, value: Any) -> str | None:
        is_usual = type(value) is Decimal and value.is_finite() and value
        number = value if is_usual else self.to_python(value)
        return None if number is None else format(number, "f")

    def formfield(self, *args: Any, **kwargs: Any) -> Any:
        return super().formfield(*args, **{"form_class": NumberField, **kwargs})


def search_text(*parts: object) -> str:
    """What goes in a `search` column: SQLite ignores letter case in ASCII only."""
    return fold(" ".join(str(part) for part in parts if part))
