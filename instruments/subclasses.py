"""Storing a class's subclasses, from the form and the template alike."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from stdnum import isin

from instruments.fidc_services import fund_entry
from instruments.models import Fund, Subclass, SubclassSet
from instruments.selectors import in_force
from mam.core.errors import Refused, Unchanged, require_reason
from mam.core.messages import Message, msg
from mam.core.models import Batch, User
from mam.core.parsing import fold

KIND = "subclasses"


class Row(NamedTuple):
    """The fields of a `Subclass`."""

    name: str
    quotas: Decimal
    known_quota: Decimal
    payable: Decimal = Decimal(0)
    expenses: Decimal = Decimal(0)
    in_balance: bool = False
    cvm_id: str = ""
    isin: str = ""


def rows_of(subclass_set: SubclassSet) -> list[Row]:
    return list(map(Row._make, subclass_set.subclasses.order_by("pk").values_list(*Row._fields)))


def faults(rows: Sequence[Row]) -> Iterator[tuple[int, str, Message]]:
    """Of one class's rows on one day: the row's place, the field and the cause."""
    seen = set()
    for place, row in enumerate(rows):
        for field in ("quotas", "known_quota"):
            if (value := getattr(row, field)) <= 0:
                yield place, field, msg("%(value)s must be above zero.", value=value)
        for field in ("payable", "expenses"):
            if getattr(row, field) < 0:
                yield place, field, msg("Give what it owes or was charged as a positive figure.")
        if row.expenses >= row.quotas * row.known_quota > 0:
            yield place, "expenses", msg("These expenses would take all of its net assets.")
        if row.isin and not isin.is_valid(row.isin):
            yield place, "isin", msg("%(value)s is not a valid ISIN.", value=row.isin)
        for field in ("name", "cvm_id", "isin"):
            if (key := (field, fold(getattr(row, field)))) in seen and key[1]:
                yield place, field, msg("Another subclass of this class has the same one.")
            seen.add(key)


def store(batch: Batch, fund: Fund, day: date, rows: Sequence[Row]) -> SubclassSet:
    stored = SubclassSet.objects.create(batch=batch, fund=fund, day=day)
    Subclass.objects.bulk_create(Subclass(subclass_set=stored, **row._asdict()) for row in rows)
    return stored


def subclasses_save(
    *, actor: User, fund: Fund, day: date, rows: Sequence[Row], reason: str = ""
) -> SubclassSet:
    """All of a class's subclasses from `day` on. With no rows, it has one quota again."""
    with fund_entry(actor, KIND, fund, day, reason) as batch:
        for place, _, fault in faults(rows):
            raise Refused(msg("%(code)s: %(why)s", code=rows[place].name, why=fault))
        versions = SubclassSet.objects.filter(fund=fund)
        if before := in_force(versions.filter(day=day)):
            if rows_of(before) == list(rows):
                raise Unchanged
            require_reason(reason)
        elif not (rows or versions.exists()):
            raise Refused(msg("List at least one subclass."))
        batch.row_count = len(rows)
        return store(batch, fund, day, rows)
