"""What other systems said of a day: marks, quotas, position files and custodians' PUs."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import Exists, Max, OuterRef, Q, QuerySet

from instruments.merges import Merges
from instruments.models import (
    Category,
    Portfolio,
    Position,
    Statement,
    StatementLine,
    SystemQuota,
)
from mam.core.batches import CURRENT, state_of
from mam.core.bulk import among
from mam.core.models import Batch
from mam.core.rounding import round_half_up
from marketdata.models import Mark
from pricing.valuation.tally import ZERO

# The names of systems whose files give none. Explanations are stored under them.
POSITION_XML, CUSTODIAN = "XML de posição", "Custodiante"


class Said(NamedTuple):
    pu: Decimal
    rate: Decimal | None = None
    # What one unit is worth in reais, where a position gave the price.
    unit_value: Decimal | None = None


class Totals(NamedTuple):
    """A fund as they have it."""

    net_assets: Decimal | None
    quota: Decimal | None
    # All that is no holding: cash and receivables, less payables.
    accounts: Decimal | None
    # Only a position file has these two. By asset id, the quantity and its value.
    holdings: dict[int, tuple[Decimal, Decimal]] | None = None
    statement_id: int | None = None


@dataclass
class Theirs:
    # By asset id, for every fund.
    marks: dict[int, Said] = field(default_factory=dict)
    # By fund id and then asset id. In that fund, these replace the marks.
    held: dict[int, dict[int, Said]] = field(default_factory=dict)
    totals: dict[int, Totals] = field(default_factory=dict)


def systems_between(first: date, last: date, with_opening: bool = False) -> dict[str, set[date]]:
    """Each system's days, by name.

    Opening marks alone make no day of a parallel run, since our prices are taken from them.
    """
    found, span = defaultdict(set), {"day__range": (first, last)}
    for rows in (_marks() if with_opening else _to_compare(), _quotas()):
        for system, day in rows.filter(**span).values_list("system", "day").distinct():
            found[system].add(day)
    for system, portfolio in _priced_portfolios(first, last):
        found[system].add(portfolio.day)
    return dict(sorted(found.items()))


def last_day_given(until: date = date.max) -> date | None:
    """Of marks, quotas or position files. A custodian's PUs would take reading every lot."""
    given = (_to_compare(), _quotas(), CURRENT.filter(Statement.objects.all()))
    days = (rows.filter(day__lte=until).aggregate(last=Max("day"))["last"] for rows in given)
    return max(filter(None, days), default=None)


def state_on(day: date, eve: date) -> list[Any]:
    """For a `Memo`: it changes with whatever `said_by` and `marks_of` would read."""
    portfolios = CURRENT.filter(Portfolio.objects.filter(day=day))
    batches = Q(pk__in=_marks().filter(day__in=(eve, day)).values("batch"))
    batches |= Q(pk__in=_quotas().filter(day=day).values("batch"))
    batches |= Q(pk__in=portfolios.values("batch"))
    custodians = portfolios.order_by("pk").values_list("fund__custodian__name", flat=True)
    return [state_of(Batch.objects.filter(batches)), list(custodians)]


def said_by(system: str, day: date, merges: Merges) -> Theirs:
    theirs = Theirs(marks_of(system, day, merges))
    for row in CURRENT.latest(_quotas().filter(system=system, day=day), "fund_id").values():
        theirs.totals[row.fund_id] = Totals(row.net_assets, row.quota, row.accounts)
    portfolios = [one for name, one in _priced_portfolios(day, day) if name == system]
    if portfolios:
        _read_positions(theirs, portfolios, merges)
    return theirs


def marks_of(system: str, day: date, merges: Merges) -> dict[int, Said]:
    """An asset's opening mark counts unless it has one to compare with too."""
    is_compared = Q(use=Mark.Use.COMPARISON)
    rows = _marks().filter(system=system, day=day).alias(is_compared=is_compared)
    rows = rows.order_by("is_compared", "batch_id", "pk")
    figures = rows.values_list("asset", "pu", "rate")
    return {merges.asset(pk): Said(pu, rate) for pk, pu, rate in figures}


def _marks() -> QuerySet[Mark]:
    return CURRENT.filter(Mark.objects.all())


def _to_compare() -> QuerySet[Mark]:
    return _marks().filter(use=Mark.Use.COMPARISON)


def _quotas() -> QuerySet[SystemQuota]:
    return CURRENT.filter(SystemQuota.objects.all())


def _priced_portfolios(first: date, last: date) -> list[tuple[str, Portfolio]]:
    """The standing positions that came with prices, each with the system that they count for."""
    same = {name: OuterRef(name) for name in ("batch", "fund", "day")}
    lots = Merges.of().rows(Position)
    priced = lots.filter(portfolio=OuterRef("pk"), custodian_pu__isnull=False)
    rows = CURRENT.winning(Portfolio.objects.filter(day__range=(first, last)), "fund", "day")
    found: QuerySet[Any] = rows.annotate(is_xml=Exists(Statement.objects.filter(**same)))
    return [
        (POSITION_XML if one.is_xml else str(one.fund.custodian or CUSTODIAN), one)
        for one in found.filter(Q(is_xml=True) | Exists(priced)).select_related("fund__custodian")
    ]


def _read_positions(theirs: Theirs, portfolios: list[Portfolio], merges: Merges) -> None:
    files = {(one.batch_id, one.fund_id) for one in portfolios}
    of_day = Statement.objects.filter(day=portfolios[0].day)
    statements = {one.pk: one for one in of_day if (one.batch_id, one.fund_id) in files}
    lines = StatementLine.objects.filter(statement__in=among(statements))
    listed: dict[int, Decimal] = defaultdict(Decimal)
    stated = {}
    for pk, lot, pu, value in lines.values_list("statement", "position", "pu", "value"):
        listed[pk] += value
        stated[lot] = pu, value
    funds = {one.pk: one.fund_id for one in portfolios}
    holdings: dict[int, dict[int, tuple[Decimal, Decimal]]] = defaultdict(dict)
    prices = defaultdict(list)
    lots = merges.rows(Position).filter(portfolio__in=among(funds)).order_by("pk")
    fields = ("pk", "portfolio", "asset", "quantity", "custodian_pu", "category")
    for pk, portfolio, asset, quantity, unit, category in lots.values_list(*fields):
        fund = funds[portfolio]
        pu, value = stated.get(pk, (None, ZERO))
        units, worth = holdings[fund].get(asset, (ZERO, ZERO))
        holdings[fund][asset] = units + quantity, worth + value
        if unit is not None:
            prices[fund, asset].append((category, quantity, Said(pu or unit, None, unit)))
    for (fund, asset), own in prices.items():
        theirs.held.setdefault(fund, {})[asset] = _one_price(own)
    for pk, one in statements.items():
        accounts = one.net_assets - listed[pk]
        theirs.totals[one.fund_id] = Totals(
            one.net_assets, one.quota, accounts, holdings[one.fund_id], pk
        )


def _one_price(lots: list[tuple[str, Decimal, Said]]) -> Said:
    """The mean of a fund's lots, less those kept to maturity if it has others."""
    lots = [lot for lot in lots if lot[0] == Category.TRADING] or lots
    units = sum(abs(quantity) for _, quantity, _ in lots)
    if not units or len({said.pu for *_, said in lots}) == 1:
        return lots[0][2]
    pu = sum((abs(quantity) * said.pu for _, quantity, said in lots), ZERO)
    unit = sum((abs(quantity) * (said.unit_value or ZERO) for _, quantity, said in lots), ZERO)
    return Said(round_half_up(pu / units, 8), None, round_half_up(unit / units, 8))
