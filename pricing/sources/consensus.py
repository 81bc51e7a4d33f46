"""The brokers' consensus, and the mean of three of ANBIMA's dealers."""

from collections.abc import Hashable, Sequence, Set
from typing import Any

from instruments.models import Issuer
from instruments.parties import ever_paid_by
from instruments.registry import asset_ids
from mam.core.messages import msg, noop
from marketdata.families import family_label
from marketdata.quotes.by_term import TermConsensus
from marketdata.quotes.consensus import Consensus
from pricing.engine import MissingInput
from pricing.market.answers import Answer, NoAnswer
from pricing.market.credit.issuer_quotes import (
    issuer_quotes,
    issuer_quotes_around,
    party_family,
    reading_for,
    terms_for,
)
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.quotes import (
    pricing_consensus,
    pricing_consensuses,
    quoted_codes,
    quotes_around,
    too_few,
)
from pricing.market.reads import CURVE_CONVENTIONS, MARKET, QUOTES, WINDOW, Reads
from pricing.models import Price
from pricing.sources.base import FIXED_INCOME, Source, register
from pricing.sources.confidence import doubt_of_consensus, is_share_of_cdi


def _reached(inputs: Inputs, changed: Set[Hashable]) -> set[int] | None:
    """The quoted assets. Only the quotes of a party are compared on the day's curves."""
    if WINDOW.any_of(changed):
        return None
    parties = {party for party, _ in issuer_quotes(inputs)}
    found = ever_paid_by(parties, inputs.snapshot, inputs.merges) if parties else set()
    if changed <= set(CURVE_CONVENTIONS):
        return found
    return found.union(asset_ids(inputs.derived(quoted_codes)).values())


@register
class Brokers(Source):
    key = "consensus"
    fonte = "consenso"
    label = noop("Brokers' consensus")
    description = noop(
        "The median or mean of each pool member's latest quote in the window: "
        "of their rates, or else of their PUs. Paper with too few quotes of its own takes the "
        "consensus for its payer and family, which is taken term by term and read at its term."
    )
    classes = FIXED_INCOME
    dealers = False
    is_quote = True
    remedy = "quotes"
    reads = Reads(QUOTES, MARKET, reached=_reached)

    def answers(self, papers: Sequence[Paper], inputs: Inputs) -> list[Answer | NoAnswer]:
        return [
            own if isinstance(own, Answer) else self._of_payer(paper, own, inputs)
            for paper, own in zip(papers, self.own_answers(papers, inputs), strict=True)
        ]

    def own_answers(self, papers: Sequence[Paper], inputs: Inputs) -> list[Answer | NoAnswer]:
        """From the quotes of each paper itself."""
        found = pricing_consensuses(inputs, papers, self.dealers)
        unquoted = inputs.derived(_unquoted)
        return [self._of_own(p, found[p.code]) if p.code in found else unquoted for p in papers]

    def _of_own(self, paper: Paper, found: Consensus) -> Answer | NoAnswer:
        if found.value is None:
            return too_few(found)
        evidence = {"quotes": [quote.pk for quote in found.used]}
        doubt = doubt_of_consensus(found, is_share_of_cdi(paper.contract))
        if found.rules.measure == "pu":
            return Answer(found.as_of, pu=found.value, evidence=evidence, doubt=doubt)
        return Answer(found.as_of, rate=found.value, evidence=evidence, doubt=doubt)

    def _of_payer(self, paper: Paper, own: NoAnswer, inputs: Inputs) -> Answer | NoAnswer:
        if not (terms := terms_for(inputs, paper, self.dealers)):
            return own
        try:
            reading = reading_for(inputs, paper, terms)
        except MissingInput as gap:
            return NoAnswer.of(gap)
        if reading is None:
            return _too_few_at_any(terms, own)
        used = [quote.pk for term in reading.terms for quote in term.consensus.used]
        return Answer(
            reading.as_of,
            rate=reading.percent,
            spread=reading.spread,
            evidence={"quotes": used, "terms": [term.du for term in reading.terms]},
            level=None if reading.is_observed else 3,
            doubt=max(doubt_of_consensus(one.consensus, one.in_percent) for one in reading.terms),
        )

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        quotes = quotes_around(inputs, [paper.code]).get(paper.code, [])
        details = {
            "consensus": pricing_consensus(inputs, paper, quotes, self.dealers),
            "name": "" if self.dealers else inputs.methodology.consensus_name,
        }
        if "terms" not in (price.evidence or {}) or (key := party_family(paper)) is None:
            return details
        terms = terms_for(inputs, paper, self.dealers, issuer_quotes_around(inputs, key))
        return details | {
            "party": Issuer.objects.get(pk=key[0]),
            "family": family_label(key[1]),
            "terms": terms,
            "reading": reading_for(inputs, paper, terms),
        }


def _too_few_at_any(terms: list[TermConsensus], own: NoAnswer) -> NoAnswer:
    best = max(terms, key=lambda term: term.consensus.count)
    why = msg(
        "%(own)s Its payer is best quoted at %(term)s, with %(count)s of the %(minimum)s needed.",
        own=own.why,
        term=best.label,
        count=best.consensus.count,
        minimum=best.consensus.rules.minimum,
    )
    return NoAnswer(why, "quotes")


def _unquoted(inputs: Inputs) -> NoAnswer:
    why = msg(
        "No broker quoted it from %(first)s to %(last)s.",
        first=inputs.window_start,
        last=inputs.day,
    )
    return NoAnswer(why, "quotes")


@register
class Dealers(Brokers):
    key = "dealers"
    label = noop("Mean of three dealers")
    description = noop(
        "The mean of three pool members that are among ANBIMA's top ten dealers: the most recent "
        "quotes, and among those of one day, the nearest to the dealers' median."
    )
    dealers = True
    reads = Brokers.reads
