"""Paper that ANBIMA has stopped quoting, for a day or for good, stays near its last price."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from itertools import chain, takewhile
from typing import Any

from instruments.models import Portfolio
from instruments.products import AssetClass
from mam.core.messages import Message, msg, noop
from marketdata.models import PublishedPrice, Trade
from pricing.market.answers import Answer, NoAnswer, NoPrice
from pricing.market.carrying import Carried, carried, seen_in_distress
from pricing.market.inputs import Inputs
from pricing.market.last_evidence import (
    ANBIMA,
    CONSENSUS,
    SOURCE_OF,
    TRADES,
    Evidence,
    ever_seen,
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
WAS_SOUND = NoAnswer(msg("Its last quote did not show distress."))

_Pairs = list[tuple[Paper, Evidence]]


@register
class LastQuote(Source):
    key = "last_quote"
    fonte = "ultima_cotacao"
    label = noop("Last market quote, carried")
    description = noop(
        "An estimate for paper that ANBIMA has stopped quoting. It keeps the spread of its last "
        "quote over the day's curve. Paper that was quoted only by PU keeps its share of the PU "
        "par, less the cash paid since. If ANBIMA never quoted it, a last consensus or traded PU "
        "is kept only where it showed distress."
    )
    formula = noop("By share: PU = last PU × (PU par + cash paid) ÷ that day's PU par − cash paid")
    classes = (AssetClass.DEBENTURE, AssetClass.BANK, AssetClass.OTHER_CREDIT)
    policy_is_evidence = False
    follows_quote = True
    yields_to_marks = True
    remedy = "quotes"
    reads = Reads(
        *(MARKET, QUOTES, OWN_WATERFALL, Trade, Portfolio, OPENING_MARKS),
        *(CrisisDay, Haircut, IssuerSpread, Regression, "distress_price"),
    )

    def objections(self, pairs: _Pairs, inputs: Inputs) -> dict[int, NoAnswer]:
        """By asset id, the last quotes that it does not carry."""
        return {}

    def answers(self, papers: Sequence[Paper], inputs: Inputs) -> list[Answer | NoAnswer]:
        found: dict[int, Answer | NoAnswer] = {
            paper.id: DISTRUSTED
            for paper in papers
            if inputs.set_aside(SOURCE_OF[ANBIMA], paper.code) or inputs.crisis_of(paper)
        }
        pairs = []
        trusted = [paper for paper in papers if paper.id not in found]
        for keys, group in _last_quotes(trusted, self.key, inputs).items():
            found |= outdated(group, keys[keys.index(self.key) :], inputs)
            found |= self.objections(group, inputs)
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
        pairs = chain(*_last_quotes(papers, self.key, inputs).values())
        return [paper.id for paper, evidence in pairs if evidence.day < marked[paper.id]]

    def only_for(self, inputs: Inputs) -> set[int]:
        return inputs.derived(ever_seen)

    def why_repeated(self, as_of: date, inputs: Inputs) -> Message | None:
        if not is_file_missing(inputs, AssetClass.DEBENTURE):
            return None
        return msg("ANBIMA's file did not come, so its quote of %(day)s is carried.", day=as_of)

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        ((pair,),) = _last_quotes([paper], self.key, inputs).values()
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
        "An estimate for paper that was last seen in distress: at a low price and a wide spread, "
        "or quoted by ANBIMA with a PU and no rate. It keeps that spread, or its share of the PU "
        "par less the cash paid since, so that no spread of sound paper takes it back to par."
    )
    template = "pricing/sources/last_quote.html"
    reads = LastQuote.reads

    def objections(self, pairs: _Pairs, inputs: Inputs) -> dict[int, NoAnswer]:
        # ANBIMA leaves out the rate of paper in distress. Others often quote sound paper by PU.
        doubted = [(paper, q) for paper, q in pairs if q.rate is not None or q.kind != ANBIMA]
        low = seen_in_distress(inputs, doubted)
        return {paper.id: WAS_SOUND for paper, _ in doubted if paper.id not in low}


def _last_quotes(
    papers: Sequence[Paper], asking: str, inputs: Inputs
) -> dict[tuple[str, ...], _Pairs]:
    """By waterfall, each paper's last quote: ANBIMA's, or a later one of the waterfall's own.

    With none of ANBIMA's, it is the last of a source before `asking`, if that showed distress.
    """
    seen, groups = inputs.derived(ever_seen), defaultdict(list)
    for paper in papers:
        if paper.id in seen:
            groups[inputs.sources_for(paper)].append(paper)
    found = {}
    for keys, group in groups.items():
        published = last_evidence(inputs, group, [ANBIMA])
        listed = [paper for paper in group if paper.id in published]
        others = last_evidence(inputs, listed, _kinds_of(keys))
        found[keys] = [(p, _newer(published[p.id], others.get(p.id))) for p in listed]
        rest = [paper for paper in group if paper.id not in published]
        own = last_evidence(inputs, rest, _kinds_of(takewhile(asking.__ne__, keys)))
        low = seen_in_distress(inputs, [(p, own[p.id]) for p in rest if p.id in own])
        found[keys] += [(paper, own[paper.id]) for paper in rest if paper.id in low]
    return found


def _kinds_of(sources: Iterable[str]) -> list[str]:
    named = set(sources)
    return [kind for kind in (CONSENSUS, TRADES) if SOURCE_OF[kind] in named]


def _newer(published: Evidence, other: Evidence | None) -> Evidence:
    return other if other and other.day > published.day else published


def outdated(pairs: _Pairs, later: Sequence[str], inputs: Inputs) -> dict[int, NoAnswer]:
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
