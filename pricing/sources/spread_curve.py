"""The spread curve that the committee approved."""

from decimal import Decimal
from typing import Any

from mam.core.messages import Message, msg, noop
from pricing.engine import MissingInput
from pricing.market.answers import Answer, NoAnswer
from pricing.market.credit.curves import (
    Scope,
    curves_of,
    scope_of,
    senior_curve,
    spread_on,
    term_of,
)
from pricing.market.credit.ratings import bucket_of, why_bucket
from pricing.market.credit.units import is_in_percent
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.reads import SPREAD_CURVES
from pricing.models import Policy, Price
from pricing.policies.kinds.ratings import bucket_label
from pricing.policies.kinds.spread_curve import FAMILIES, PERCENT
from pricing.sources.base import Source, register

NOT_CREDIT = NoAnswer(msg("It belongs to no family of private credit."))


@register
class ApprovedCurve(Source):
    key = "spread_curve"
    fonte = "curva_spread"
    label = noop("Spread curve")
    description = noop(
        "The approved curve of the asset, else of whoever must pay it, else of its family and "
        "rating bucket, read at its business days to maturity. Subordinated paper may add a "
        "premium to the senior curve."
    )
    reads = SPREAD_CURVES

    def answer(self, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        if not (rules := curves_of(paper, inputs)):
            scope = scope_of(paper, inputs)
            return inputs.derived(_no_curve, scope) if scope else NOT_CREDIT
        assert paper.contract
        du, last = term_of(paper, inputs), rules[-1].content
        rate = spread = None
        if last.unit == PERCENT and is_in_percent(paper.contract):
            rate = last.at(du)
        else:
            try:
                spread = sum((spread_on(r.content, du, inputs.market) for r in rules), Decimal(0))
            except MissingInput as gap:
                return NoAnswer.of(gap)
        return Answer(
            min(rule.content.sampled_on or rule.since for rule in rules),
            rate=rate,
            spread=spread,
            policy_id=rules[-1].id,
            # Vertices typed without a sample are not observable.
            level=None if all(rule.content.sampled_on for rule in rules) else 3,
        )

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        du, rules = term_of(paper, inputs), curves_of(paper, inputs)
        curves = [(Policy.objects.get(pk=rule.id), rule.content.at(du)) for rule in rules]
        in_percent = any(rule.content.unit == PERCENT for rule in rules)
        return {"curves": curves, "as_spread": price.spread if in_percent else None} | standing_of(
            paper, inputs
        )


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
