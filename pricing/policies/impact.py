"""What a draft would do to prices and funds. Nothing here writes."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple, Self

from django.utils import timezone

from instruments.holdings import standing
from instruments.models import Fund, Portfolio, Position
from mam.core.batches import CURRENT
from mam.core.bulk import chunked
from mam.core.rounding import round_half_up
from pricing.inputs import Inputs
from pricing.models import Policy
from pricing.runs import plan
from pricing.selectors import run_of
from pricing.valuation import ZERO, Mark, lot_value, value_funds, worth
from pricing.waterfall import Priced, price_papers

_PAPERS_AT_ONCE = 10_000
_AMOUNTS = ("before", "after", "change", "provision_before", "provision_after")


class Effect(NamedTuple):
    """An asset's PU or a fund's net assets, without and with the draft. None is no value."""

    id: int
    name: str
    before: Decimal | None
    after: Decimal | None
    # In reais, over all that the funds hold. In an incomplete fund, over its priced holdings.
    change: Decimal | None
    source_before: str = ""
    source_after: str = ""
    # A fund's provisions, where the draft changes them.
    provision_before: Decimal | None = None
    provision_after: Decimal | None = None

    @property
    def basis_points(self) -> Decimal | None:
        if not self.before or self.after is None:
            return None
        return round_half_up((self.after / self.before - 1) * 10_000, 2)


@dataclass(frozen=True)
class Impact:
    """Only what changes is listed, largest first."""

    day: date
    assets: list[Effect]
    funds: list[Effect]

    @property
    def total(self) -> Decimal:
        return sum((fund.change or ZERO for fund in self.funds), ZERO)

    @property
    def moves_provisions(self) -> bool:
        return any(fund.provision_after is not None for fund in self.funds)

    def to_json(self) -> dict[str, Any]:
        def pack(effects: list[Effect]) -> list[list[Any]]:
            return [[f"{v:f}" if isinstance(v, Decimal) else v for v in e] for e in effects]

        return {"day": str(self.day), "assets": pack(self.assets), "funds": pack(self.funds)}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        def unpack(row: list[Any]) -> Effect:
            cells: list[Any] = [
                Decimal(cell) if name in _AMOUNTS and cell is not None else cell
                for name, cell in zip(Effect._fields, row, strict=False)
            ]
            return Effect(*cells)

        assets, funds = (list(map(unpack, data[name])) for name in ("assets", "funds"))
        return cls(date.fromisoformat(data["day"]), assets, funds)


def impact_of(policy: Policy, day: date | None = None) -> Impact:
    """Price the book of `day`, by default the last one priced, as if the policy were in force."""
    if day is None:
        run, today = run_of(None), timezone.localdate()
        day = run.day if run else CURRENT.calendar(today).preceding(today)
    current = Inputs.freeze(day)
    drafted = current.with_policy(policy)
    before: dict[int, Priced] = {}
    after: dict[int, Priced] = {}
    codes: dict[int, str] = {}
    for part in chunked(plan.assets_to_price(current), _PAPERS_AT_ONCE):
        papers = current.papers(part)
        codes |= {paper.id: paper.code for paper in papers}
        before |= {price.asset_id: price for price in price_papers(current, papers)}
        after |= {price.asset_id: price for price in price_papers(drafted, papers)}
    moved = [
        pk
        for pk in before
        if (before[pk].pu, before[pk].source) != (after[pk].pu, after[pk].source)
    ]
    held = _lots(current, set(moved))
    assets = [_on_asset(codes[pk], before[pk], after[pk], held.get(pk, [])) for pk in moved]
    return Impact(
        day, _largest_first(assets), _largest_first(_on_funds(current, before, drafted, after))
    )


def _lots(inputs: Inputs, asset_ids: set[int]) -> dict[int, list[Decimal]]:
    portfolios = standing(Portfolio, inputs.snapshot, inputs.day).values()
    lots: dict[int, list[Decimal]] = {}
    for pk, quantity in Position.objects.filter(portfolio__in=portfolios).values_list(
        "asset", "quantity"
    ):
        if pk in asset_ids:
            lots.setdefault(pk, []).append(quantity)
    return lots


def _on_asset(code: str, old: Priced, new: Priced, lots: list[Decimal]) -> Effect:
    change = None
    if (was := worth(old)) is not None and (now := worth(new)) is not None:
        change = sum((lot_value(q, now) - lot_value(q, was) for q in lots), ZERO)
    return Effect(old.asset_id, code, old.pu, new.pu, change, old.source, new.source)


def _on_funds(
    current: Inputs, before: dict[int, Priced], drafted: Inputs, after: dict[int, Priced]
) -> list[Effect]:
    ids = plan.funds_to_value(current)
    funds = Fund.objects.in_bulk(ids)
    olds, news = (
        value_funds(inputs, ids, {pk: Mark.of(price) for pk, price in prices.items()})
        for inputs, prices in ((current, before), (drafted, after))
    )
    effects = []
    for old, new in zip(olds, news, strict=True):
        change = None
        if old.net_assets is not None and new.net_assets is not None:
            change = new.net_assets - old.net_assets
        elif [pk for pk, _ in old.problems] == [pk for pk, _ in new.problems]:
            change = new.holdings_value - old.holdings_value
            change -= new.provision_value - old.provision_value
        if change != 0:
            name = str(funds[old.fund_id])
            effect = Effect(old.fund_id, name, old.net_assets, new.net_assets, change)
            if (was := old.provision_value) != (now := new.provision_value):
                effect = effect._replace(provision_before=was, provision_after=now)
            effects.append(effect)
    return effects


def _largest_first(effects: list[Effect]) -> list[Effect]:
    """Gaining or losing a value comes before any amount."""
    return sorted(effects, key=lambda e: (e.change is not None, -abs(e.change or ZERO), e.name))
