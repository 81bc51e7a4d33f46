"""The market's figures for assets that others are priced from: ANBIMA's, else the consensus."""

from collections.abc import Collection
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from instruments.registry import asset_ids
from pricing import engine
from pricing.inputs import Inputs, Paper
from pricing.policies.kinds.overrides import SetAside
from pricing.sources import Answer, all_sources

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
    found = {code: one for code, paper in papers.items() if (one := _first_answer(paper, inputs))}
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


def _first_answer(paper: Paper, inputs: Inputs) -> Quoted | None:
    for key in _SOURCES:
        source = all_sources()[key]
        if f"{key}:{paper.code}" in inputs.policies(SetAside):
            continue
        if source.needs_terms and paper.terms is None:
            continue
        (answer,) = source.answers([paper], inputs)
        if isinstance(answer, Answer):
            return Quoted(paper, key, answer.as_of, answer.rate, answer.pu)
    return None


def _either(given: Decimal | None, computed: Decimal | engine.Gap) -> Decimal | None:
    return computed if given is None and isinstance(computed, Decimal) else given
