"""Why a fund's net assets and quota moved in a day, in parts that add up. Nothing here writes."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

from django.utils.translation import gettext_lazy as _

from instruments.products.derivatives import FUTURE
from instruments.products.foreign import FOREIGN_FUTURE
from mam.core.rounding import round_half_up
from pricing.analysis.price_changes import Change, price_changes
from pricing.checks.price_range import ZERO, cash_paid, price_rows
from pricing.market.corporate_actions import acted_on, actions_since, payout_of
from pricing.market.inputs import Inputs
from pricing.models import FundValue
from pricing.models.published import APART
from pricing.valuation.lines import lines_of
from pricing.valuation.provisions.holdings import provided_in


class Holding(NamedTuple):
    """One asset's part of the change, in reais."""

    code: str
    asset_id: int
    quantity: Decimal
    # Of what the fund held overnight. None without a value on both days.
    change: Change | None
    # What was bought less what was sold, at the day's price.
    trades: Decimal = ZERO
    # Negative when the provision grew.
    provision: Decimal = ZERO

    @property
    def total(self) -> Decimal | None:
        return self.change.total + self.trades + self.provision if self.change else None


class Part(NamedTuple):
    label: Any
    amount: Decimal
    # Of the eve's net assets, which makes it a part of the quota's return.
    percent: Decimal | None = None


class Account(NamedTuple):
    # From the eve's net assets to the day's.
    steps: list[Part]
    # What the investors who stayed gained or lost. `result` is their sum.
    causes: list[Part]
    result: Part
    # Subscriptions less redemptions. None unless the number of quotas is known on both days.
    flows: Decimal | None


@dataclass
class _Held:
    code: str = ""
    quantity: Decimal = ZERO
    value: Decimal | None = ZERO
    provision: Decimal = ZERO
    bases: set[str] = field(default_factory=set)


def fund_changes(
    value: FundValue, hidden: Collection[int] = (), eve: FundValue | None = None
) -> tuple[list[Holding], Change]:
    """Each asset, largest change first, and the sum of their `change`.

    `eve` is by default the value that the run started from. The prices of the assets in `hidden`
    are not read, so a change in what the fund booked for one is not split by cause.
    """
    inputs = Inputs.of_run(value.run)
    eve = eve or FundValue.objects.filter(run=inputs.previous_run or 0, fund=value.fund_id).first()
    if eve is None:
        return [], Change()
    before, after = _held(eve, inputs), _held(value, inputs)
    ids = before.keys() | after.keys()
    day = _Day(inputs, value, eve, ids - set(hidden), ids)
    holdings = [day.holding(pk, before[pk], after[pk]) for pk in ids]
    holdings = [one for one in holdings if one.quantity or one.total != 0]
    holdings.sort(key=lambda one: (-abs(_earned(one)), one.code))
    known = [holding.change for holding in holdings if holding.change]
    return holdings, Change(*(sum(parts, ZERO) for parts in zip(*known, strict=True)))


def account_of(
    value: FundValue, eve: FundValue, holdings: Iterable[Holding], total: Change
) -> Account | None:
    """None unless the fund is complete on both days."""
    start, end = eve.net_assets, value.net_assets
    if start is None or end is None:
        return None
    earned = [
        (_("Carry"), total.carry),
        (_("Changes in prices"), total.total - total.carry - total.cash),
        (_("Provisions (PDD)"), eve.provision_value - value.provision_value),
    ]
    traded = sum((holding.trades for holding in holdings), ZERO)
    steps = [*earned, (_("Cash paid by the assets"), total.cash), (_("Bought less sold"), traded)]
    old = _accounts(eve)
    steps += [(label, amount - old[label]) for label, amount in _accounts(value).items()]
    flows = _flows(eve, value)
    result = end - start - (flows or ZERO)
    rest = _("Expenses, trading and the rest")
    if flows is None:
        rest = _("Subscriptions, redemptions, expenses and the rest")
    elif value.fidc:
        rest = _("Income from receivables, expenses and the rest")

    def part(label: Any, amount: Decimal) -> Part:
        return Part(label, amount, 100 * amount / start if start > 0 else None)

    causes = [*earned, (rest, result - sum(amount for _label, amount in earned))]
    return Account(
        [Part(label, amount) for label, amount in steps if amount],
        [part(*cause) for cause in causes],
        part(_("Result of the day"), result),
        flows,
    )


class _Day:
    """What is read once for all of a fund's assets."""

    def __init__(
        self, inputs: Inputs, value: FundValue, eve: FundValue, shown: set[int], ids: set[int]
    ) -> None:
        self.inputs, self.eve_day = inputs, eve.run.day
        self.per_unit = price_changes(value.run, shown, eve.run)
        self.units: dict[int, Decimal | None] = {}
        self.futures = set()
        old_units = {}
        for run in (eve.run, value.run):
            rows = price_rows(run.pk, ids, "pu", "unit_value", "terms__product")
            for pk, pu, unit, product in rows:
                if product in (FUTURE, FOREIGN_FUTURE):
                    self.futures.add(pk)
                if run is eve.run:
                    old_units[pk] = unit
                elif pk in shown:
                    self.units[pk] = pu if unit is None else unit
                    if unit is not None and old_units.get(pk) is not None:
                        # Its PU is a quote, and not what one contract is worth.
                        self.per_unit[pk] = Change(price=unit - old_units[pk])
        ended = inputs.papers((shown & old_units.keys()) - self.units.keys())
        self.last_cash = {paper.id: cash_paid(paper, inputs) for paper in ended}

    def holding(self, pk: int, old: _Held, new: _Held) -> Holding:
        code = new.code or old.code
        row = Holding(code, pk, new.quantity, None, provision=old.provision - new.provision)
        if old.value is None or new.value is None:
            return row
        if pk in self.futures:
            # A future is worth its day's adjustment, which is settled in cash the day after.
            return row._replace(change=Change(price=new.value, cash=ZERO - old.value))
        overnight = old.quantity
        if pk in acted_on(self.inputs, self.eve_day):
            actions = actions_since(self.inputs, code, self.eve_day)
            overnight = payout_of(actions).quantity(overnight)
        unit, rest = self.per_unit.get(pk, Change()), "price"
        if new.quantity:
            kept = round_half_up(new.value * overnight / new.quantity, 2)
        elif (price := self.units.get(pk)) is not None:
            kept = round_half_up(price * overnight, 2)
        elif cash := self.last_cash.get(pk):
            kept, unit = ZERO, Change(cash=ZERO - cash)
            rest = "carry"
        else:
            kept = old.value
        if own := (old.bases | new.bases) & set(APART):
            unit, rest = Change(cash=unit.cash), "carry" if own == {"maturity"} else "price"
        elif unit.carry:
            # Only the cents that truncating each lot leaves.
            rest = "carry"
        change = Change(*(round_half_up(part * overnight, 2) for part in unit))
        left = kept - old.value - change.total
        change = change._replace(**{rest: getattr(change, rest) + left})
        return row._replace(change=change, trades=new.value - kept)


def _held(value: FundValue, inputs: Inputs) -> defaultdict[int, _Held]:
    """By the id that each asset has in `inputs`, which may have merged twins since."""
    found: defaultdict[int, _Held] = defaultdict(_Held)
    for line in lines_of(value):
        lot = line.position
        one = found[inputs.merges.asset(lot.asset_id)]
        one.code = inputs.merges.code(lot.asset.code)
        one.quantity += ZERO if lot.asset_id in value.redeemed else lot.quantity
        one.value = None if one.value is None or line.value is None else one.value + line.value
        one.bases.add(line.basis)
    for row in provided_in(value):
        if (pk := inputs.merges.asset(row.asset_id)) in found:
            found[pk].provision += row.provision
    return found


def _earned(holding: Holding) -> Decimal:
    change = holding.change
    return change.total - change.cash + holding.provision if change else ZERO


def _accounts(value: FundValue) -> dict[Any, Decimal]:
    """All that a complete fund has beside its holdings and their provisions."""
    cash, receivable, payable = (
        getattr(value.balance, name, ZERO) for name in ("cash", "receivable", "payable")
    )
    found = {
        _("Coupons, redemptions and adjustments receivable"): value.income_value,
        _("Overdue claims"): value.overdue_value,
        _("Cash"): cash,
        _("Other receivables"): receivable,
        _("Payables"): ZERO - payable - value.subclass_payables,
    }
    others = value.holdings_value - value.provision_value + sum(found.values())
    credits = value.net_assets - others if value.fidc and value.net_assets is not None else ZERO
    return found | {_("A FIDC's receivables"): credits}


def _flows(eve: FundValue, value: FundValue) -> Decimal | None:
    """The change in the number of quotas, at the day's quota."""
    before, after = _quotas(eve), _quotas(value)
    if not after or before.keys() != after.keys():
        return None
    moved = (worth - worth * before[name][0] / count for name, (count, worth) in after.items())
    return round_half_up(sum(moved, ZERO), 2)


def _quotas(value: FundValue) -> dict[str, tuple[Decimal, Decimal]]:
    """The number of quotas and the net assets, of each subclass or else of the fund."""
    rows: list[Any] = [(one.name, one.quotas, one.net_assets) for one in value.subclass_values]
    listed = rows or [("", value.balance.quotas if value.balance else None, value.net_assets)]
    return {name: (count, worth) for name, count, worth in listed if count and worth is not None}
