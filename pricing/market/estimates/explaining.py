"""What stands behind an estimate, rebuilt for a page."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from math import isnan
from typing import NamedTuple

from mam.core.messages import Message
from pricing.engine import estimator
from pricing.engine.estimator import Kind
from pricing.engine.estimator.neighbours import Neighbours, neighbours
from pricing.market.answers import NoAnswer
from pricing.market.credit.ratings import payer_of
from pricing.market.estimates.distress import Quoted, set_apart
from pricing.market.estimates.estimating import Basis, Estimate, estimates_of
from pricing.market.estimates.evidence import JUDGED
from pricing.market.estimates.fits import fit_of
from pricing.market.estimates.gathering import gather, keep_believable
from pricing.market.estimates.measures import Measured
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper


class Reading(NamedTuple):
    """One trade, quote, issue or rate of ANBIMA."""

    # For a quote of a party and a term, a made-up bullet whose id is below zero.
    paper: Paper
    kind: Kind
    day: date
    # The rate that was taken: the PU's where none was given or it was in another unit, and the
    # legs' median for an intermediation.
    rate: Decimal | None
    pu: Decimal | None
    # In % of the PU par. It is known for trades, and for all evidence of distressed paper.
    price: Decimal | None
    # At the paper's duration, over the curve of the reading's day.
    spread: Decimal | None
    volume: Decimal | None
    settled_later: bool
    broker: str
    # Why the fit of spreads does not count it.
    left_out: Message | None


class Explanation(NamedTuple):
    estimate: Estimate
    # In du, at the contract's rate.
    duration: Decimal
    # The pieces and their weights, where it is estimated in spread. A piece's key is an asset's id.
    spreads: estimator.Explanation | None
    # In % of the PU par, where it is estimated in price.
    price: Quoted | None
    # In % a year at that duration, where the spread is over a curve and is not the rate itself.
    risk_free: Decimal | None


def explanation_of(inputs: Inputs, paper: Paper) -> Explanation | NoAnswer | None:
    """None for what is not private credit."""
    estimate = estimates_of(inputs, [paper]).get(paper.id)
    if not isinstance(estimate, Estimate):
        return estimate
    measured, (fit, distress, sisters) = Measured(inputs, [paper]), fit_of(inputs).of(paper)
    spreads = price = None
    if fit and estimate.basis is Basis.SPREAD:
        spreads = estimator.explain(fit, measured.columns(sisters))
    elif estimate.pu is not None and paper.terms:
        price = distress.papers.get(paper.id) or distress.payers[paper.terms.payer_id or 0]
    duration = Decimal(f"{measured.durations[0]:.2f}")
    return Explanation(estimate, duration, spreads, price, _decimal(measured.risk_free()[0], 4))


def neighbours_of(inputs: Inputs, paper: Paper) -> Neighbours | None:
    """None where there is nothing to draw beside it."""
    fit, _, sisters = fit_of(inputs).of(paper)
    found = neighbours(fit, Measured(inputs, [paper]).columns(sisters)) if fit else None
    return found if found and any(dots.spreads for dots in found) else None


def distressed_beside(inputs: Inputs, paper: Paper) -> list[tuple[Paper, Quoted]]:
    """Its payer's papers in distress, whose median price it takes if it has none of its own."""
    prices, limit = fit_of(inputs).of(paper).distress.papers, inputs.methodology.distress_price
    low = inputs.papers([pk for pk, quoted in prices.items() if quoted.price < limit])
    return [(one, prices[one.id]) for one in low if payer_of(one) == payer_of(paper)]


def readings_of(inputs: Inputs, papers: Sequence[Paper]) -> list[Reading]:
    """All that the window has of a few papers, oldest first.

    What is left out is so for the estimate of the first of them.
    """
    if (gathered := gather(inputs, papers)) is None:
        return []
    (measured, found, rows), fit = gathered, fit_of(inputs)
    if fit.judges_quotes(papers[0]):
        found.leave_out(found.kind == Kind.QUOTE, JUDGED)
    set_apart(gathered, fit.of(papers[0]).distress)
    keep_believable(found, inputs)
    return [
        Reading(
            paper=measured.papers[rows[n]],
            kind=Kind(found.kind[n]),
            day=date.fromordinal(int(found.day[n])),
            rate=_decimal(found.rate[n], 4),
            pu=_decimal(found.pu[n], 6),
            price=_decimal(found.price[n], 2),
            spread=_decimal(found.spread[n], 4),
            volume=_decimal(found.size[n], 2),
            settled_later=bool(found.late[n]),
            broker=found.broker[n],
            left_out=found.why[n],
        )
        for n in found.day.argsort(kind="stable")
    ]


def _decimal(value: float, places: int) -> Decimal | None:
    return None if isnan(value) else Decimal(f"{value:.{places}f}")
