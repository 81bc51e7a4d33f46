"""Which of the engine's later corrections can explain a difference. Nothing here writes."""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from pricing.engine.versions import Correction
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
    held = {pk: assets_held(inputs, [pk]) if corrections else set() for pk in funds}
    reached = {
        paper.id: [one for one in corrections if _reaches(one, paper, sources.get(paper.id, ()))]
        for paper in inputs.papers(set(assets).union(*held.values()))
    }

    def of_fund(pk: int) -> list[Correction]:
        through_assets = {one for asset_id in held[pk] for one in reached[asset_id]}
        return [one for one in corrections if not one.is_filtered or one in through_assets]

    of_assets = {pk: [one for one in reached[pk] if one.changes_prices] for pk in assets}
    # A price worked out from other prices, or from a fund's value, moves with them.
    at_work = {one for found in (*of_assets.values(), *map(of_fund, funds)) for one in found}
    for pk in assets:
        if not of_assets[pk] and _is_derived(sources[pk]):
            of_assets[pk] = reached[pk] = [one for one in corrections if one in at_work]
    return Causes(of_assets, {pk: of_fund(pk) for pk in funds})


def _reaches(correction: Correction, paper: Paper, sources: Collection[str]) -> bool:
    terms = paper.terms
    indices = (terms.index, terms.substitute_index) if terms else ()
    return correction.reaches(terms.product if terms else "", indices, sources)


def _is_derived(sources: Iterable[str]) -> bool:
    return any(key in all_sources() and all_sources()[key].reads_prices for key in sources)
