"""The mean of the recent deals in paper of like credit and term."""

from collections.abc import Hashable
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from instruments.guarantees import names_federal_bonds
from instruments.products import AssetClass
from mam.core.messages import Message, msg, noop
from mam.core.parsing import fold
from pricing.market.credit.curves import Scope, term_of
from pricing.market.credit.fitting import band_of, reach_of
from pricing.market.credit.samples import Point
from pricing.market.credit.traits import Traits, traits_of
from pricing.market.inputs import Inputs
from pricing.market.last_evidence import ever_published
from pricing.market.papers import Paper
from pricing.market.reads import SAMPLES, WINDOW, Reads
from pricing.policies.curve_evidence import ANBIMA, ISSUE, TRADE
from pricing.sources.base import register
from pricing.sources.sampled import Sampled, credit_of, like_deals

_READS = Reads(SAMPLES, WINDOW, "outlier_deviations", "deals_mean", "repo_same_collateral")
_folded = lru_cache(maxsize=1024)(fold)


class _Kind(NamedTuple):
    product: str
    is_financial: bool
    seniority: str
    # Only a debenture is compared by sector.
    sector: str
    indexer: str


class _Likeness(NamedTuple):
    kind: _Kind
    band: int
    traits: Traits
    # Whether a repo's collateral is federal bonds. None where that does not count.
    on_federal: bool | None


def _kind(paper: Paper) -> _Kind:
    assert paper.terms and paper.product
    terms, asset_class = paper.terms, paper.product.asset_class
    is_financial = asset_class in (AssetClass.BANK, AssetClass.REPO)
    sector = _folded(terms.sector) if asset_class is AssetClass.DEBENTURE else ""
    return _Kind(terms.product, is_financial, terms.seniority, sector, terms.index)


def _on_federal(paper: Paper) -> bool | None:
    """None for paper that is no repo, or whose terms give no collateral."""
    assert paper.terms and paper.product
    is_known = paper.product.asset_class is AssetClass.REPO and paper.terms.is_guaranteed
    return names_federal_bonds(paper.terms.collateral) if is_known else None


@register
class Similar(Sampled):
    key = fonte = "similar"
    label = noop("Similar paper")
    description = noop(
        "The mean spread, by volume, of the issues and trades inside the window in paper of the "
        "same kind, rating bucket and seniority, and of a near term. A debenture is compared "
        "within its sector, and with ANBIMA's rates too. Other credit takes the deals' mean rate "
        "instead, where the settings say so."
    )
    origins: tuple[str, ...] = (ISSUE, TRADE, ANBIMA)
    same_kind = True
    reads = Reads(_READS, "similar_needs_leave")

    def is_alternative(self, paper: Paper, inputs: Inputs) -> bool:
        if not self.same_kind or inputs.methodology.similar_needs_leave:
            return True
        return paper.id in inputs.derived(ever_published)

    def may_take_rates(self, paper: Paper) -> bool:
        return paper.product is not None and paper.product.asset_class is AssetClass.OTHER_CREDIT

    def pool(self, scope: Scope) -> Hashable:
        return credit_of(scope)

    def case(self, paper: Paper, scope: Scope, inputs: Inputs) -> _Likeness:
        band, traits = band_of(term_of(paper, inputs)), traits_of(paper, inputs)
        on_federal = _on_federal(paper) if inputs.methodology.repo_same_collateral else None
        return _Likeness(_kind(paper), band, traits, on_federal)

    def choose(self, points: list[Point], case: _Likeness) -> list[Point]:
        reach = reach_of(case.band)
        near = [
            point
            for point in points
            if abs(band_of(point.du) - case.band) <= reach and self._is_peer(point, case.kind)
            if case.on_federal is None or case.on_federal == _on_federal(point.deal.paper)
        ]
        like = like_deals(near, case.traits)
        return [p for p in like if _kind(p.deal.paper).indexer == case.kind.indexer] or like

    def _is_peer(self, point: Point, kind: _Kind) -> bool:
        other = _kind(point.deal.paper)
        return (
            (other.product == kind.product) == self.same_kind
            and (other.is_financial, other.seniority) == (kind.is_financial, kind.seniority)
            and (not self.same_kind or kind.sector in ("", other.sector))
            and (point.deal.origin != ANBIMA or kind.product == "DEBENTURE")
        )

    def why_not(self, scope: Scope, first: date) -> Message:
        return msg("No like paper of its kind was issued or traded since %(day)s.", day=first)


@register
class SimilarOther(Similar):
    key = "similar_other"
    label = noop("Similar paper of other kinds")
    description = noop(
        "The mean spread, by volume, of the issues and trades inside the window in other kinds "
        "of paper of the same rating bucket and seniority, and of a near term. Banks' paper and "
        "companies' paper are never compared. Other credit takes the deals' mean rate instead, "
        "where the settings say so."
    )
    origins = (ISSUE, TRADE)
    same_kind = False
    reads = _READS

    def why_not(self, scope: Scope, first: date) -> Message:
        return msg("No like paper of other kinds was issued or traded since %(day)s.", day=first)
