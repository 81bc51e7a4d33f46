"""Whether a fund's new positions and balance agree with its earlier ones. Nothing here writes."""

from collections import defaultdict
from collections.abc import Iterator, Set
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from instruments.holdings import standing
from instruments.models import Asset, Balance, Portfolio
from mam.core import bulk
from mam.core.messages import Message, msg, noop
from mam.core.rounding import round_half_up
from pricing.checks import causes
from pricing.checks.findings import FindingDraft, fund_check
from pricing.checks.price_range import ZERO, price_rows
from pricing.checks.what_if import Altered, stored_marks, stored_values
from pricing.market.inputs import Inputs
from pricing.models import FundValue
from pricing.sources.marks import Mark
from pricing.valuation.lots import holdings_of
from pricing.valuation.valuer import Valuer


class Books(NamedTuple):
    """What a fund's value was worked out from."""

    portfolio: Portfolio | None
    balance: Balance | None
    # Each subclass's name and number of quotas, and what they owe beside the balance.
    subclasses: tuple[tuple[str, Decimal], ...] = ()
    owed: Decimal = ZERO

    @property
    def quotas(self) -> Decimal | None:
        if self.subclasses:
            return sum((quotas for _, quotas in self.subclasses), ZERO)
        return self.balance.quotas if self.balance else None


@fund_check("unexplained", noop("Positions and balance out of step"))
def unexplained(inputs: Inputs, run_id: int) -> Iterator[FindingDraft]:
    """New positions or a new balance change its value by more than trades and flows explain."""
    yield from inputs.derived(out_of_step, run_id)


def out_of_step(inputs: Inputs, run_id: int) -> list[FindingDraft]:
    """Get it by `inputs.derived`."""
    values, method = inputs.derived(stored_values, run_id), inputs.methodology
    earlier = inputs.derived(stored_values, inputs.previous_run or 0)
    changes = _changed_books(inputs, run_id)
    if not changes:
        return []
    marks = _marks(inputs, run_id)
    portfolios = {pk: old.portfolio for pk, (old, _) in changes.items() if old.portfolio}
    kept = Altered.of(inputs, other_portfolios=portfolios)
    holdings = holdings_of(kept, changes.keys())._replace(
        balances={pk: old.balance for pk, (old, _) in changes.items() if old.balance}
    )
    # A custodian's prices come with each position, so both are compared at ours.
    at_ours = _at_our_prices(inputs, holdings.followers, marks)
    gaps = {}
    for would_be in Valuer(kept, marks).value(holdings._replace(followers=frozenset())):
        pk, worth = would_be.fund_id, would_be.net_assets
        (old, new), actual = changes[pk], at_ours.get(pk, values[pk].net_assets)
        if worth is None or actual is None:
            continue
        # It was valued with today's subclasses.
        worth += new.owed - old.owed
        expected = worth * _growth(old, new, values[pk], earlier.get(pk))
        costs = abs(expected) * method.fund_costs * _days_apart(inputs, old, new) / 10_000
        if abs(actual - expected) > (
            allowed := costs + abs(expected - worth) * method.trade_gap / 100
        ):
            gaps[pk] = actual, expected, allowed
    trades, drafts = _trades(inputs, {pk: changes[pk] for pk in gaps}, marks), []
    for pk, (actual, expected, allowed) in gaps.items():
        traded = sum((abs(value) for value in trades[pk].values()), ZERO)
        if abs(gap := actual - expected) > allowed + traded * method.trade_gap / 100:
            text = msg(
                "Its net assets are R$ %(value)s. With its earlier positions and balance, at the "
                "same prices and for the same quotas, they would be R$ %(expected)s.",
                value=actual,
                expected=round_half_up(expected, 2),
            )
            cause, likely = _why(pk, *changes[pk], trades[pk], gap)
            is_event = bool(inputs.previous_run)
            drafts.append(FindingDraft(pk, text, gap, "file", cause, likely, is_event))
    return drafts


def _growth(old: Books, new: Books, value: FundValue, before: FundValue | None) -> Decimal:
    """The factor by which subscriptions and redemptions changed its net assets."""
    if before and old.subclasses and new.subclasses:
        # The eve's quotas, since a wrong number of quotas distorts the day's.
        quotas = {s.name: s.quota or ZERO for v in (value, before) for s in v.subclass_values}
        was, now = (sum(n * quotas[name] for name, n in side.subclasses) for side in (old, new))
        return Decimal(now) / was if was else Decimal(1)
    if bool(old.subclasses) != bool(new.subclasses):
        return Decimal(1)
    return new.quotas / old.quotas if new.quotas and old.quotas else Decimal(1)


def _at_our_prices(
    inputs: Inputs, fund_ids: Set[int], marks: dict[int, Mark]
) -> dict[int, Decimal | None]:
    if not fund_ids:
        return {}
    holdings = holdings_of(inputs, fund_ids)._replace(followers=frozenset())
    return {one.fund_id: one.net_assets for one in Valuer(inputs, marks).value(holdings)}


def _changed_books(inputs: Inputs, run_id: int) -> dict[int, tuple[Books, Books]]:
    """By fund, its earlier books and today's, where they differ.

    The earlier ones are those of the day before. Without that run, they are the positions that
    stood when an older balance was drawn up.
    """
    values = inputs.derived(stored_values, run_id)
    earlier = inputs.derived(stored_values, inputs.previous_run or 0)
    both = (*values.values(), *earlier.values())
    portfolios = _by_id(Portfolio, {value.portfolio_id for value in both})
    balances = _by_id(Balance, {value.balance_id for value in both})

    def books(value: FundValue) -> Books:
        issued = tuple((one.name, one.quotas) for one in value.subclass_values)
        portfolio, balance = portfolios.get(value.portfolio_id), balances.get(value.balance_id)
        return Books(portfolio, balance, issued, value.subclass_payables)

    changes, behind = {}, defaultdict(list)
    for pk, value in values.items():
        new, before = books(value), earlier.get(pk)
        # A new stock or a recovery brings cash that no position accounts for.
        if value.net_assets is None or "portfolios" in (value.fidc or {}):
            continue
        if before and books(before) != new and _stock_id(before) == _stock_id(value):
            changes[pk] = books(before), new
        elif not before and new.portfolio and new.balance and new.balance.day < new.portfolio.day:
            behind[new.balance.day].append(pk)
    for day, fund_ids in behind.items():
        for pk, portfolio in standing(Portfolio, inputs.snapshot, day, fund_ids).items():
            changes[pk] = books(values[pk])._replace(portfolio=portfolio), books(values[pk])
    return changes


def _by_id(model: type[Portfolio] | type[Balance], ids: set[int | None]) -> dict[int | None, Any]:
    rows = model.objects.filter(pk__in=bulk.among(filter(None, ids)))
    return {row.pk: row for row in rows}


def _stock_id(value: FundValue) -> int | None:
    return (value.fidc or {}).get("stock", {}).get("id")


def _marks(inputs: Inputs, run_id: int) -> dict[int, Mark]:
    """The day's. Paper that lost its price with its last lot takes that of the day before."""
    marks = dict(inputs.derived(stored_marks, run_id))
    unpriced = [pk for pk, mark in marks.items() if mark.pu is None]
    for pk, pu, unit_value in price_rows(inputs.previous_run or 0, unpriced, "pu", "unit_value"):
        marks[pk] = marks[pk]._replace(pu=pu, unit_value=unit_value)
    return marks


def _days_apart(inputs: Inputs, old: Books, new: Books) -> int:
    """The business days of costs that a new balance may bring."""
    if new.balance is None or new.balance == old.balance:
        return int(new.owed != old.owed)
    since: date = old.balance.day if old.balance else new.balance.day
    return max(inputs.calendar.count(since, new.balance.day), 1)


def _trades(
    inputs: Inputs, changes: dict[int, tuple[Books, Books]], marks: dict[int, Mark]
) -> dict[int, dict[int, Decimal]]:
    """By fund and asset, the value that it bought, or sold if negative."""
    sides = {
        books.portfolio.pk: (pk, sign)
        for pk, (old, new) in changes.items()
        for books, sign in ((old, -1), (new, 1))
        if books.portfolio and old.portfolio != new.portfolio
    }
    trades: dict[int, dict[int, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    lots = inputs.lots.filter(portfolio__in=bulk.among(sides))
    for portfolio_id, asset_id, quantity in lots.values_list("portfolio", "asset", "quantity"):
        (pk, sign), mark = sides[portfolio_id], marks.get(asset_id)
        if mark and mark.pu:
            trades[pk][asset_id] += (
                sign * quantity * max(abs(mark.pu), abs(mark.unit_value or ZERO))
            )
    return trades


def _why(
    fund_id: int, old: Books, new: Books, trades: dict[int, Decimal], gap: Decimal
) -> tuple[str, Message]:
    own = causes.of_fund(fund_id)
    nearest = min(trades, key=lambda pk: abs(trades[pk] - gap), default=None)
    if nearest and abs(trades[nearest] - gap) < abs(gap) / 10:
        code = Asset.objects.get(pk=nearest).code
        return own, msg(
            "The quantity of %(code)s changed by about that, with no cash for it.", code=code
        )
    if new.balance == old.balance and new.portfolio == old.portfolio:
        return own, msg("Its subclasses changed, and no new balance came with them.")
    if old.subclasses and new.subclasses == old.subclasses and new.balance != old.balance:
        return own, msg("The balance changed, and its subclasses' numbers of quotas did not.")
    if new.balance == old.balance:
        return causes.BALANCES, msg("The positions changed, and no new balance came with them.")
    if new.portfolio == old.portfolio:
        likely = msg("The balance changed, and no new positions or stock came with it.")
        return own, likely
    if not (new.quotas and old.quotas):
        return own, msg("A subscription or a redemption. Give the number of quotas to tell one.")
    return own, msg("A wrong quantity, amount or number of quotas.")
