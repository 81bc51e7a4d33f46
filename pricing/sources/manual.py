"""The committee's own price or rate."""

from mam.core.messages import noop
from pricing.market.answers import Answer
from pricing.market.defaults.cases import cases_on
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.reads import MARKET, Reads
from pricing.models import CaseEvent
from pricing.policies.kinds.overrides import ManualPrice
from pricing.sources.base import Source, register


@register
class Manual(Source):
    key = "manual"
    fonte = "comite"
    label = noop("Committee's manual price")
    description = noop("A PU or rate that the committee set, with a reason, until it expires.")
    level = 3
    classes = ()
    priority = 0
    needs_terms = False
    goes_stale = False
    reads = Reads(MARKET, CaseEvent, only_with=ManualPrice)

    def claims(self, paper: Paper, inputs: Inputs) -> bool:
        if paper.code not in inputs.policies(ManualPrice):
            return False
        case = cases_on(inputs).get(paper.id)
        return not (case and case.written_off_on)

    def answer(self, paper: Paper, inputs: Inputs) -> Answer:
        rule = inputs.policies(ManualPrice)[paper.code]
        return Answer(rule.since, rule.content.pu, rule.content.rate, policy_id=rule.id)
