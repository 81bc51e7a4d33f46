"""The estimate from the day's evidence."""

from collections.abc import Collection, Sequence

from instruments.products import AssetClass
from mam.core.messages import msg, noop
from pricing.market.answers import Answer, NoAnswer
from pricing.market.estimates import Basis, Estimate, estimates_of
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.reads import ESTIMATES
from pricing.sources.base import Source, register

NOT_CREDIT = NoAnswer(msg("It belongs to no family of private credit."))


@register
class Estimated(Source):
    key = "estimate"
    fonte = "modelo"
    label = noop("Estimate from the evidence")
    description = noop(
        "An estimate from the paper's own trades, quotes and last ANBIMA rate, from its payer's "
        "and its group's other paper, and from similar paper, weighed by age, size and "
        "reliability. Distressed paper is estimated in price."
    )
    classes: Collection[AssetClass] = (
        AssetClass.DEBENTURE,
        AssetClass.BANK,
        AssetClass.OTHER_CREDIT,
    )
    reads = ESTIMATES
    is_estimate = True

    def answers(self, papers: Sequence[Paper], inputs: Inputs) -> list[Answer | NoAnswer]:
        found = estimates_of(inputs, papers)
        results = (found.get(paper.id, NOT_CREDIT) for paper in papers)
        return [_answer(one) if isinstance(one, Estimate) else one for one in results]


def _answer(estimate: Estimate) -> Answer:
    return Answer(
        estimate.as_of,
        pu=estimate.pu,
        rate=estimate.rate if estimate.pu is None else None,
        evidence=None if estimate.basis is Basis.SPREAD else {"basis": estimate.basis.value},
        level=estimate.level,
        confidence=estimate.score,
    )
