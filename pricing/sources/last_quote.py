"""Paper that ANBIMA has stopped quoting, for a day or for good, stays near its last price."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from instruments.models import Portfolio
from instruments.products import AssetClass
from mam.core.messages import Message, msg, noop
from marketdata.models import PublishedPrice, Trade
from pricing.market.answers import Answer, NoAnswer, NoPrice
from pricing.market.carrying import Carried, carried
from pricing.market.inputs import Inputs
from pricing.market.last_evidence import (
    ANBIMA,
    CONSENSUS,
    SOURCE_OF,
    TRADES,
    Evidence,
    ever_published,
    last_evidence,
)
from pricing.market.papers import Paper
from pricing.market.reads import MARKET, OPENING_MARKS, OWN_WATERFALL, QUOTES, Reads
from pricing.models import Price
from pricing.policies.kinds.haircut import Haircut
from pricing.policies.kinds.issuer_spread import IssuerSpread
from pricing.policies.kinds.overrides import CrisisDay
from pricing.policies.kinds.regression import Regression
from pricing.sources.base import Source, all_sources, register
from pricing.sources.published import is_file_missing, no_file

NEVER_QUOTED = NoAnswer(msg("It has no earlier quote from ANBIMA."), "rate")
DISTRUSTED = NoAnswer(msg("The committee has put ANBIMA's quotes of it aside."))
HAD_A_RATE = NoAnswer(msg("Its last quote had a rate, so it was not in distress."))

_Pairs = list[tuple[Paper, Evidence]]


@register
class LastQuote(Source):
    key = "last_quote"
    fonte = "ultima_cotacao"
    label = noop("Last market quote, carried")
    description = noop(
        "An estimate for paper that ANBIMA has stopped quoting. It keeps the spread of its last "
        "quote over the day's curve. Paper that was quoted only by PU keeps its share of the PU "
        "par, less the cash paid since."
    )
    formula = noop("By share: PU = last PU × (PU par + cash paid) ÷ that day's PU par − cash paid")
    classes = (AssetClass.DEBENTURE, AssetClass.BANK, AssetClass.OTHER_CREDIT)
    policy_is_evidence = False
    follows_quote = True
    yields_to_marks = True
    remedy = "quotes"
    reads = Reads(
        *(MARKET, QUOTES, OWN_WATERFALL, Trade, Portfolio, OPENING_MARKS),
        *(CrisisDay, Haircut, IssuerSpread, Regression),
    )

    def objections(self, pairs: _Pairs) -> dict[int, NoAnswer]:
        """By asset id, the last quotes that it does not carry."""
        return {}

    def answers(self, papers: Sequence[Paper], inputs: Inputs) -> list[Answer | NoAnswer]:
        found: dict[int, Answer | NoAnswer] = {
            paper.id: DISTRUSTED
            for paper in papers
            if inputs.set_aside(SOURCE_OF[ANBIMA], paper.code) or inputs.crisis_of(paper)
        }
        pairs = []
        for keys, group in _last_quotes([p for p in papers if p.id not in found], inputs).items():
            found |= _outdated(group, keys[keys.index(self.key) :], inputs)
            found |= self.objections(group)
            pairs += [(paper, evidence) for paper, evidence in group if paper.id not in found]
        if pairs and is_file_missing(inputs, AssetClass.DEBENTURE) and not inputs.curves:
            # Nothing of the day's market has come, so there is nothing to carry a quote on.
            found |= {paper.id: NoPrice(*inputs.derived(no_file)) for paper, _ in pairs}
        else:
            for (paper, evidence), result in zip(pairs, carried(inputs, pairs), strict=True):
                found[paper.id] = _answer(evidence, result, inputs)
        return [found.get(paper.id, NEVER_QUOTED) for paper in papers]

    def giving_way(
        self, papers: Sequence[Paper], marked: Mapping[int, date], inputs: Inputs
    ) -> list[int]:
        pairs = (pair for group in _last_quotes(papers, inputs).values() for pair in group)
        return [paper.id for paper, evidence in pairs if evidence.day < marked[paper.id]]

    def only_for(self, inputs: Inputs) -> set[int]:
        return inputs.derived(ever_published)

    def why_repeated(self, as_of: date, inputs: Inputs) -> Message | None:
        if not is_file_missing(inputs, AssetClass.DEBENTURE):
            return None
        return msg("ANBIMA's file did not come, so its quote of %(day)s is carried.", day=as_of)

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        ((pair,),) = _last_quotes([paper], inputs).values()
        (result,), evidence = carried(inputs, [pair]), pair[1]
        return {
            "evidence": evidence,
            "origin": all_sources()[SOURCE_OF[evidence.kind]].label,
            "quote": evidence.published and PublishedPrice.objects.get(pk=evidence.published),
            "carried": result if isinstance(result, Carried) else None,
        }


@register
class LastDistressedQuote(LastQuote):
    key = "distressed_quote"
    label = noop("Last quote of paper in distress")
    description = noop(
        "An estimate for paper that was last quoted only by PU, as ANBIMA quotes paper in "
        "distress. It keeps its share of the PU par, less the cash paid since, so that no spread "
        "of sound paper takes it back to par."
    )
    template = "pricing/sources/last_quote.html"
    reads = LastQuote.reads

    def objections(self, pairs: _Pairs) -> dict[int, NoAnswer]:
        return {paper.id: HAD_A_RATE for paper, quote in pairs if quote.rate is not None}


def _last_quotes(papers: Sequence[Paper], inputs: Inputs) -> dict[tuple[str, ...], _Pairs]:
    """By waterfall, each paper's last quote: ANBIMA's, or a later one of the waterfall's own."""
    published = last_evidence(inputs, papers, [ANBIMA])
    groups = defaultdict(list)
    for paper in papers:
        if paper.id in published:
            groups[inputs.sources_for(paper)].append(paper)
    found = {}
    for keys, group in groups.items():
        kinds = [kind for kind in (CONSENSUS, TRADES) if SOURCE_OF[kind] in keys]
        others = last_evidence(inputs, group, kinds)
        found[keys] = [(p, _newer(published[p.id], others.get(p.id))) for p in group]
    return found


def _newer(published: Evidence, other: Evidence | None) -> Evidence:
    return other if other and other.day > published.day else published


def _outdated(pairs: _Pairs, later: Sequence[str], inputs: Inputs) -> dict[int, NoAnswer]:
    """The papers for which a later source has a decision or a purchase that is newer."""
    found: dict[int, NoAnswer] = {}
    for source in map(all_sources().__getitem__, later):
        days = source.decided_on([paper for paper, _ in pairs], inputs)
        for paper, evidence in pairs:
            is_newer = days.get(paper.id, date.min) > evidence.day
            if is_newer and not inputs.set_aside(source.key, paper.code):
                why = msg(
                    "Its last quote is of %(day)s, and “%(source)s” has newer evidence.",
                    day=evidence.day,
                    source=Message(source.label),
                )
                found.setdefault(paper.id, NoAnswer(why))
    return found


def _answer(evidence: Evidence, result: Carried | NoAnswer, inputs: Inputs) -> Answer | NoAnswer:
    if isinstance(result, NoAnswer):
        why = msg(
            "Its last quote, of %(day)s, cannot be carried. %(cause)s",
            day=evidence.day,
            cause=result.why,
        )
        return NoPrice(why, result.need)
    is_observable = result.spread is not None and evidence.day >= inputs.window_start
    return Answer(
        evidence.day,
        pu=None if result.share is None else result.pu,
        rate=result.rate,
        spread=result.spread,
        evidence={"published": evidence.published} if evidence.published else None,
        level=2 if is_observable else 3,
    )
