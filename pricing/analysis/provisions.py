"""Each fund's provisions, item by item, and how they moved in a month. Nothing here writes."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple, TypeVar

from django.core.cache import cache
from django.db.models import Max, Q, QuerySet

from instruments.models import Asset, Fund
from mam.core.messages import Message, msg
from pricing.analysis.fidc.rows import provision_rows
from pricing.market.defaults.cases import cases_on
from pricing.market.inputs import Inputs
from pricing.models import FundValue
from pricing.models.selectors import standing_runs
from pricing.valuation.provisions.holdings import provided_in
from pricing.valuation.tally import ZERO

T = TypeVar("T")

# The last day late of each ageing band. They are fixed, so that funds can be added up.
AGES = (0, 30, 60, 90, 180, 360)
_KEPT_SECONDS = 24 * 3600


class Item(NamedTuple):
    """A lot, an overdue claim or a FIDC's receivable."""

    id: str
    gross: Decimal | None
    days_late: int
    percent: Decimal
    provision: Decimal | None


def items_of(value: FundValue, withheld: Collection[int] = ()) -> Iterator[Item]:
    """The amounts of the assets in `withheld` are left out."""
    provided = [row for row in provided_in(value) if row.gross > 0]
    assets = Asset.objects.in_bulk({row.asset_id for row in provided})
    for row in provided:
        name = assets[row.asset_id].code + ("" if row.position_id else ":vencido")
        item = Item(name, row.gross, row.ruling.days_late, row.ruling.percent, row.provision)
        yield item._replace(gross=None, provision=None) if row.asset_id in withheld else item
    for one in provision_rows(value):
        yield Item(one.id, one.present_value, one.days_late, one.percent, one.provision)


@dataclass
class Movement:
    added: Decimal = ZERO
    reversed: Decimal = ZERO
    written_off: Decimal = ZERO

    def move(self, before: Decimal, after: Decimal) -> None:
        self.added += max(after - before, ZERO)
        self.reversed += max(before - after, ZERO)

    def write_off(self, provision: Decimal, gross: Decimal) -> None:
        """What was not yet provided for is added first, and then all of it is used."""
        self.added += gross - provision
        self.written_off += gross


class RollForward(NamedTuple):
    """`opening` and `closing` are the totals that the runs stored. The rest comes from items."""

    value: FundValue
    opening: Decimal
    added: Decimal
    reversed: Decimal
    written_off: Decimal
    closing: Decimal

    @property
    def fund(self) -> Fund:
        return self.value.fund

    @property
    def difference(self) -> Decimal:
        return self.closing - (self.opening + self.added - self.reversed - self.written_off)


def roll_forwards(month: date, fund_id: int | None = None) -> list[RollForward]:
    """A roll-forward for each fund that had any provision. `month` is the month's first day."""
    # An incomplete fund lacks the provision of what has no price, which is no reversal.
    values = FundValue.objects.filter(run__in=standing_runs(), net_assets__isnull=False)
    values = values.filter(fund=fund_id) if fund_id else values
    inside = values.filter(run__day__year=month.year, run__day__month=month.month)
    earlier = values.filter(run__day__lt=month)
    provided = inside.values_list("fund", "provision_value").iterator()
    funds = {pk for pk, provision in provided if provision}
    # Only these two can give a fund a provision.
    once = earlier.filter(Q(provisions__isnull=False) | Q(fidc__isnull=False)).values("fund")
    openings = _last_of_each_fund(earlier.filter(Q(fund__in=funds) | Q(fund__in=once)))
    funds |= {pk for pk, value in openings.items() if value.provision_value}
    days = defaultdict(list)
    for value in inside.filter(fund__in=funds).select_related("run", "fund").order_by("run__day"):
        days[value.fund_id].append(value)
    found = [_roll_forward(openings.get(pk), own) for pk, own in days.items()]
    return sorted(found, key=lambda one: one.fund.key)


def _last_of_each_fund(values: QuerySet[FundValue]) -> dict[int, FundValue]:
    funds_by_day = defaultdict(list)
    for row in values.values("fund").annotate(last=Max("run__day")):
        funds_by_day[row["last"]].append(row["fund"])
    return {
        value.fund_id: value
        for day, funds in funds_by_day.items()
        for value in values.filter(run__day=day, fund__in=funds).select_related("run")
    }


def _roll_forward(opening: FundValue | None, days: list[FundValue]) -> RollForward:
    closing = days[-1]
    movement = _remembered(_receivables_moved, opening, closing)
    _add_holdings(movement, opening, days)
    return RollForward(
        closing,
        opening.provision_value if opening else ZERO,
        movement.added,
        movement.reversed,
        movement.written_off,
        closing.provision_value,
    )


def _add_holdings(movement: Movement, opening: FundValue | None, days: list[FundValue]) -> None:
    """Asset by asset, from each day to the next."""
    totals = map(_by_asset, [opening, *days])
    for value, (before, after) in zip(days, pairwise(totals), strict=True):
        for asset_id in before.keys() | after.keys():
            was, gross = before.get(asset_id, (ZERO, ZERO))
            if asset_id not in after and _is_written_off(asset_id, value):
                movement.write_off(was, gross)
            else:
                movement.move(was, after.get(asset_id, (ZERO, ZERO))[0])


def _by_asset(value: FundValue | None) -> dict[int, tuple[Decimal, Decimal]]:
    """The provision and the gross value."""
    totals: dict[int, tuple[Decimal, Decimal]] = {}
    for row in provided_in(value) if value else ():
        if row.gross > 0:
            provision, gross = totals.get(row.asset_id, (ZERO, ZERO))
            totals[row.asset_id] = provision + row.provision, gross + row.gross
    return totals


def _is_written_off(asset_id: int, value: FundValue) -> bool:
    case = cases_on(Inputs.from_json(value.run.inputs)).get(asset_id)
    return bool(case and case.written_off_on)


def _receivables_moved(opening: FundValue | None, closing: FundValue) -> Movement:
    """A stock does not say why a receivable left. One late and all provided for is lost."""
    rows = provision_rows(opening) if opening else ()
    before = {
        row.id: (row.provision, row.days_late > 0 and row.provision == row.present_value)
        for row in rows
        if row.provision
    }
    movement = Movement()
    for row in provision_rows(closing):
        movement.move(before.pop(row.id, (ZERO, False))[0], row.provision)
    for provision, is_lost in before.values():
        if is_lost:
            movement.write_off(provision, provision)
        else:
            movement.move(provision, ZERO)
    return movement


class Age(NamedTuple):
    label: Message
    gross: Decimal
    provision: Decimal


def ageing(values: Collection[FundValue]) -> list[Age]:
    """The items that are provided for, grouped by how many days late each one is."""
    labels = [
        msg("Not late"),
        *(msg("%(first)s to %(last)s dc", first=a + 1, last=b) for a, b in pairwise(AGES)),
        msg("%(first)s dc or more", first=AGES[-1] + 1),
    ]
    funds = [_remembered(_aged, value) for value in values]
    return [
        Age(label, *(sum((fund[band][part] for fund in funds), ZERO) for part in (0, 1)))
        for band, label in enumerate(labels)
    ]


def _aged(value: FundValue) -> list[list[Decimal]]:
    bands = [[ZERO, ZERO] for _ in range(len(AGES) + 1)]
    for item in items_of(value):
        band = bands[bisect_left(AGES, item.days_late)]
        band[0] += item.gross or ZERO
        band[1] += item.provision or ZERO
    return bands


def _remembered(work: Callable[..., T], *values: FundValue | None) -> T:
    """A large stock takes seconds to go through, and a run's results never change."""
    names = (f"{value.pk}@{value.run.started_at.timestamp()}" if value else "" for value in values)
    found = cache.get_or_set(
        ":".join([work.__name__, *names]), lambda: work(*values), _KEPT_SECONDS
    )
    assert found is not None
    return found
