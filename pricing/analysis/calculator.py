"""One asset's figures from any one of them."""

from dataclasses import dataclass
from decimal import Decimal

from instruments.registry import asset_ids
from instruments.terms import federal_terms
from mam.core.messages import msg
from pricing import engine
from pricing.analysis.explanation import Why, with_working
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper, contract_of

Figure = Decimal | engine.MissingInput


@dataclass(frozen=True)
class Calculation:
    """A figure that needs more than the price does, such as a curve, may be a gap."""

    why: Why
    pu: Decimal | None = None
    rate: Figure | None = None
    spread: Figure | None = None
    duration: Figure | None = None


def find_paper(code: str, inputs: Inputs) -> Paper | None:
    """A registered asset, or any federal bond, which has the id 0 if it is not registered."""
    if papers := inputs.papers(asset_ids([code]).values()):
        return papers[0]
    terms = federal_terms(code)
    return Paper(0, code, terms, None, contract_of(code, terms, None)) if terms else None


def calculate(paper: Paper, inputs: Inputs, given: str, value: Decimal | None) -> Calculation:
    """`given` is rate, pu or spread. With no value, the payments alone. Raises `MissingInput`."""
    terms, market = paper.contract, inputs.market
    if terms is None:
        cause = msg("%(code)s has no terms that give it cash flows.", code=paper.code)
        raise engine.MissingInput(cause, "terms")
    why = Why(paper, None, [], None, {})
    if value is None:
        return Calculation(with_working(why, engine.explain(terms, market, None), inputs))
    book = engine.Book([terms], market)
    rate: Figure
    spread: Figure
    if given == "spread":
        working = engine.explain_spread(terms, market, value)
        pu, rate, spread = working.pu, book.rate_from_pu([working.pu])[0], value
    else:
        rate = book.rate_from_pu([value])[0] if given == "pu" else value
        if isinstance(rate, engine.MissingInput):
            raise rate
        working = engine.explain(terms, market, rate)
        pu = value if given == "pu" else working.pu
        (spread,) = engine.spreads_of([terms], market, [rate])
    duration = rate if isinstance(rate, engine.MissingInput) else book.duration([rate])[0]
    return Calculation(with_working(why, working, inputs), pu, rate, spread, duration)
