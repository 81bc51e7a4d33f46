"""The estimate from the day's evidence."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date

from instruments.products import AssetClass
from mam.core.messages import msg, noop
from pricing.market.answers import Answer, NoAnswer
from pricing.market.estimates import Basis, Estimate, estimates_of
from pricing.market.estimates.fits import fit_of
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
    yields_to_marks = True

    def giving_way(
        self, papers: Sequence[Paper], marked: Mapping[int, date], inputs: Inputs
    ) -> list[int]:
        found = estimates_of(inputs, papers)
        return [
            paper.id
            for paper in papers
            if isinstance(one := found.get(paper.id), Estimate)
            and not _beats_mark(one, paper, marked[paper.id], inputs)
        ]

    def answers(self, papers: Sequence[Paper], inputs: Inputs) -> list[Answer | NoAnswer]:
        found = estimates_of(inputs, papers)
        results = (found.get(paper.id, NOT_CREDIT) for paper in papers)
        return [_answer(one) if isinstance(one, Estimate) else one for one in results]


def _beats_mark(estimate: Estimate, paper: Paper, marked: date, inputs: Inputs) -> bool:
    """It tells of distress, or its evidence is later and either observable or the paper's own."""
    if estimate.pu is not None:
        return True
    is_firm = estimate.level == 2 or fit_of(inputs).has_evidence_of(paper)
    return estimate.as_of > marked and is_firm


def _answer(estimate: Estimate) -> Answer:
    return Answer(
        estimate.as_of,
        pu=estimate.pu,
        rate=estimate.rate if estimate.pu is None else None,
        evidence=None if estimate.basis is Basis.SPREAD else {"basis": estimate.basis.value},
        level=estimate.level,
        confidence=estimate.score,
    )
