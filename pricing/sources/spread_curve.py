"""The spread curve that the committee approved."""

from collections.abc import Hashable, Set
from typing import Any

from mam.core.messages import Message, msg, noop
from pricing.engine import MissingInput
from pricing.market.answers import Answer, NoAnswer
from pricing.market.credit.curves import (
    Scope,
    curves_of,
    floors_of,
    is_specific,
    scope_of,
    senior_curve,
    term_of,
    total_spread,
)
from pricing.market.credit.ratings import bucket_of, why_bucket
from pricing.market.credit.units import is_in_percent
from pricing.market.inputs import Inputs, Rule
from pricing.market.papers import Paper
from pricing.market.reads import CONVENTIONS, SPREAD_CURVES, Reads
from pricing.models import Policy, Price
from pricing.policies.kinds.ratings import bucket_label
from pricing.policies.kinds.spread_curve import FAMILIES, PERCENT, SpreadCurve
from pricing.sources.base import Source, register

NOT_CREDIT = NoAnswer(msg("It belongs to no family of private credit."))
# In a price's evidence, the better bucket whose curve it took.
FLOOR = "floor"

_Rules = tuple[Rule[SpreadCurve], ...]


def _reached(inputs: Inputs, changed: Set[Hashable]) -> tuple[()] | None:
    """The market only serves to turn a percentage of the CDI into a spread."""
    units = {rule.content.unit for rule in inputs.policies(SpreadCurve).values()}
    return () if changed <= set(CONVENTIONS) and PERCENT not in units else None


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
    reads = Reads(SPREAD_CURVES, "rating_floor", reached=_reached)

    def answer(self, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        if not (rules := curves_of(paper, inputs)):
            scope = scope_of(paper, inputs)
            return inputs.derived(_no_curve, scope) if scope else NOT_CREDIT
        try:
            floor = None if is_specific(rules) else _highest_floor(paper, inputs, above=rules)
            return floor or _read(rules, paper, inputs)
        except MissingInput as gap:
            return NoAnswer.of(gap)

    def floor(self, paper: Paper, inputs: Inputs) -> Answer | None:
        try:
            return _highest_floor(paper, inputs)
        except MissingInput:
            return None

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        du, floor = term_of(paper, inputs), (price.evidence or {}).get(FLOOR)
        rules = floors_of(paper, inputs).get(floor, ()) if floor else curves_of(paper, inputs)
        in_percent = any(rule.content.unit == PERCENT for rule in rules)
        return standing_of(paper, inputs) | {
            "curves": [(Policy.objects.get(pk=rule.id), rule.content.at(du)) for rule in rules],
            "as_spread": price.spread if in_percent else None,
            "floor": floor,
        }


def _read(rules: _Rules, paper: Paper, inputs: Inputs) -> Answer:
    assert paper.contract
    is_rate = rules[-1].content.unit == PERCENT and is_in_percent(paper.contract)
    return _at(rules, term_of(paper, inputs), inputs, is_rate)


def _at(rules: _Rules, du: int, inputs: Inputs, is_rate: bool = False) -> Answer:
    """Thousands of papers share a curve and a term, so each such answer is worked out once."""
    known, key = inputs.derived(_answers), (du, is_rate, *[rule.id for rule in rules])
    if key not in known:
        known[key] = _answer(rules, du, inputs, is_rate)
    return known[key]


def _answers(inputs: Inputs) -> dict[tuple[int, ...], Answer]:
    return {}


def _answer(rules: _Rules, du: int, inputs: Inputs, is_rate: bool) -> Answer:
    return Answer(
        min(rule.content.sampled_on or rule.since for rule in rules),
        rate=rules[-1].content.at(du) if is_rate else None,
        spread=None if is_rate else total_spread(rules, du, inputs),
        policy_id=rules[-1].id,
        # Vertices typed without a sample are not observable.
        level=None if all(rule.content.sampled_on for rule in rules) else 3,
    )


def _highest_floor(paper: Paper, inputs: Inputs, above: _Rules = ()) -> Answer | None:
    """The most that a better bucket pays at the paper's term, if that is more than `above` does."""
    if not (floors := floors_of(paper, inputs)):
        return None
    du = term_of(paper, inputs)
    spreads = {bucket: total_spread(rules, du, inputs) for bucket, rules in floors.items()}
    bucket = max(spreads, key=spreads.__getitem__)
    if above and spreads[bucket] <= total_spread(above, du, inputs):
        return None
    return _read(floors[bucket], paper, inputs)._replace(evidence={FLOOR: bucket}, level=3)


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
