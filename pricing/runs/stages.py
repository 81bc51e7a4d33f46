"""The stages of a day, in order. The run, the replay and the preview all go through this list."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from pricing.checks.findings import FindingRow
from pricing.market.inputs import Inputs
from pricing.market.reads import FUND_VALUES
from pricing.models import Finding, FundValue, Phase, Price, RunFit
from pricing.sources import all_sources
from pricing.sources.marks import Mark
from pricing.sources.waterfall import Priced, Waterfalls
from pricing.valuation import coverage
from pricing.valuation.lots import holdings_of
from pricing.valuation.valued import Valued
from pricing.valuation.valuer import Valuer, price_waterfalls

Rows = Sequence[Sequence[Any]]


class Workday:
    """A day on its way through the stages. A subclass knows where earlier results are."""

    # Whether each price of private credit gets its estimate beside it.
    with_estimates = False

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        # By their assets' ids, the prices that wait only for the fit.
        self.started: dict[tuple[int, ...], Waterfalls] = {}

    @cached_property
    def asset_ids(self) -> list[int]:
        """Ascending, as `fund_ids` is."""
        return self.inputs.derived(coverage.assets_to_price)

    @cached_property
    def fund_ids(self) -> list[int]:
        return self.inputs.derived(coverage.funds_to_value)

    @cached_property
    def outside(self) -> set[int]:
        """The assets that are priced, but not counted, checked or published."""
        return self.inputs.derived(coverage.outside_the_book)

    def marks(self, asset_ids: Collection[int] | None = None) -> Mapping[int, Mark]:
        """Of the assets priced so far, or of those among these."""
        raise NotImplementedError

    def fit(self) -> list[tuple[str]]:
        """Only a run keeps one. Otherwise the evidence is fitted when an estimate is asked for."""
        return []

    def start_pricing(self, asset_ids: list[int]) -> None:
        """Do the part of `price` that needs no fit."""
        waterfalls = self._waterfalls(asset_ids)
        waterfalls.start()
        self.started[tuple(asset_ids)] = waterfalls

    def price(self, asset_ids: list[int]) -> list[Priced]:
        waterfalls = self.started.pop(tuple(asset_ids), None) or self._waterfalls(asset_ids)
        prices = price_waterfalls(waterfalls, self.marks)
        return [p._replace(outside=True) if p.asset_id in self.outside else p for p in prices]

    def value(self, fund_ids: list[int]) -> list[Valued]:
        return self._valuer.value(holdings_of(self.inputs, fund_ids))

    def check_prices(self, asset_ids: list[int]) -> list[FindingRow]:
        """Only a run raises exceptions."""
        return []

    def check_funds(self) -> list[FindingRow]:
        return []

    def _waterfalls(self, asset_ids: list[int]) -> Waterfalls:
        return Waterfalls(self.inputs, self.inputs.papers(asset_ids), self.with_estimates)

    @cached_property
    def _valuer(self) -> Valuer:
        """Every price is known before the first fund is valued, so they are read once."""
        return Valuer(self.inputs, self.marks())


class Stage(NamedTuple):
    phase: Phase
    # The model of the rows that it gives.
    gives: type[RunFit] | type[Price] | type[FundValue] | type[Finding]
    # The ids of the assets or funds that it works on.
    subjects: Callable[[Workday], list[int]]
    # How many of them make one piece of work. None is all at once.
    size: int | None
    work: Callable[[Workday, list[int]], Rows]


def _from_market(day: Workday) -> list[int]:
    later = day.inputs.derived(_may_need_a_fund)
    return [pk for pk in day.asset_ids if pk not in later]


def _from_funds(day: Workday) -> list[int]:
    return sorted(day.inputs.derived(_may_need_a_fund).intersection(day.asset_ids))


def _may_need_a_fund(inputs: Inputs) -> set[int]:
    sources = [one for one in all_sources().values() if FUND_VALUES in one.reads.things]
    few = {source: ids for source in sources if (ids := source.only_for(inputs)) is not None}
    listed = coverage.priced_by(inputs, lambda source: source in sources and source not in few)
    return listed.union(*few.values())


STAGES = (
    Stage(Phase.FIT, RunFit, lambda day: [], None, lambda day, _: day.fit()),
    Stage(Phase.ASSETS, Price, _from_market, 2500, lambda day, ids: day.price(ids)),
    # Masters' quotas and FIDCs' series. Each fund behind one is valued from the prices of the stage
    # before, after any fund that it holds in turn.
    Stage(Phase.FROM_FUNDS, Price, _from_funds, 2500, lambda day, ids: day.price(ids)),
    Stage(Phase.FUNDS, FundValue, lambda day: day.fund_ids, 100, lambda day, ids: day.value(ids)),
    Stage(
        Phase.PRICE_CHECKS,
        Finding,
        lambda day: day.asset_ids,
        25_000,
        lambda day, ids: day.check_prices(ids),
    ),
    Stage(
        Phase.FUND_CHECKS, Finding, lambda day: day.fund_ids, None, lambda day, _: day.check_funds()
    ),
)
