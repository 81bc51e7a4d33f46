"""Each fund's provisions, item by item, and how they moved in a period. Nothing here writes."""

import functools
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple, TypeVar

from django.core.cache import cache
from django.db.models import Max, Q, QuerySet

from instruments.merges import Merges
from instruments.models import Asset, Fund, Position
from instruments.parties import paid_by
from mam.core import bulk
from mam.core.messages import Message, msg
from mam.core.models import User
from mam.core.visibility import visible
from pricing.analysis.fidc.rows import provision_rows
from pricing.analysis.provisions_moved import Movement, holdings_moved
from pricing.engine.months import month_end
from pricing.market.inputs import Inputs
from pricing.models import CaseEvent, FundValue, Policy, PolicyStatus
from pricing.models.selectors import standing_runs
from pricing.policies.kinds.provisions import ProvisionOverride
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

    def after(self, earlier: "RollForward | None") -> "RollForward":
        """It and the one that comes before it, as one."""
        if earlier is None:
            return self
        return self._replace(
            opening=earlier.opening,
            added=earlier.added + self.added,
            reversed=earlier.reversed + self.reversed,
            written_off=earlier.written_off + self.written_off,
        )


def roll_forwards(
    month: date, fund_id: int | None = None, viewer: User | None = None, until: date | None = None
) -> list[RollForward]:
    """For each fund that had any provision, from the day `month` to `until` or its month's end."""
    found: dict[int, RollForward] = {}
    for first, last in _months(month, until or month_end(month)):
        for ends in _ends(first, last, fund_id, viewer):
            one = _roll_forward(*ends, first)
            found[one.value.fund_id] = one.after(found.get(one.value.fund_id))
    return sorted((one for one in found.values() if any(one[1:])), key=lambda one: one.fund.key)


def roll_forwards_by_item(first: date, last: date) -> Iterator[tuple[str, RollForward]]:
    """For each fund and asset code. A FIDC's receivables go together, with no code."""
    found: dict[tuple[int, str], RollForward] = {}
    for start, end in _months(first, last):
        for ends in _ends(start, end):
            for code, one in _by_item(*ends, start):
                found[one.value.fund_id, code] = one.after(found.get((one.value.fund_id, code)))
    for (_fund, code), one in sorted(found.items(), key=lambda pair: pair[1].fund.key):
        if any(one[1:]):
            yield code, one


def _months(first: date, last: date) -> list[tuple[date, date]]:
    """A longer period is the sum of its months, so that it agrees with each month's figures."""
    priced = standing_runs().filter(day__range=(first, last)).dates("day", "month")
    return [(max(month, first), min(month_end(month), last)) for month in priced]


def _ends(
    first: date, last: date, fund_id: int | None = None, viewer: User | None = None
) -> Iterator[tuple[FundValue | None, FundValue, Inputs]]:
    """By fund, its last value before the period, its last one in it, and that one's inputs."""
    # An incomplete fund lacks the provision of what has no price, which is no reversal.
    values = FundValue.objects.filter(run__in=standing_runs(), net_assets__isnull=False)
    values = values.filter(fund=fund_id) if fund_id else values
    inside = visible(viewer, values.filter(run__day__range=(first, last)))
    earlier = values.filter(run__day__lt=first)
    provided = inside.values_list("fund", "provision_value").iterator()
    funds = {pk for pk, provision in provided if provision} | _once_doubtful()
    # Only these two can give a fund a provision.
    once = earlier.filter(Q(provisions__isnull=False) | Q(fidc__isnull=False)).values("fund")
    openings = _last_of_each_fund(earlier.filter(Q(fund__in=funds) | Q(fund__in=once)))
    funds |= {pk for pk, value in openings.items() if value.provision_value}
    inputs_of = functools.cache(Inputs.stored_by)
    closings = _last_of_each_fund(inside.filter(fund__in=funds)).values()
    for closing in sorted(closings, key=lambda value: value.fund.key):
        yield openings.get(closing.fund_id), closing, inputs_of(closing.run)


def _once_doubtful() -> set[int]:
    """The funds whose provision may have come and gone with no day priced in between."""
    decided = Policy.objects.filter(kind=ProvisionOverride.kind, status=PolicyStatus.APPROVED)
    concerns = [policy.content.concerns() for policy in decided.filter(lifts=None)]
    merges = Merges.of()
    parties = merges.with_twins({one.issuer for one in concerns if one.issuer})
    assets = Asset.objects.filter(
        Q(pk__in=CaseEvent.objects.values("asset"))
        | Q(code__in={one.asset for one in concerns})
        | paid_by(parties, "terms__")
    )
    lots = merges.rows(Position).filter(asset__in=bulk.among(assets.values_list("pk", flat=True)))
    return set(lots.values_list("portfolio__fund", flat=True).distinct())


def _last_of_each_fund(values: QuerySet[FundValue]) -> dict[int, FundValue]:
    funds_by_day = defaultdict(list)
    for row in values.values("fund").annotate(last=Max("run__day")):
        funds_by_day[row["last"]].append(row["fund"])
    return {
        value.fund_id: value
        for day, funds in funds_by_day.items()
        for value in values.filter(run__day=day, fund__in=funds).select_related("run", "fund")
    }


def _roll_forward(
    opening: FundValue | None, closing: FundValue, inputs: Inputs, first: date
) -> RollForward:
    items = [one[1:] for _code, one in _by_item(opening, closing, inputs, first)]
    return RollForward(closing, *(sum(column, ZERO) for column in zip(*items, strict=True)))


def _by_item(
    opening: FundValue | None, closing: FundValue, inputs: Inputs, first: date
) -> list[tuple[str, RollForward]]:
    def items_moved(*_: FundValue | None) -> list[tuple[str, Decimal, Movement, Decimal]]:
        held = list(holdings_moved(opening, closing, inputs, first))
        assets = Asset.objects.in_bulk([pk for pk, *_ in held])
        # What the runs stored beyond their holdings is on receivables.
        before = (opening.provision_value if opening else ZERO) - sum(one[1] for one in held)
        after = closing.provision_value - sum(one[3] for one in held)
        receivables = "", before, _receivables_moved(opening, closing), after
        return [*((assets[one[0]].code, *one[1:]) for one in held), receivables]

    return [
        (code, RollForward(closing, before, moved.added, moved.reversed, moved.written_off, after))
        for code, before, moved, after in _remembered(items_moved, opening, closing, since=first)
    ]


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


def _remembered(work: Callable[..., T], *values: FundValue | None, since: date | None = None) -> T:
    """A large stock takes seconds to go through, and a run's results never change."""
    names = (f"{value.pk}@{value.run.started_at.timestamp()}" if value else "" for value in values)
    found = cache.get_or_set(
        ":".join([work.__name__, str(since), *names]), lambda: work(*values), _KEPT_SECONDS
    )
    assert found is not None
    return found
