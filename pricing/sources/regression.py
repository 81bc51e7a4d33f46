"""The committee's regression, applied to its regressors' figures of the day."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from mam.core.messages import msg, noop
from mam.core.rounding import round_half_up
from pricing.engine import MissingInput
from pricing.engine.arithmetic import ZERO
from pricing.market.answers import Answer, NoAnswer
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.payouts import payout_since
from pricing.market.reads import Reads
from pricing.models import Price
from pricing.policies.kinds.regression import Regression
from pricing.sources.base import FIXED_INCOME, Source, register
from pricing.sources.quoted import QUOTED, Quoted, quoted

NO_REGRESSION = NoAnswer(msg("The committee has approved no regression for it."), "regression")


@register
class Regressed(Source):
    key = "regression"
    fonte = "modelo"
    label = noop("Regression")
    description = noop(
        "Least squares on one or more correlated assets. The coefficients that the committee "
        "approved are applied to those assets' published or consensus figures of the day. For "
        "PUs, the regressors' cash since the sample is added back, and the asset's own taken out."
    )
    formula = noop("Rate or PU = a + Σ b × each regressor's figure of the day")
    level = 3
    classes = FIXED_INCOME
    reads = Reads(QUOTED, only_with=Regression)

    def answers(self, papers: Sequence[Paper], inputs: Inputs) -> list[Answer | NoAnswer]:
        rules = inputs.policies(Regression)
        codes = {c for p in papers if p.code in rules for c in rules[p.code].content.codes}
        quotes = quoted(inputs, codes)
        return [_estimate(paper, quotes, inputs) for paper in papers]

    def decided_on(self, papers: Sequence[Paper], inputs: Inputs) -> dict[int, date]:
        rules = inputs.policies(Regression)
        return {paper.id: rule.since for paper in papers if (rule := rules.get(paper.code))}

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        line = inputs.policies(Regression)[paper.code].content
        quotes = quoted(inputs, line.codes)
        paid = {code: _paid(quotes[code].paper, line, inputs) for code in line.codes}
        figures = {code: getattr(quotes[code], line.measure) + paid[code] for code in line.codes}
        return {
            "line": line,
            "terms": [(quotes[code], figures[code], slope) for code, slope in line.slopes],
            "added": [(code, cash) for code, cash in paid.items() if cash],
            "paid": _paid(paper, line, inputs),
            "estimate": getattr(price, line.measure),
        }


def _paid(paper: Paper, line: Regression, inputs: Inputs) -> Decimal:
    """A line of PUs knows nothing of what either side paid after its sample ended."""
    return payout_since(inputs, paper, line.last_day).paid if line.measure == "pu" else ZERO


def _estimate(paper: Paper, quotes: dict[str, Quoted], inputs: Inputs) -> Answer | NoAnswer:
    rule = inputs.policies(Regression).get(paper.code)
    if rule is None:
        return NO_REGRESSION
    line, figures = rule.content, []
    for code in line.codes:
        if (figure := getattr(quotes.get(code), line.measure, None)) is None:
            why = msg("Its regressor %(code)s has no published or consensus figure.", code=code)
            return NoAnswer(why, "rate")
        figures.append(figure)
    as_of = min(quotes[code].as_of for code in line.codes)
    if line.measure == "rate":
        return Answer(as_of, rate=line.estimate(figures), policy_id=rule.id)
    try:
        paid = [_paid(quotes[code].paper, line, inputs) for code in line.codes]
        whole = line.estimate([pu + cash for pu, cash in zip(figures, paid, strict=True)])
        value = round_half_up(whole - _paid(paper, line, inputs), 6)
    except MissingInput as lack:
        return NoAnswer.of(lack)
    if value <= 0:
        why = msg("The regression gives a PU of %(pu)s, which is no price.", pu=value)
        return NoAnswer(why, "regression")
    return Answer(as_of, pu=value, policy_id=rule.id)
