"""Pricing the book without and with a draft. Nothing here writes."""

from collections.abc import Collection, Iterable
from datetime import date
from decimal import Decimal
from functools import cached_property, partial
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from instruments.models import Asset, Fund
from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.rounding import from_units
from pricing.analysis.impact.amendment import Amendment
from pricing.analysis.impact.effects import Effect, Impact
from pricing.analysis.impact.reach import reach_of, to_value_again
from pricing.analysis.impact.reuse import reusable_marks
from pricing.analysis.impact.shares import shares_of
from pricing.market.day_curves import market_day
from pricing.market.inputs import Inputs
from pricing.models import Policy, Run
from pricing.models.selectors import prices_among, run_of
from pricing.policies.published_days import days_reached, first_day_of
from pricing.runs.freshness import is_outdated
from pricing.runs.stages import STAGES, Workday
from pricing.sources.marks import Mark, marks_among, unit_value_of
from pricing.sources.waterfall import Priced
from pricing.valuation import coverage
from pricing.valuation.lot_arrays import Lots, UnitValues
from pricing.valuation.lots import Holdings, holdings_of
from pricing.valuation.valued import Valued
from pricing.valuation.valuer import KnownMarks, Valuer, mark_papers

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
        """The totals with one part valued anew. Each part's net assets include the balance."""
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
    """The book of `day` without the policy and with it, as `Inputs.around` gives them.

    By default that is the first published day that a draft reaches, else the last day priced,
    else the last that has a rate curve.
    The answer is that of pricing everything twice. Only what the policy can reach is priced,
    and the day's run gives the rest unless it is outdated.
    """
    day, run = book_of(policy, day)
    frozen = Inputs.freeze(day)
    current, drafted = frozen.around(policy)
    if run and current is frozen and _speaks_for(run, current):
        current, drafted = current.fitted_by(run), drafted.fitted_by(run)
    else:
        run = None
    preview = _Preview(current, drafted, run)
    for stage in STAGES:
        stage.work(preview, stage.subjects(preview))
    assets = _largest_first(preview.moves.effects())
    shares = shares_of(policy.pieces(), assets, current, drafted) if policy.has_parts else {}
    return Impact(day, assets, _largest_first(preview.on_funds), shares)


def book_of(policy: Policy, day: date | None = None) -> tuple[date, Run | None]:
    """The day that its preview prices, and that day's run."""
    if day is None and not policy.approved_at:
        day = next(iter(days_reached(policy, first_day_of(policy))), None)
    if run := run_of(day):
        return day or run.day, run
    # A later day has no curve, so nothing would be priced and every effect would be nil.
    last = market_day()
    return day or CURRENT.calendar(last).preceding(last), None


def _speaks_for(run: Run, now: Inputs) -> bool:
    """Whether the run's results are those that today's inputs would give."""
    then = Inputs.from_json(run.inputs)
    same = (then.awaits_quotas, then.customary_ladder) == (now.awaits_quotas, now.customary_ladder)
    return same and not is_outdated(run)


class _Preview(Workday):
    """The day with the draft, as far as the draft reaches, beside the day without it.

    Each stage keeps only the differences, and so gives no rows.
    """

    def __init__(self, current: Inputs, drafted: Inputs, run: Run | None) -> None:
        """`run`, if given, has the results of `current`."""
        super().__init__(drafted)
        self.current, self.run = current, run
        self.amendment = amendment = Amendment.between(current, drafted)
        self.reach = reach = reach_of(current, drafted, amendment)
        self.before: dict[int, Mark] = {}
        self.after: dict[int, Mark] = {}
        self.on_funds: list[Effect] = []
        if run:
            prices = prices_among(run.pk, reach.assets if reach else None)
            self.before = Mark.stored(prices)
            self.after = reusable_marks(drafted, amendment, prices, self.before)

    @cached_property
    def asset_ids(self) -> list[int]:
        if self.run:
            return sorted(self.before.keys() - self.after.keys())
        live = self.current.derived(coverage.assets_to_price)
        return sorted(self.reach.assets.intersection(live)) if self.reach else live

    @cached_property
    def fund_ids(self) -> list[int]:
        funds = coverage.funds_to_value(self.current)
        return sorted(self.reach.funds.intersection(funds)) if self.reach else funds

    @cached_property
    def moves(self) -> "_Moves":
        """Once every price is known."""
        return _Moves(self.before, self.after)

    def marks(self, asset_ids: Collection[int] | None = None) -> dict[int, Mark]:
        return marks_among(self.after, asset_ids)

    def price(self, asset_ids: list[int]) -> list[Priced]:
        if self.run is None:
            _add_marks(self.before, self.current, asset_ids)
        _add_marks(self.after, self.inputs, asset_ids, self._known)
        return []

    def _known(self, asset_ids: Collection[int]) -> dict[int, Mark]:
        """For valuing a master or a FIDC. What the draft does not reach is as the run has it."""
        rest = set(asset_ids) - self.reach.assets if self.run and self.reach else None
        return (self._unreached(rest) if rest else {}) | self.marks(asset_ids)

    def value(self, fund_ids: list[int]) -> list[Valued]:
        current, reach, rest = self.current, self.reach, {}
        if (only := self._only_lots_of()) is not None:
            parts: Iterable[Holdings] = [holdings_of(current, fund_ids, only)]
        else:
            parts = (holdings_of(current, ids) for ids in bulk.chunked(fund_ids, _FUNDS_AT_ONCE))
            if reach:
                rest = self._unreached(coverage.assets_held(current, fund_ids) - reach.assets)
        old = Valuer(current, rest | marks_among(self.before, only))
        new = Valuer(self.inputs, rest | marks_among(self.after, only))
        totals: dict[int, tuple[_Totals, _Totals]] = {}
        for holdings in parts:
            totals |= self._totals(holdings, old, new)
        self.on_funds = _on_funds(totals)
        return []

    def _only_lots_of(self) -> set[int] | None:
        """The assets to value again, where the run's totals can stand for the others."""
        # Under the rule "small", a late quota is judged against the whole fund.
        if self.run is None or self.current.methodology.late_quota == "small":
            return None
        moved = (pk for pk, mark in self.before.items() if mark != self.after[pk])
        only = to_value_again(self.current, self.amendment, moved)
        if self.reach:
            return self.reach.assets if only is None else self.reach.assets & only
        # A part is valued twice, and the whole once.
        return only if only is not None and 2 * len(only) < len(self.before) else None

    def _unreached(self, asset_ids: set[int]) -> dict[int, Mark]:
        """The marks of those that the day prices, which are the same with the draft."""
        if self.run:
            return Mark.stored(prices_among(self.run.pk, asset_ids))
        live = asset_ids.intersection(self.current.derived(coverage.assets_to_price))
        marks: dict[int, Mark] = {}
        _add_marks(marks, self.current, sorted(live))
        return marks

    def _totals(
        self, holdings: Holdings, old: Valuer, new: Valuer
    ) -> dict[int, tuple[_Totals, _Totals]]:
        """By fund, without and with the draft."""
        if self.run is None:
            before = _by_fund(old.value(holdings))
        else:
            before = _by_fund(self.run.fund_values.filter(fund__in=bulk.among(holdings.fund_ids)))
        values = new.value(holdings)
        self.moves.add(holdings, values)
        after = _by_fund(values)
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
        self._ids, self._unit_values = list(was), (UnitValues(was), UnitValues(now))
        self._cents = np.zeros(len(was), dtype=object)

    def add(self, holdings: Holdings, values: list[Valued]) -> None:
        """Less the lots with a PU of their own, as those kept to maturity, which do not move."""
        lots = Lots.joined(list(holdings.lots.values()))
        (was, lacking), (now, _) = (units.cents(lots) for units in self._unit_values)
        lacking |= np.isin(lots.ids, [row[0] for one in values for row in one.own_prices or ()])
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


def _add_marks(
    marks: dict[int, Mark], inputs: Inputs, asset_ids: list[int], known: KnownMarks | None = None
) -> None:
    for part in bulk.chunked(asset_ids, _PAPERS_AT_ONCE):
        marks |= mark_papers(inputs, inputs.papers(part), known or partial(marks_among, marks))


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
    """Sort by size, with any value that was lost or gained at the top."""
    by_name = sorted(effects, key=attrgetter("name"))
    return sorted(
        by_name, key=lambda e: _ENDLESS if e.change is None else abs(e.change), reverse=True
    )
