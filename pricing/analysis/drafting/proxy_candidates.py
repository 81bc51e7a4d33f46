"""Suggesting quoted assets that could stand in for an unquoted one."""

from decimal import Decimal
from typing import NamedTuple

from instruments.models import Issuer
from instruments.ratings import RANKS
from mam.core.parsing import fold
from pricing import engine
from pricing.engine.terms import contract_rate
from pricing.market.credit.ratings import payer_of, rating_of
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.quotes import quotes_by_code
from pricing.sources import CREDIT
from pricing.sources.proxy import same_issuer
from pricing.sources.quoted import Quoted, quoted


class Candidate(NamedTuple):
    quote: Quoted
    issuer: Issuer | None
    rating: str
    same_issuer: bool
    same_sector: bool
    notches: int
    same_index: bool
    # In du of duration, or of term where a duration is unknown.
    distance: Decimal

    @property
    def order(self) -> tuple[object, ...]:
        likeness = (not self.same_issuer, not self.same_sector, self.notches, not self.same_index)
        return *likeness, self.distance, self.quote.paper.code


def contract_duration(paper: Paper, inputs: Inputs) -> Decimal | None:
    """The paper's duration at its contract rate. One that needs a proxy has no market rate."""
    if paper.contract is None:
        return None
    book = engine.Book([paper.contract], inputs.market)
    (duration,) = book.duration([contract_rate(paper.contract)])
    return duration if isinstance(duration, Decimal) else None


def candidates(paper: Paper, inputs: Inputs) -> list[Candidate]:
    """Registered private credit quoted on the day, the most alike first."""
    if paper.contract is None:
        return []
    codes = (inputs.published.keys() | quotes_by_code(inputs).keys()) - {paper.code}
    quotes = [
        one
        for one in quoted(inputs, codes).values()
        if one.rate is not None and one.paper.product and one.paper.product.asset_class in CREDIT
    ]
    issuers = Issuer.objects.in_bulk({payer_of(p) for p in (paper, *(q.paper for q in quotes))})

    def sector_of(one: Paper) -> str:
        issuer = issuers.get(payer_of(one))
        return fold((one.terms and one.terms.sector) or (issuer.sector if issuer else ""))

    sector, grade = sector_of(paper), rating_of(paper, inputs)
    duration, index = contract_duration(paper, inputs), paper.contract.index_on(inputs.day)
    found = []
    for quote in quotes:
        other = quote.paper
        if other.contract is None:
            continue
        rating = rating_of(other, inputs)
        if duration is None or quote.duration is None:
            gap = Decimal(inputs.calendar.count(paper.contract.maturity, other.contract.maturity))
        else:
            gap = quote.duration - duration
        found.append(
            Candidate(
                quote,
                issuers.get(payer_of(other)),
                rating,
                same_issuer(paper, other),
                bool(sector) and sector == sector_of(other),
                abs(RANKS[grade] - RANKS[rating]) if grade and rating else len(RANKS),
                index == other.contract.index_on(inputs.day),
                abs(gap),
            )
        )
    return sorted(found, key=lambda candidate: candidate.order)
