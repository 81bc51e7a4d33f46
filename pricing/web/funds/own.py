"""A reader's funds on one day, for their first page."""

from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from django.core.paginator import Paginator

from instruments.holdings import fund_closures
from instruments.models import Fund
from mam.core.batches import CURRENT
from mam.core.models import User
from mam.core.visibility import visible
from pricing.analysis.history import percent_change
from pricing.models import FundValue
from pricing.models.selectors import standing_runs, values_for

PER_PAGE = 50


class Quota(NamedTuple):
    # Blank for a fund that has no subclasses.
    subclass: str
    value: Decimal | None
    # In %, since the business day before.
    change: Decimal | None


class Row(NamedTuple):
    fund: Fund
    # None unless it is published.
    value: FundValue | None
    quotas: list[Quota]
    has_eve: bool


class OwnFunds:
    def __init__(self, reader: User, day: date, page: Any = None) -> None:
        self.reader, self.day = reader, day
        closed = fund_closures(CURRENT, day).values("fund")
        funds = visible(reader, Fund.objects.exclude(pk__in=closed)).order_by("key")
        self.page = Paginator(funds, PER_PAGE).get_page(page)

    @cached_property
    def rows(self) -> list[Row]:
        now = self._values(self.day)
        before = self._values(CURRENT.calendar(self.day).shift(self.day, -1))
        rows = []
        for fund in self.page:
            old = _quotas(before.get(fund.pk))
            quotas = [
                Quota(name, quota, percent_change(old[name], quota) if name in old else None)
                for name, quota in _quotas(now.get(fund.pk)).items()
            ]
            rows.append(Row(fund, now.get(fund.pk), quotas, fund.pk in before))
        return rows

    def _values(self, day: date) -> dict[int, FundValue]:
        values = values_for(self.reader).filter(run__in=standing_runs().filter(day=day))
        return {value.fund_id: value for value in values.filter(fund__in=list(self.page))}


def _quotas(value: FundValue | None) -> dict[str, Decimal]:
    if value is None:
        return {}
    listed = [(one.name, one.quota) for one in value.subclass_values] or [("", value.quota)]
    return {name: quota for name, quota in listed if quota}
