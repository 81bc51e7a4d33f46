"""A day's differences by fund, split into prices, quantities and accounts."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from mam.core.rounding import round_half_up
from pricing.analysis.reconciliation.assets import (
    Holding,
    Holdings,
    Line,
    State,
    funds_reached,
    in_bp,
)
from pricing.analysis.reconciliation.causes import Kind
from pricing.analysis.reconciliation.theirs import Theirs, Totals
from pricing.models import FundValue
from pricing.valuation.tally import ZERO

# A part under this many bp of net assets, or under a real, is what rounding leaves.
_ROUNDING_BP, _ROUNDING_REAIS = Decimal("0.02"), Decimal(1)


@dataclass
class FundLine:
    """Amounts are ours less theirs, in reais. None is what the data does not tell."""

    fund_id: int
    value_id: int | None
    net_assets: Decimal | None
    quota: Decimal | None
    their_net_assets: Decimal | None = None
    their_quota: Decimal | None = None
    statement_id: int | None = None
    difference: Decimal | None = None
    prices: Decimal | None = None
    # What is in no price. With `prices`, they add up to the difference.
    parts: dict[Kind, Decimal] = field(default_factory=dict)
    # How many of its assets only one side priced.
    one_sided: int = 0

    @property
    def is_estimate(self) -> bool:
        """They gave no figure for the fund, so its difference is only that of their prices."""
        return self.their_net_assets is None and self.their_quota is None

    @property
    def bp(self) -> Decimal | None:
        """Of the quota."""
        if self.quota is not None and self.their_quota:
            return in_bp(self.quota - self.their_quota, self.their_quota)
        return in_bp(self.difference, self.their_net_assets or self.net_assets)

    def is_within(self, tolerance: Decimal) -> bool:
        """An estimate that lacks some prices cannot show that the fund agrees."""
        is_whole = not (self.is_estimate and self.one_sided)
        return is_whole and self.bp is not None and abs(self.bp) <= tolerance

    def beyond_rounding(self, part: Kind) -> Decimal | None:
        amount = self.parts.get(part, ZERO)
        least = max(_ROUNDING_REAIS, abs(self.net_assets or ZERO) * _ROUNDING_BP / 10_000)
        return amount if abs(amount) >= least else None


def fund_lines(
    values: Sequence[FundValue], theirs: Theirs, holdings: Holdings, lines: Sequence[Line]
) -> list[FundLine]:
    ours, reached = {one.fund_id: one for one in values}, funds_reached(theirs, holdings)
    lines_of = defaultdict(list)
    for line in lines:
        for fund in line.held:
            lines_of[fund].append(line)
    found = []
    for fund in sorted({*reached, *theirs.totals}):
        value, totals = ours.get(fund), theirs.totals.get(fund)
        one = FundLine(fund, None, None, None)
        if value:
            one = FundLine(fund, value.pk, value.net_assets, value.quota)
        one.one_sided = sum(
            line.state in (State.ONLY_OURS, State.ONLY_THEIRS) for line in lines_of[fund]
        )
        if value and fund in reached:
            one.prices = _prices(fund, lines_of[fund], holdings[fund], only_used=bool(totals))
        if totals:
            one.their_net_assets, one.their_quota = totals.net_assets, totals.quota
            one.statement_id = totals.statement_id
        if value and value.net_assets is not None:
            one.difference = _difference(value, totals) if totals else one.prices
        if value and totals and one.difference is not None:
            _split(one, one.difference, value, totals, holdings[fund])
        found.append(one)
    return found


def _prices(
    fund: int, lines: list[Line], holdings: Mapping[int, Holding], only_used: bool
) -> Decimal:
    """A fund that follows its custodian has none of our prices in its net assets."""
    effects = (
        line.effects.get(fund, ZERO)
        for line in lines
        if holdings[line.asset_id].used or not only_used
    )
    return sum(effects, ZERO)


def _difference(value: FundValue, totals: Totals) -> Decimal | None:
    if value.net_assets is not None and totals.net_assets is not None:
        return value.net_assets - totals.net_assets
    quotas = value.balance.quotas if value.balance else None
    if value.quota is None or totals.quota is None or not quotas:
        return None
    return round_half_up((value.quota - totals.quota) * quotas, 2)


def _split(
    line: FundLine,
    difference: Decimal,
    value: FundValue,
    totals: Totals,
    holdings: Mapping[int, Holding],
) -> None:
    if totals.holdings is not None:
        line.parts[Kind.QUANTITIES] = _quantities(holdings, totals.holdings)
    if totals.accounts is not None:
        accounts = value.income_value - value.subclass_payables
        if balance := value.balance:
            accounts += balance.cash + balance.receivable - balance.payable
        line.parts[Kind.ACCOUNTS] = accounts - totals.accounts
    line.parts[Kind.REST] = difference - (line.prices or ZERO) - sum(line.parts.values())


def _quantities(
    ours: Mapping[int, Holding], theirs: Mapping[int, tuple[Decimal, Decimal]]
) -> Decimal:
    """The units that we have and they do not, at their price, or at ours if they have none."""
    total = ZERO
    for pk in ours.keys() | theirs.keys():
        own, (quantity, value) = ours.get(pk, Holding()), theirs.get(pk, (ZERO, ZERO))
        if own.quantity != quantity:
            total += (own.quantity - quantity) * value / quantity if quantity else own.value
    return round_half_up(total, 2)
