"""The spread that the committee set for the paper's issuer."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from instruments.models import Seniority
from mam.core.messages import msg, noop
from pricing.market.answers import Answer, NoAnswer
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.reads import Reads
from pricing.models import Policy, Price
from pricing.policies.kinds.issuer_spread import IssuerSpread
from pricing.policies.reviews import last_kept, spread_review, spread_reviews_due
from pricing.policies.selectors import in_force
from pricing.policies.subjects import issuer_key
from pricing.sources.base import Source, register


def reviews_due(day: date) -> list[tuple[Policy, date]]:
    return spread_reviews_due(in_force(IssuerSpread, day).values(), day)


@register
class CommitteeSpread(Source):
    key = "issuer_spread"
    fonte = "comite"
    label = noop("Committee spread")
    description = noop(
        "The spread over the risk-free curve that the committee set for the issuer, and reviews "
        "periodically."
    )
    level = 3
    reads = Reads(IssuerSpread)

    def answer(self, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        if not (key := issuer_key(paper.terms)):
            return NoAnswer(msg("Its terms name no issuer."), "issuer")
        rule = inputs.policies(IssuerSpread).get(key)
        if rule is None:
            return NoAnswer(msg("The committee has set no spread for its issuer."), "issuer_spread")
        spread = rule.content.spread + _premium(paper, rule.content)
        return Answer(rule.since, spread=spread, policy_id=rule.id)

    def decided_on(self, papers: Sequence[Paper], inputs: Inputs) -> dict[int, date]:
        rules = inputs.policies(IssuerSpread)
        return {p.id: rule.since for p in papers if (rule := rules.get(issuer_key(p.terms)))}

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        rule = inputs.policies(IssuerSpread)[issuer_key(paper.terms)]
        review = spread_review(inputs.methodology, last_kept(inputs.day).get(rule.id, rule.since))
        return {
            "spread": rule.content.spread,
            "premium": _premium(paper, rule.content),
            "review": review,
            "review_due": review <= inputs.day,
        }


def _premium(paper: Paper, policy: IssuerSpread) -> Decimal:
    junior = paper.terms and paper.terms.seniority is not Seniority.SENIOR
    return policy.subordinated_premium if junior and policy.subordinated_premium else Decimal(0)
