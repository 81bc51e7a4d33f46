"""What a fund holds on one day, by asset and fair-value level."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import Enum
from typing import NamedTuple, Self

from instruments.merges import Merges
from instruments.models import Asset
from mam.core.messages import noop
from mam.core.rounding import round_half_up
from pricing.market.credit_events.exchanges import with_successors
from pricing.market.inputs import Inputs
from pricing.models import FundValue, Price
from pricing.valuation.custody import ESTIMATED, STATED
from pricing.valuation.fidc.credits import parts_of
from pricing.valuation.fidc.stock import reais
from pricing.valuation.lines import Line, lines_of
from pricing.valuation.provisions.holdings import provided_in
from pricing.valuation.repaid import HeldLot, lots_of
from pricing.valuation.tally import ZERO


class Level(Enum):
    """The three levels, and then what a fund does not carry at a fair value of ours."""

    ONE = "1", noop("Level 1")
    TWO = "2", noop("Level 2")
    THREE = "3", noop("Level 3")
    KEPT = "vencimento", noop("Kept to maturity")
    CUSTODIAN = "custodiante", noop("At the custodian's price")
    RECOVERIES = "recuperacao", noop("Recovery portfolios, less legal provisions")
    UNPRICED = "sem_preco", noop("No price")

    def __init__(self, code: str, label: str) -> None:
        self.code, self.label = code, label


HIERARCHY = {1: Level.ONE, 2: Level.TWO, 3: Level.THREE}
_APART = {"maturity": Level.KEPT, STATED: Level.CUSTODIAN, ESTIMATED: Level.CUSTODIAN}


@dataclass
class Holding:
    """A fund's lots of one asset at one level, with their overdue claims."""

    code: str
    day: date
    price: Price | None = None
    quantities: list[Decimal] = field(default_factory=list)
    # As `export positions` has it.
    value: Decimal = ZERO
    overdue: Decimal = ZERO
    provision: Decimal = ZERO

    @property
    def quantity(self) -> Decimal:
        return sum(self.quantities, Decimal(0))

    @property
    def gross(self) -> Decimal:
        return self.value + self.overdue

    @property
    def net(self) -> Decimal:
        return self.gross - self.provision

    def __add__(self, other: Self) -> "Holding":
        amounts = (getattr(self, name) + getattr(other, name) for name in _SUMMED)
        return Holding(self.code, self.day, self.price, *amounts)

    def part(self, share: Decimal) -> "Holding":
        amounts = (round_half_up(getattr(self, name) * share, 2) for name in _SUMMED[1:])
        return Holding(self.code, self.day, self.price, [self.quantity * share], *amounts)


_SUMMED = ("quantities", "value", "overdue", "provision")
# One asset's holdings. It has several only if its lots are valued in different ways.
ByLevel = dict[Level, Holding]


class Lot(NamedTuple):
    """A line with its level. Paper that was exchanged has given way to what came for it."""

    line: Line
    asset: Asset
    quantity: Decimal
    price: Price | None
    level: Level


def lots_in(value: FundValue, withheld: Collection[int] = ()) -> Iterator[Lot]:
    """The rows of `export positions`, but for what is no longer held."""
    lines = [
        line
        for line in lines_of(value, withheld)
        if line.position.quantity and (line.value or line.position.asset_id not in value.redeemed)
    ]
    received = _received(value, lines)
    for line in lines:
        asset, quantity, price = line.position.asset, line.position.quantity, line.price
        if lot := received.get(line.position.pk):
            price = _price(value, lot.asset_id)
            asset, quantity = price.asset if price else asset, lot.quantity
        level = Level.UNPRICED if line.value is None else _APART.get(line.basis) or _level(price)
        yield Lot(line, asset, quantity, price, level)


def receivables_in(value: FundValue) -> Holding | None:
    """A FIDC's stock, which has no code."""
    if stock := (value.fidc or {}).get("stock"):
        gross, provision = reais(stock["value"]), reais(stock["provision"])
        return Holding("", value.run.day, value=gross, provision=provision)
    return None


def credits_in(value: FundValue) -> ByLevel:
    """What a FIDC holds beside its lots. No market shows the price of its receivables."""
    found = {Level.THREE: stock} if (stock := receivables_in(value)) else {}
    if parts := parts_of({key: one for key, one in (value.fidc or {}).items() if key != "stock"}):
        amount = sum((one for _label, one in parts), ZERO)
        found[Level.RECOVERIES] = Holding("", value.run.day, value=amount)
    return found


def holdings_in(
    value: FundValue, merges: Merges, withheld: Collection[int] = ()
) -> dict[int, ByLevel]:
    """By the id that each asset has under `merges`."""
    found: dict[int, ByLevel] = defaultdict(dict)

    def holding(asset: Asset, level: Level, price: Price | None) -> Holding:
        blank = Holding(merges.code(asset.code), value.run.day, price)
        return found[merges.asset(asset.pk)].setdefault(level, blank)

    by_lot = {}
    # An overdue claim names no lot, and has the quantity of the one that it goes with.
    unclaimed: dict[tuple[int, Decimal], list[Holding]] = defaultdict(list)
    for line, asset, quantity, price, level in lots_in(value, withheld):
        one = by_lot[line.position.pk] = holding(asset, level, price)
        one.quantities.append(quantity)
        one.value += line.value or ZERO
        unclaimed[asset.pk, quantity].append(one)
    for row in provided_in(value):
        if row.asset_id in withheld:
            continue
        if row.position_id in by_lot:
            one = by_lot[row.position_id]
        elif beside := unclaimed[row.asset_id, row.quantity]:
            one = beside.pop()
        elif row.gross:
            # The custodian no longer lists it, and it is still owed.
            price = _price(value, row.asset_id)
            one = holding(Asset.objects.get(pk=row.asset_id), _level(price), price)
            one.quantities.append(row.quantity)
        else:
            continue
        one.overdue += ZERO if row.position_id else row.gross
        one.provision += row.provision
    return dict(found)


def _level(price: Price | None) -> Level:
    """An amount with no price of the day behind it rests on nothing that can be observed."""
    return HIERARCHY[price.level] if price and price.level else Level.THREE


def _price(value: FundValue, asset_id: int) -> Price | None:
    return Price.objects.filter(run=value.run_id, asset=asset_id).select_related("asset").first()


def _received(value: FundValue, lines: list[Line]) -> dict[int, HeldLot]:
    """By position id, the paper that came in exchange for what the position still lists."""
    lots = {line.position.pk: line.position.asset_id for line in lines if line.basis == "exchanged"}
    if not lots:
        return {}
    inputs = Inputs.of_run(value.run)
    now = lots_of(
        inputs, inputs.lots.filter(pk__in=lots), with_successors(inputs, [*lots.values()])
    )
    return {lot.pk: lot for lot in now}
