"""The market's figures for assets that others are priced from: ANBIMA's, else the consensus."""

from collections.abc import Collection
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from instruments.registry import asset_ids
from pricing import engine
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.reads import MARKET, QUOTES, Reads
from pricing.policies.kinds.overrides import SetAside
from pricing.sources import Answer, all_sources
from pricing.sources.consensus import Brokers

# What `quoted` reads.
QUOTED = Reads(MARKET, QUOTES, of_other_assets=[SetAside])
_SOURCES = ("anbima", "consensus")


class Quoted(NamedTuple):
    """Where only a rate or a PU was quoted, the other comes from it if the terms allow."""

    paper: Paper
    source: str
    as_of: date
    rate: Decimal | None
    pu: Decimal | None
    duration: Decimal | None = None


def quoted(inputs: Inputs, codes: Collection[str]) -> dict[str, Quoted]:
    """By code, those that have a figure on the day. They need not be registered."""
    papers = {code: Paper(0, code, None, None, None) for code in codes}
    papers |= {paper.code: paper for paper in inputs.papers(asset_ids(codes).values())}
    found = _first_answers(list(papers.values()), inputs)
    known = [one for one in found.values() if one.paper.contract]
    book = engine.Book([q.paper.contract for q in known if q.paper.contract], inputs.market)
    implied = book.rate_from_pu([one.pu if one.rate is None else None for one in known])
    rates = [_either(one.rate, rate) for one, rate in zip(known, implied, strict=True)]
    for one, rate, pu, duration in zip(
        known, rates, book.pu_from_rate(rates), book.duration(rates), strict=True
    ):
        found[one.paper.code] = one._replace(
            rate=rate, pu=_either(one.pu, pu), duration=_either(None, duration)
        )
    return found


def _first_answers(papers: list[Paper], inputs: Inputs) -> dict[str, Quoted]:
    found: dict[str, Quoted] = {}
    for key in _SOURCES:
        source = all_sources()[key]
        asked = [
            paper
            for paper in papers
            if paper.code not in found
            and not inputs.set_aside(key, paper.code)
            and (paper.terms or not source.needs_terms)
        ]
        # A price from its payer's quotes is no quote of that asset.
        answers = source.own_answers if isinstance(source, Brokers) else source.answers
        for paper, answer in zip(asked, answers(asked, inputs), strict=True):
            if isinstance(answer, Answer):
                found[paper.code] = Quoted(paper, key, answer.as_of, answer.rate, answer.pu)
    return {paper.code: found[paper.code] for paper in papers if paper.code in found}


def _either(given: Decimal | None, computed: Decimal | engine.MissingInput) -> Decimal | None:
    return computed if given is None and isinstance(computed, Decimal) else given
