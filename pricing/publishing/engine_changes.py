"""Which of the engine's later corrections can explain a difference. Nothing here writes."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from pricing.engine.versions import Correction
from pricing.market.fidc_series import standing_series
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.sources import all_sources
from pricing.valuation.coverage import assets_held


class Causes(NamedTuple):
    """By id, the corrections that reach each asset and fund that differs. There may be none."""

    assets: dict[int, list[Correction]]
    funds: dict[int, list[Correction]]


def causes_of(
    corrections: list[Correction],
    inputs: Inputs,
    sources: Mapping[int, Collection[str]],
    assets: Collection[int],
    funds: Collection[int],
) -> Causes:
    """`sources` has every asset's source in both results. `assets` and `funds` are what differs."""
    if not (corrections and (assets or funds)):
        return Causes({pk: [] for pk in assets}, {pk: [] for pk in funds})
    reach = _Reach(corrections, inputs, sources)
    return Causes(
        {pk: reach.in_order(reach.of_price(pk)) for pk in assets},
        {pk: reach.in_order(reach.of_fund(pk)) for pk in funds},
    )


class _Reach:
    def __init__(
        self, corrections: list[Correction], inputs: Inputs, sources: Mapping[int, Collection[str]]
    ) -> None:
        self.corrections, self.inputs, self.sources = corrections, inputs, sources
        self.papers = {paper.id: paper for paper in inputs.papers(sources)}

    def in_order(self, found: set[Correction]) -> list[Correction]:
        return [one for one in self.corrections if one in found]

    def of_price(self, pk: int, on_the_way: frozenset[int] = frozenset()) -> set[Correction]:
        """`on_the_way` has the assets that are priced from this one, so that a circle ends."""
        if pk not in self.papers or pk in on_the_way:
            return set()
        paper, on_the_way = self.papers[pk], on_the_way | {pk}
        found = {one for one in self._of_asset(paper) if one.changes_prices}
        for source in filter(None, map(all_sources().get, self.sources[pk])):
            basis = source.priced_from(paper, self.inputs)
            found.update(*(self.of_price(other, on_the_way) for other in basis.assets))
            found.update(*(self.of_fund(fund_id, on_the_way) for fund_id in basis.funds))
        return found

    def of_fund(self, pk: int, on_the_way: frozenset[int] = frozenset()) -> set[Correction]:
        held = assets_held(self.inputs, [pk])
        # What it holds may have been redeemed, and so have no price, yet still pay it cash.
        redeemed = self.inputs.papers(held - self.papers.keys())
        papers = [*(self.papers[one] for one in held & self.papers.keys()), *redeemed]
        # A FIDC's value lists its series, whether or not any asset is priced from them.
        own = ["fidc_series"] if pk in self.inputs.derived(standing_series) else []
        return {one for one in self.corrections if one.reaches("", (), own)}.union(
            *map(self._of_asset, papers), *(self.of_price(one, on_the_way) for one in held)
        )

    def _of_asset(self, paper: Paper) -> set[Correction]:
        terms, sources = paper.terms, self.sources.get(paper.id, ())
        indices = [terms.index, terms.substitute_index] if terms else []
        if paper.contract:
            indices += [change.index for change in paper.contract.rate_changes]
        product = terms.product if terms else ""
        return {one for one in self.corrections if one.reaches(product, indices, sources)}
