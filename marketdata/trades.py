"""Which trades count: each deal once, however many files told of it."""

from datetime import date

from django.db.models import Exists, OuterRef, Q, QuerySet

from instruments.merges import Merges
from mam.core.batches import Snapshot
from marketdata.models import Trade


def trades_between(snapshot: Snapshot, first: date, last: date, origin: str = "") -> list[Trade]:
    """Oldest first, both ends included."""
    trades = counted_trades(snapshot).filter(day__range=(first, last)).order_by("day", "pk")
    return with_merges(trades.filter(origin=origin) if origin else trades, Merges.of(snapshot))


def with_merges(trades: QuerySet[Trade], merges: Merges) -> list[Trade]:
    """Each under the code of the record that stays."""
    found = list(trades)
    for trade in found if merges.codes else ():
        trade.code = merges.code(trade.code)
    return found


def counted_trades(snapshot: Snapshot) -> QuerySet[Trade]:
    """Neither superseded nor cancelled, nor a second account of what B3 reported."""
    return _standing(snapshot).filter(cancelled=False)


def trades_of_day(snapshot: Snapshot, day: date) -> QuerySet[Trade]:
    """Those that count, and those that were cancelled."""
    seen = snapshot.filter(Trade.objects.filter(day=day))
    # Most days have one file, and looking for each trade's rivals is slow.
    has_rivals = len(seen.values_list("batch").distinct()) > 1
    return _standing(snapshot).filter(day=day) if has_rivals else seen


def _standing(snapshot: Snapshot) -> QuerySet[Trade]:
    seen = snapshot.filter(Trade.objects.all())
    later = seen.filter(batch__gt=OuterRef("batch"), **_same(*Trade.KEY))
    at_b3 = seen.filter(publisher=Trade.Publisher.B3, **_same("day", "code"))
    # SND sums the day's trades that B3 lists one by one.
    not_summed = ~Q(publisher=Trade.Publisher.SND) | ~Exists(at_b3)
    not_copied = ~Q(publisher=Trade.Publisher.TEMPLATE) | ~Exists(
        at_b3.filter(**_same("reference"))
    )
    return seen.filter(not_summed, not_copied, ~Exists(later))


def _same(*names: str) -> dict[str, OuterRef]:
    return {name: OuterRef(name) for name in names}
