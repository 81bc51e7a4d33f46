"""The rate or spread of a quoted asset that the committee paired with this one."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from instruments.models import Asset
from mam.core.bulk import among
from mam.core.messages import msg, noop
from pricing import engine
from pricing.market.answers import Answer, NoAnswer
from pricing.market.credit.curves import curve_spread
from pricing.market.credit.ratings import payer_of
from pricing.market.inputs import Inputs, Rule
from pricing.market.papers import Paper
from pricing.market.reads import SPREAD_CURVES, Reads
from pricing.models import Policy, Price
from pricing.policies.kinds.proxy import ProxyPair
from pricing.policies.origins import decided_on
from pricing.policies.reviews import proxy_review, review_days
from pricing.sources.base import Source, register
from pricing.sources.quoted import QUOTED, Quoted, quoted

NO_PAIR = NoAnswer(msg("The committee has approved no proxy for it."), "proxy")
NO_CURVE = NoAnswer(
    msg("Its proxy is adjusted for duration, but no spread curve covers it."), "spread_curve"
)


class _Pair(NamedTuple):
    paper: Paper
    contract: engine.Terms
    rule: Rule[ProxyPair]
    reference: Quoted
    reference_contract: engine.Terms

    def answer(self, evidence: dict[str, Any] | None = None, **figure: Any) -> Answer:
        return Answer(self.reference.as_of, evidence=evidence, policy_id=self.rule.id, **figure)


def reviews_due(day: date) -> list[tuple[Policy, date]]:
    return review_days(ProxyPair, day, proxy_review)


def quoted_alike(one: engine.Terms, other: engine.Terms, day: date) -> bool:
    same_form = engine.quote_form(one) is engine.quote_form(other)
    return same_form and one.method == other.method and one.index_on(day) == other.index_on(day)


def same_issuer(one: Paper, other: Paper) -> bool:
    return payer_of(one) is not None and payer_of(one) == payer_of(other)


@register
class Proxy(Source):
    key = fonte = "proxy"
    label = noop("Proxy")
    description = noop(
        "ANBIMA's rate, else the consensus, of a reference asset that the committee approved. "
        "It is carried as quoted where both are quoted alike, and else as a spread, with or "
        "without an adjustment for duration."
    )
    formula = noop(
        "Adjusted spread = reference's spread + curve(own duration) − curve(reference's duration)"
    )
    policy_is_evidence = False
    follows_quote = True
    reads = Reads(QUOTED, SPREAD_CURVES, "proxy_same_issuer", only_with=ProxyPair)

    def answers(self, papers: Sequence[Paper], inputs: Inputs) -> list[Answer | NoAnswer]:
        rules = inputs.policies(ProxyPair)
        codes = {rules[paper.code].content.reference for paper in papers if paper.code in rules}
        references = quoted(inputs, codes)
        found = [_as_quoted(paper, references, inputs) for paper in papers]
        spreads = iter(_as_spreads([one for one in found if isinstance(one, _Pair)], inputs))
        return [next(spreads) if isinstance(one, _Pair) else one for one in found]

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        in_force = Policy.objects.filter(pk__in=among(inputs.policy_ids))
        policy = in_force.get(kind=ProxyPair.kind, key=paper.code)
        pair = ProxyPair.model_validate(policy.data)
        code, review = pair.reference, proxy_review(inputs.methodology, decided_on(policy))
        return {name: Decimal(text) for name, text in (price.evidence or {}).items()} | {
            "asset": Asset.objects.get(code=code),
            "reference": quoted(inputs.about([code]), [code])[code],
            "reference_price": price.run.prices.filter(asset__code=code).first(),
            "adjusted": pair.adjust_duration,
            "review": review,
            "review_due": review <= inputs.day,
        }


def _as_quoted(
    paper: Paper, references: dict[str, Quoted], inputs: Inputs
) -> Answer | NoAnswer | _Pair:
    """The result, or the pair if it takes a spread."""
    rule = inputs.policies(ProxyPair).get(paper.code)
    if rule is None or paper.contract is None:
        return NO_PAIR
    code = rule.content.reference
    reference = references.get(code)
    if reference is None or reference.rate is None:
        why = msg("Its proxy, %(code)s, has neither an ANBIMA rate nor a consensus.", code=code)
        return NoAnswer(why, "proxy")
    if reference.paper.contract is None:
        return NoAnswer(msg("Register the terms of %(code)s first.", code=code), "proxy")
    if inputs.methodology.proxy_same_issuer and not same_issuer(paper, reference.paper):
        why = msg("Its proxy, %(code)s, is not of its issuer, as the methodology asks.", code=code)
        return NoAnswer(why, "proxy")
    pair = _Pair(paper, paper.contract, rule, reference, reference.paper.contract)
    alike = quoted_alike(pair.contract, pair.reference_contract, inputs.day)
    return pair.answer(rate=reference.rate) if alike and not rule.content.adjust_duration else pair


def _as_spreads(pairs: list[_Pair], inputs: Inputs) -> list[Answer | NoAnswer]:
    spreads = engine.spreads_of(
        [pair.reference_contract for pair in pairs],
        inputs.market,
        [pair.reference.rate for pair in pairs],
    )
    # A paper's own duration is taken at its reference's spread, before the adjustment.
    book = engine.Book([pair.contract for pair in pairs], inputs.market)
    durations = spreads
    for step in (book.pu_from_spread, book.rate_from_pu, book.duration):
        results = step([None if isinstance(one, engine.MissingInput) else one for one in durations])
        durations = [
            old if isinstance(old, engine.MissingInput) else new
            for old, new in zip(durations, results, strict=True)
        ]
    return [_adjusted(*row, inputs) for row in zip(pairs, spreads, durations, strict=True)]


def _adjusted(
    pair: _Pair,
    spread: Decimal | engine.MissingInput,
    duration: Decimal | engine.MissingInput,
    inputs: Inputs,
) -> Answer | NoAnswer:
    if isinstance(spread, engine.MissingInput):
        code = pair.reference.paper.code
        why = msg(
            "The spread of its proxy, %(code)s, is unknown. %(cause)s",
            code=code,
            cause=spread.message,
        )
        # A fault in the reference's terms is not mended on this asset's page.
        return NoAnswer(why, "proxy" if spread.need == "terms" else spread.need)
    if not pair.rule.content.adjust_duration:
        return pair.answer({"spread": f"{spread:f}"}, spread=spread)
    if isinstance(duration, engine.MissingInput):
        return NoAnswer.of(duration)
    if pair.reference.duration is None:
        why = msg(
            "The duration of its proxy, %(code)s, is unknown.", code=pair.reference.paper.code
        )
        return NoAnswer(why, "proxy")
    try:
        own, theirs = (
            curve_spread(pair.paper, inputs, du) for du in (duration, pair.reference.duration)
        )
    except engine.MissingInput as gap:
        return NoAnswer.of(gap)
    if own is None or theirs is None:
        return NO_CURVE
    figures = {"spread": spread, "duration": duration, "own": own, "theirs": theirs}
    evidence = {name: f"{value:f}" for name, value in figures.items()}
    return pair.answer(evidence, spread=spread + own - theirs)
