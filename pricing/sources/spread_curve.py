"""The spread curve that the committee approved."""

from decimal import Decimal
from typing import Any

from mam.core.messages import Message, msg, noop
from pricing.market.answers import Answer, NoAnswer
from pricing.market.credit.curves import Scope, curves_for, scope_of, senior_curve, term_of
from pricing.market.credit.ratings import bucket_of, why_bucket
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.reads import SPREAD_CURVES
from pricing.models import Policy, Price
from pricing.policies.kinds.ratings import bucket_label
from pricing.policies.kinds.spread_curve import FAMILIES
from pricing.sources.base import Source, register

NOT_CREDIT = NoAnswer(msg("It belongs to no family of private credit."))


@register
class ApprovedCurve(Source):
    key = "spread_curve"
    fonte = "curva_spread"
    label = noop("Spread curve")
    description = noop(
        "The approved curve of its issuer, else of its family and rating bucket, read at its "
        "business days to maturity. Subordinated paper adds a premium to the senior curve."
    )
    reads = SPREAD_CURVES

    def answer(self, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        if (scope := scope_of(paper, inputs)) is None:
            return NOT_CREDIT
        if not (rules := inputs.derived(curves_for, scope)):
            return inputs.derived(_no_curve, scope)
        du = term_of(paper, inputs)
        return Answer(
            min(rule.content.sampled_on or rule.since for rule in rules),
            spread=sum((rule.content.at(du) for rule in rules), Decimal(0)),
            policy_id=rules[-1].id,
            # Vertices typed without a sample are not observable.
            level=None if all(rule.content.sampled_on for rule in rules) else 3,
        )

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        scope, du = scope_of(paper, inputs), term_of(paper, inputs)
        rules = curves_for(inputs, scope) if scope else ()
        curves = [(Policy.objects.get(pk=rule.id), rule.content.at(du)) for rule in rules]
        return {"curves": curves} | standing_of(paper, inputs)


def standing_of(paper: Paper, inputs: Inputs) -> dict[str, Any]:
    """What `credit/standing.html` shows."""
    return {
        "bucket": bucket_label(bucket_of(paper, inputs)),
        "why_bucket": why_bucket(paper, inputs),
        "du": term_of(paper, inputs),
    }


def _no_curve(inputs: Inputs, scope: Scope) -> NoAnswer:
    bucket = bucket_label(scope.bucket)
    if scope.family == "bank_subordinated" and senior_curve(inputs, scope) is None:
        why = msg("No senior curve is in force for the bucket %(bucket)s.", bucket=bucket)
    else:
        why = msg(
            "No spread curve is in force for %(family)s, %(bucket)s.",
            family=Message(FAMILIES[scope.family]),
            bucket=bucket,
        )
    return NoAnswer(why, "spread_curve")
