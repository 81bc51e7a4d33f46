"""The accrued value, less the committee's haircut."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from instruments.products import AssetClass
from mam.core.messages import msg, noop
from mam.core.rounding import round_half_up, truncate
from pricing import engine
from pricing.engine.arithmetic import ONE, compound, exact, settled
from pricing.market.answers import Answer, NoAnswer, NoPrice
from pricing.market.corporate_actions import NOTHING, Payout
from pricing.market.inputs import Inputs, Rule
from pricing.market.last_evidence import ever_published
from pricing.market.opening_marks import opening_marks
from pricing.market.papers import Paper
from pricing.market.payouts import less_payout, payout_since
from pricing.market.reads import MARKET, OPENING_MARKS, Reads
from pricing.models import Price
from pricing.policies.kinds.haircut import Haircut
from pricing.policies.subjects import issuer_key
from pricing.sources.base import Source, register
from pricing.sources.calendar_accrual import accrual_of
from pricing.sources.contract import NO_CONTRACT, pars_of

NO_HAIRCUT = NoAnswer(msg("The committee has set no haircut for it or its issuer."), "haircut")
PRIVATE = NoPrice(
    msg(
        "A privately placed debenture needs a haircut from the committee. If its offer was "
        "public, say so in its terms."
    ),
    "haircut",
)


@register
class WithHaircut(Source):
    key = "haircut"
    fonte = "comite"
    label = noop("Haircut")
    description = noop(
        "The accrued value less a discount that the committee sets by counterparty, guarantee "
        "and effective cost. Cash paid since the haircut took effect comes out in full, unless "
        "the settings let a payment release its share of the haircut."
    )
    formula = noop(
        "Bank paper: PU = accrued value × (1 − h). Other paper: PU = PU par × (1 − h)^(du/252)"
    )
    level = 3
    reads = Reads(
        *(MARKET, OPENING_MARKS, Haircut),
        *("accrual_rate", "private_needs_haircut", "payments_release_haircut"),
    )

    def answers(self, papers: Sequence[Paper], inputs: Inputs) -> list[Answer | NoAnswer]:
        at_par = [paper for paper in papers if _rule(paper, inputs) and not _is_bank(paper)]
        pars = dict(zip((paper.id for paper in at_par), pars_of(at_par, inputs), strict=True))
        return [
            _less_haircut(pars.get(paper.id) or _accrued(paper, inputs), paper, inputs)
            if _rule(paper, inputs)
            else _without_haircut(paper, inputs)
            for paper in papers
        ]

    def decided_on(self, papers: Sequence[Paper], inputs: Inputs) -> dict[int, date]:
        return {paper.id: rule.since for paper in papers if (rule := _rule(paper, inputs))}

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        return _details(paper, inputs)


@register
class Accrued(Source):
    key = "accrual"
    fonte = "modelo"
    label = noop("Accrual")
    description = noop(
        "Bank paper accrues by calendar day, on 365 days if fixed and on 360 if floating, less "
        "the committee's haircut where there is one. A floating paper's rate of the day is read "
        "on that day's curve, at the vertex that the methodology sets."
    )
    formula = noop(
        "Fixed: PU = VNA × (1 + rate)^(dc/365) × (1 − h). "
        "Floating: PU = VNA × Π [1 + percentage × ((1 + rate of the day)^(1/360) − 1)] "
        "× (1 + spread)^(dc/360) × (1 − h)"
    )
    level = 3
    classes = (AssetClass.BANK,)
    yields_to_marks = True
    reads = Reads(MARKET, Haircut, "accrual_rate")

    def giving_way(
        self, papers: Sequence[Paper], marked: Mapping[int, date], inputs: Inputs
    ) -> list[int]:
        return [paper.id for paper in papers if not _rule(paper, inputs)]

    def answer(self, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        return _less_haircut(_accrued(paper, inputs), paper, inputs)

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        return _details(paper, inputs)


def _rule(paper: Paper, inputs: Inputs) -> Rule[Haircut] | None:
    rules = inputs.policies(Haircut)
    return rules.get(paper.code) or rules.get(issuer_key(paper.terms))


def _without_haircut(paper: Paper, inputs: Inputs) -> NoAnswer:
    is_required = inputs.methodology.private_needs_haircut and _is_private(paper, inputs)
    # A house that moves in keeps its opening mark until the committee has set one.
    return PRIVATE if is_required and not opening_marks(inputs, [paper.id]) else NO_HAIRCUT


def _is_private(paper: Paper, inputs: Inputs) -> bool:
    assert paper.terms and paper.product
    if paper.product.asset_class is not AssetClass.DEBENTURE:
        return False
    if paper.terms.public_offer is not None:
        return not paper.terms.public_offer
    # SND's register, ANBIMA's file and Law 12.431 are all for public offers.
    is_from_snd = paper.terms.corrected is not None
    return not (is_from_snd or paper.terms.tax_exempt or paper.id in inputs.derived(ever_published))


def _is_bank(paper: Paper) -> bool:
    return paper.product is not None and paper.product.asset_class is AssetClass.BANK


def _accrued(paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
    if paper.contract is None:
        return NO_CONTRACT
    try:
        return Answer(inputs.day, accrual_of(paper.contract, inputs).value)
    except engine.MissingInput as lack:
        return NoAnswer.of(lack)


@exact
def _less_haircut(accrued: Answer | NoAnswer, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
    rule = _rule(paper, inputs)
    if rule is None or isinstance(accrued, NoAnswer) or accrued.pu is None:
        return accrued
    try:
        payout = _still_discounted(paper, rule.since, inputs)
        whole = (accrued.pu + payout.paid) * _kept(rule.content, paper, inputs)
        pu = truncate(less_payout(whole, rule.since, payout, "haircut"), 6)
    except engine.MissingInput as lack:
        return NoAnswer.of(lack)
    if pu <= 0:
        return NoAnswer(msg("The haircut leaves it no value."), "haircut")
    return Answer(rule.since, pu, policy_id=rule.id)


def _still_discounted(paper: Paper, since: date, inputs: Inputs) -> Payout:
    """The payments whose discount stays in the PU, so that they show no gain."""
    if not _is_bank(paper) and inputs.methodology.payments_release_haircut:
        return NOTHING
    return payout_since(inputs, paper, since)


@exact
def _kept(haircut: Haircut, paper: Paper, inputs: Inputs) -> Decimal:
    """The share of the accrued value that the haircut leaves."""
    if _is_bank(paper):
        return ONE - haircut.percent / 100
    return settled(compound(-haircut.percent, _days_left(paper, inputs)))


def _days_left(paper: Paper, inputs: Inputs) -> int:
    return inputs.calendar.count(inputs.day, paper.contract.maturity) if paper.contract else 0


def _details(paper: Paper, inputs: Inputs) -> dict[str, Any]:
    details: dict[str, Any] = {"du": _days_left(paper, inputs)}
    if paper.contract and _is_bank(paper):
        details["accrual"] = accrual_of(paper.contract, inputs)
    if rule := _rule(paper, inputs):
        details["haircut"] = rule.content
        details["payout"] = _still_discounted(paper, rule.since, inputs)
        details["kept"] = round_half_up(_kept(rule.content, paper, inputs), 10)
    return details
