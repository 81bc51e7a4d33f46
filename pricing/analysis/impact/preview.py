"""Pricing the book without and with a draft. Nothing here writes."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from django.db.models import QuerySet
from django.utils import timezone

from instruments.models import Asset, Fund, Position
from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.rounding import from_units
from pricing import engine
from pricing.analysis.impact.amendment import Amendment
from pricing.analysis.impact.effects import Effect, Impact
from pricing.analysis.impact.reach import reach_of
from pricing.analysis.impact.reuse import reusable_marks
from pricing.market.defaults.cases import cases_on
from pricing.market.inputs import Inputs
from pricing.models import Policy, Price, Run
from pricing.models.selectors import run_of
from pricing.runs.freshness import is_outdated
from pricing.sources.marks import Mark, unit_value_of
from pricing.valuation import coverage
from pricing.valuation.lot_arrays import Lots, UnitValues
from pricing.valuation.lots import Holdings, holdings_of
from pricing.valuation.valuer import Valuer, mark_papers

_PAPERS_AT_ONCE = 10_000
_FUNDS_AT_ONCE = 500
_ENDLESS = Decimal("Infinity")


class _Totals(NamedTuple):
    """What a preview compares of a fund."""

    holdings: Decimal
    provision: Decimal
    # All that its assets add to it, which is known even while it is incomplete.
    from_assets: Decimal
    net_assets: Decimal | None
    # The assets that keep it incomplete.
    lacking: set[int | None]

    @classmethod
    def of(cls, value: Any) -> "_Totals":
        """From a `Valued` or a `FundValue`."""
        gross = value.holdings_value + value.income_value + value.overdue_value
        lacking = {pk for pk, _ in value.problems}
        provision = value.provision_value
        return cls(value.holdings_value, provision, gross - provision, value.net_assets, lacking)

    def replacing(self, old: "_Totals", new: "_Totals") -> "_Totals":
        """The fund with one part of it valued anew. Each part counts the fund's balance."""
        rest, lacking = self.from_assets - old.from_assets, self.lacking - old.lacking
        return _Totals(
            self.holdings - old.holdings + new.holdings,
            self.provision - old.provision + new.provision,
            rest + new.from_assets,
            None if lacking or new.net_assets is None else rest + new.net_assets,
            lacking | new.lacking,
        )


@bulk.without_collection()
def impact_of(policy: Policy, day: date | None = None) -> Impact:
    """The book of `day`, by default the last one priced, as if the policy were in force.

    The answer is that of pricing everything twice. Only what the policy can reach is priced,
    and the day's run gives the rest unless it is outdated.
    """
    run = run_of(day)
    if day is None:
        today = timezone.localdate()
        day = run.day if run else CURRENT.calendar(today).preceding(today)
    current = Inputs.freeze(day)
    drafted = current.with_policy(policy)
    preview = _Preview(current, drafted, run if run and _speaks_for(run, current) else None)
    assets, funds = preview.effects()
    return Impact(day, _largest_first(assets), _largest_first(funds))


def _speaks_for(run: Run, now: Inputs) -> bool:
    then = Inputs.from_json(run.inputs)
    return (
        run.engine_version == engine.ENGINE_VERSION
        and (then.awaits_quotas, then.customary_ladder) == (now.awaits_quotas, now.customary_ladder)
        and not is_outdated(run)
    )


@dataclass
class _Preview:
    current: Inputs
    drafted: Inputs
    # One whose results are those of `current`.
    run: Run | None

    def effects(self) -> tuple[list[Effect], list[Effect]]:
        current, run = self.current, self.run
        amendment = Amendment.between(current, self.drafted)
        reach = reach_of(current, self.drafted, amendment)
        funds = coverage.funds_to_value(current)
        if reach:
            funds = sorted(reach.funds.intersection(funds))
        assets = reach.assets if reach else None
        before, after = self._marks_now(assets), {}
        if run:
            after = reusable_marks(self.drafted, amendment, _prices(run, assets), before)
        after |= _marks(self.drafted, before.keys() - after.keys())
        # The bar on a late quota looks at the whole fund. All else adds up asset by asset.
        if run and reach and current.methodology.late_quota != "small":
            parts: Iterable[Holdings] = [holdings_of(current, funds, reach.assets)]
            rest = {}
        else:
            parts = (holdings_of(current, ids) for ids in bulk.chunked(funds, _FUNDS_AT_ONCE))
            rest = self._marks_now(_held_by(current, funds) - reach.assets) if reach else {}
        old, new = Valuer(current, rest | before), Valuer(self.drafted, rest | after)
        moves = _Moves(before, after)
        totals: dict[int, tuple[_Totals, _Totals]] = {}
        for holdings in parts:
            moves.add(holdings)
            totals |= self._totals(holdings, old, new)
        return moves.effects(), _on_funds(totals)

    def _marks_now(self, asset_ids: set[int] | None) -> dict[int, Mark]:
        """Of those that the day prices, or of all."""
        if self.run:
            return Mark.stored(_prices(self.run, asset_ids))
        live = self.current.derived(coverage.assets_to_price)
        return _marks(self.current, live if asset_ids is None else asset_ids.intersection(live))

    def _totals(
        self, holdings: Holdings, old: Valuer, new: Valuer
    ) -> dict[int, tuple[_Totals, _Totals]]:
        """By fund, without and with the draft."""
        if self.run is None:
            before = _by_fund(old.value(holdings))
        else:
            before = _by_fund(self.run.fund_values.filter(fund__in=bulk.among(holdings.fund_ids)))
        after = _by_fund(new.value(holdings))
        if holdings.only is not None:
            part = _by_fund(old.value(holdings))
            after = {pk: before[pk].replacing(part[pk], after[pk]) for pk in after}
        return {pk: (before[pk], after[pk]) for pk in after}


class _Moves:
    """The assets whose PU or source changes, and by how much over the lots added so far."""

    def __init__(self, before: dict[int, Mark], after: dict[int, Mark]) -> None:
        self._marks = {
            pk: (old, after[pk])
            for pk, old in before.items()
            if old.pu != after[pk].pu or old.source != after[pk].source
        }
        was, now = {}, {}
        for pk, (old, new) in self._marks.items():
            if (one := unit_value_of(old)) is not None and (
                other := unit_value_of(new)
            ) is not None:
                was[pk], now[pk] = one, other
        self._ids, self._worths = list(was), (UnitValues(was), UnitValues(now))
        self._cents = np.zeros(len(was), dtype=object)

    def add(self, holdings: Holdings) -> None:
        lots = Lots.joined(list(holdings.lots.values()))
        (was, lacking), (now, _) = (worths.cents(lots) for worths in self._worths)
        gains = (now - was)[~lacking]
        by_asset = np.zeros(max(self._ids, default=0) + 1, gains.dtype)
        np.add.at(by_asset, lots.assets[~lacking], gains)
        self._cents += by_asset[self._ids].astype(object)

    def effects(self) -> list[Effect]:
        assets = Asset.objects.all()
        # PostgreSQL takes longer to plan for a long list than to read them all.
        if len(self._marks) < _PAPERS_AT_ONCE:
            assets = assets.filter(pk__in=bulk.among(self._marks))
        codes = dict(assets.values_list("pk", "code"))
        changes = {pk: from_units(n, 2) for pk, n in zip(self._ids, self._cents, strict=True)}
        return [
            Effect(pk, codes[pk], old.pu, new.pu, changes.get(pk), old.source, new.source)
            for pk, (old, new) in self._marks.items()
        ]


def _prices(run: Run, asset_ids: set[int] | None) -> QuerySet[Price]:
    prices = run.prices.all()
    return prices if asset_ids is None else prices.filter(asset__in=bulk.among(asset_ids))


def _marks(inputs: Inputs, asset_ids: Iterable[int]) -> dict[int, Mark]:
    marks: dict[int, Mark] = {}
    for part in bulk.chunked(sorted(asset_ids), _PAPERS_AT_ONCE):
        marks |= mark_papers(inputs, inputs.papers(part))
    return marks


def _held_by(inputs: Inputs, fund_ids: list[int]) -> set[int]:
    """With the assets in default, which a fund may be owed after its positions drop them."""
    portfolios = [inputs.portfolios[pk] for pk in fund_ids if pk in inputs.portfolios]
    lots = Position.objects.filter(portfolio__in=portfolios)
    return {*lots.values_list("asset", flat=True).distinct(), *cases_on(inputs)}


def _by_fund(values: Iterable[Any]) -> dict[int, _Totals]:
    return {value.fund_id: _Totals.of(value) for value in values}


def _on_funds(totals: dict[int, tuple[_Totals, _Totals]]) -> list[Effect]:
    funds = Fund.objects.in_bulk(totals)
    effects = []
    for pk, (old, new) in totals.items():
        change = None
        if old.net_assets is not None and new.net_assets is not None:
            change = new.net_assets - old.net_assets
        elif old.lacking == new.lacking:
            change = new.holdings - old.holdings - (new.provision - old.provision)
        if change != 0:
            effect = Effect(pk, str(funds[pk]), old.net_assets, new.net_assets, change)
            if (was := old.provision) != (now := new.provision):
                effect = effect._replace(provision_before=was, provision_after=now)
            effects.append(effect)
    return effects


def _largest_first(effects: list[Effect]) -> list[Effect]:
    """Gaining or losing a value comes before any amount."""
    by_name = sorted(effects, key=attrgetter("name"))
    return sorted(
        by_name, key=lambda e: _ENDLESS if e.change is None else abs(e.change), reverse=True
    )
