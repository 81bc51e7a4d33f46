"""Which portfolios and balances a person may see.

A reader sees those that a published value rests on. Pricing adds that rule to `PUBLISHED`.
"""

from collections.abc import Callable
from typing import TypeVar

from django.db.models import Exists, QuerySet

from instruments.models import Balance, Portfolio
from mam.core.batches import CURRENT
from mam.core.models import User
from mam.core.roles import STAFF
from mam.core.visibility import visible

Row = TypeVar("Row", Portfolio, Balance)

# Each takes "portfolio" or "balance", and whether only versions that still stand count. It gives
# the condition that such a row must meet.
PUBLISHED: list[Callable[[str, bool], Exists]] = []


def open_to(viewer: User, rows: QuerySet[Row], standing: bool = False) -> QuerySet[Row]:
    rows = visible(viewer, rows)
    if viewer.reads_as(STAFF):
        return rows
    for published in PUBLISHED:
        rows = rows.filter(published(str(rows.model._meta.model_name), standing))
    return rows if PUBLISHED else rows.none()


def listed_for(viewer: User, rows: QuerySet[Row]) -> QuerySet[Row]:
    """What stands for each date: in the register for staff, and as published for a reader."""
    if viewer.reads_as(STAFF):
        return visible(viewer, CURRENT.winning(rows, "fund", "day"))
    return open_to(viewer, rows, standing=True)
