"""Choosing a fund's month-end stocks, and reading each pair of them once."""

from collections.abc import Iterator
from datetime import date, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np
from django.db.models import QuerySet

from instruments.debtors import debtor_key
from instruments.models import ExitReason, ExitReport, ReceivableExit, Stock
from instruments.receivable_ids import number_of
from mam.core.batches import CURRENT
from mam.core.bulk import chunked
from mam.core.memo import SharedMemo
from mam.core.messages import Message, msg
from pricing.analysis.fidc.study.rolls import Exit, Grid, Held, Month, Reported, month_of
from pricing.engine.months import month_of as month_number
from pricing.valuation.fidc.stock import NONE

MONTHS_READ = 24
# Weekly stocks are 28 or 35 days apart, and a holiday moves them a little more.
_A_MONTH = range(24, 39)
_CHUNK = 20_000
_EXITS = {
    ExitReason.COLLECTION.value: Exit.COLLECTED,
    ExitReason.REPURCHASE.value: Exit.REPURCHASED,
    ExitReason.RENEGOTIATION.value: Exit.RENEGOTIATED,
    ExitReason.WRITE_OFF.value: Exit.LOST,
}
_months: SharedMemo[Month] = SharedMemo("rolls", kept=10 * MONTHS_READ, days=400)


class Pair(NamedTuple):
    before: Stock
    after: Stock
    reports: list[ExitReport]

    @property
    def state(self) -> list[Any]:
        """For a memo. A restored database may give the same ids to other rows."""
        return [[one.pk, one.batch.created_at] for one in (self.before, self.after, *self.reports)]

    @property
    def fault(self) -> Message | None:
        """Why it cannot be used."""
        days = {"first": self.before.day, "last": self.after.day}
        if (self.after.day - self.before.day).days not in _A_MONTH:
            return msg("%(first)s to %(last)s is left out: it is not about a month.", **days)
        if self.after.is_far_below(self.before):
            return msg(
                "%(first)s to %(last)s is left out: the stock fell by over half, so its file may "
                "have been cut.",
                **days,
            )
        return None


def pairs_of(stocks: QuerySet[Stock], until: date) -> list[Pair]:
    """Of one fund's `stocks`, the last of each month that has ended, each with the next."""
    last = (until + timedelta(1)).replace(day=1) - timedelta(1)
    live = CURRENT.filter(stocks.filter(day__lte=last)).order_by("day", "batch_id")
    ends = {month_number(day): pk for day, pk in live.values_list("day", "pk")}
    chosen = [pk for month, pk in ends.items() if month >= max(ends) - MONTHS_READ]
    found = list(Stock.objects.filter(pk__in=chosen).select_related("batch").order_by("day"))
    if not found:
        return []
    reports = reports_of(found[0], found[-1].day)
    return [
        Pair(old, new, [one for one in reports if old.day < one.day <= new.day])
        for old, new in pairwise(found)
        if old.size
    ]


def reports_of(stock: Stock, until: date) -> list[ExitReport]:
    """Its fund's reports of settlements since it, oldest first."""
    stored = ExitReport.objects.filter(fund=stock.fund_id, day__gt=stock.day, day__lte=until)
    reports = CURRENT.latest(stored.select_related("batch").defer("batch__report"), "day")
    return [reports[day] for day in sorted(reports)]


def months_of(grid: Grid, by_group: bool, pairs: list[Pair]) -> Iterator[Month]:
    held = lru_cache(2)(lambda stock: held_in(stock, by_group))
    for pair in pairs:

        def build(pair: Pair = pair) -> Month:
            return month_of(grid, held(pair.before), held(pair.after), reported_in(pair.reports))

        yield _months.get([repr(grid), by_group, pair.state], build)


def held_in(stock: Stock, by_group: bool = False) -> Held:
    fields = ("code", "debtor", "name", "document", "group" if by_group else "debtor")
    rows = stock.receivables.order_by("pk").values_list(*fields, "bought", "due", "face")
    known: dict[int, int] = {}

    def numbers() -> Iterator[tuple[int, ...]]:
        for code, debtor, name, document, party, bought, due, face in rows.iterator(_CHUNK):
            if (who := known.get(debtor)) is None:
                who = known[debtor] = crc32(debtor_key(name, document).encode())
            yield hash(number_of(code)), who, party, bought.toordinal(), due.toordinal(), face

    return Held(stock.day.toordinal(), *_columns(numbers(), 6))


def reported_in(reports: list[ExitReport]) -> Reported:
    rows = ReceivableExit.objects.filter(report__in=reports)
    numbers = (
        (
            hash(number_of(code)),
            due.toordinal() if due else NONE,
            _EXITS[reason],
            NONE if paid is None else paid,
        )
        for code, due, reason, paid in rows.values_list("code", "due", "reason", "paid").iterator()
    )
    return Reported(*_columns(numbers, 4))


def _columns(rows: Iterator[tuple[int, ...]], width: int) -> Any:
    parts = [np.array(part, np.int64) for part in chunked(rows, _CHUNK)]
    return np.concatenate([np.empty((0, width), np.int64), *parts]).T
