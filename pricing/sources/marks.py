"""What a fund needs from a price."""

from collections.abc import Collection
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import Any, NamedTuple

from django.db.models import QuerySet

from pricing.models import Price


class Mark(NamedTuple):
    pu: Decimal | None
    last_payment: date | None
    terms_id: int | None
    reason: dict[str, Any] | None
    unit_value: Decimal | None
    source: str
    as_of: date | None

    @classmethod
    def of(cls, price: Any) -> "Mark":
        return cls._make(attrgetter(*cls._fields)(price))

    @classmethod
    def stored(cls, prices: QuerySet[Price]) -> dict[int, "Mark"]:
        """By asset id."""
        return {row[0]: cls._make(row[1:]) for row in prices.values_list("asset", *cls._fields)}


def unit_value_of(price: Any) -> Decimal | None:
    """What one unit of a `Mark`, `Priced` or `Price` adds to a fund."""
    return price.pu if price.unit_value is None else price.unit_value


def marks_among(marks: dict[int, Mark], asset_ids: Collection[int] | None) -> dict[int, Mark]:
    return marks if asset_ids is None else {pk: marks[pk] for pk in asset_ids if pk in marks}
