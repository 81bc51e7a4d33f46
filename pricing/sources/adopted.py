"""The estimate, where the committee has put it ahead of an asset's sources."""

from collections.abc import Sequence

from mam.core.messages import noop
from pricing.market.answers import Answer, NoAnswer
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.reads import ESTIMATES, Reads
from pricing.policies.kinds.overrides import AdoptedEstimate
from pricing.sources.base import register
from pricing.sources.estimate import Estimated


@register
class Adopted(Estimated):
    key = "adopted_estimate"
    label = noop("Estimate adopted by the committee")
    description = noop(
        "Each day's estimate from the evidence, for an asset that the committee chose, until that "
        "decision expires. On a day with no estimate, the asset's usual sources price it."
    )
    template = "pricing/sources/estimate.html"
    classes = ()
    # After paper that is overdue, or that its issuer redeems at the contract's rate.
    priority = 12
    policy_is_evidence = False
    yields_to_marks = False
    reads = Reads(ESTIMATES, only_with=AdoptedEstimate)

    def claims(self, paper: Paper, inputs: Inputs) -> bool:
        return paper.code in inputs.policies(AdoptedEstimate)

    def answers(self, papers: Sequence[Paper], inputs: Inputs) -> list[Answer | NoAnswer]:
        rules = inputs.policies(AdoptedEstimate)
        return [
            one._replace(policy_id=rules[paper.code].id) if isinstance(one, Answer) else one
            for paper, one in zip(papers, super().answers(papers, inputs), strict=True)
        ]
