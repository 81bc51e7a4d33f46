"""The committee's own price or rate."""

from typing import Any

from instruments.products.foreign import FOREIGN_SWAP
from mam.core.messages import msg, noop
from pricing.engine import MissingInput
from pricing.market.answers import Answer, NoAnswer, NoPrice
from pricing.market.corporate_actions import NOTHING, Payout
from pricing.market.defaults.cases import cases_on
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.payouts import due_since, last_payment_of, less_payout, payout_since
from pricing.market.reads import PAYOUTS, Reads
from pricing.models import CaseEvent, Price
from pricing.policies.kinds.overrides import ManualPrice
from pricing.sources.base import Source, register


@register
class Manual(Source):
    key = "manual"
    fonte = "comite"
    label = noop("Committee's manual price")
    description = noop(
        "A PU or rate that the committee set, with a reason, until it expires. A PU is of the day "
        "it took effect, and the cash paid since comes out of it."
    )
    level = 3
    classes = ()
    priority = 0
    needs_terms = False
    goes_stale = False
    reads = Reads(PAYOUTS, CaseEvent, only_with=ManualPrice)

    def claims(self, paper: Paper, inputs: Inputs) -> bool:
        if paper.code not in inputs.policies(ManualPrice):
            return False
        case = cases_on(inputs).get(paper.id)
        if not (case and case.ended_on):
            return True
        # A rate discounts payments that will no longer come, so its last mark is carried instead.
        rule = inputs.policies(ManualPrice)[paper.code]
        return not (case.written_off_on or (rule.content.pu is None and rule.since < case.ended_on))

    def answer(self, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        rule = inputs.policies(ManualPrice)[paper.code]
        if not (pu := rule.content.pu):
            return Answer(rule.since, pu, rule.content.rate, policy_id=rule.id)
        try:
            payout = _payout(paper, inputs)
            # A swap may well be worth less than nothing.
            is_swap = paper.terms is not None and paper.terms.product == FOREIGN_SWAP
            pu = payout.left_of(pu) if is_swap else less_payout(pu, rule.since, payout, "manual")
        except MissingInput as lack:
            why = msg("The committee's PU cannot be carried. %(cause)s", cause=lack.message)
            return NoPrice(why, lack.need)
        return Answer(rule.since, pu, policy_id=rule.id)

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        rule = inputs.policies(ManualPrice)[paper.code]
        return {"rule": rule, "payout": _payout(paper, inputs) if rule.content.pu else None}


def _payout(paper: Paper, inputs: Inputs) -> Payout:
    since = inputs.policies(ManualPrice)[paper.code].since
    # Terms that the engine cannot read are a common reason for a manual price, and must not bar it.
    is_quiet = paper.contract and (last_payment_of(inputs, paper) or since) <= since
    case = cases_on(inputs).get(paper.id)
    if case and (case.ended_on or (case.late_since or since) > since):
        # Its PU holds what went unpaid after it was set, so only cash that did come lowers it.
        recovered = (one for one in case.recoveries if one[0] > since)
        due = NOTHING if is_quiet else due_since(inputs, paper, since)
        return Payout((*case.honoured(due.cash), *recovered))
    return NOTHING if is_quiet else payout_since(inputs, paper, since)
