"""Each paper's estimate, from the day's fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum
from math import isnan, nan
from typing import NamedTuple

import numpy as np

from mam.core.messages import msg
from mam.core.rounding import Floats
from pricing import engine
from pricing.engine import estimator
from pricing.market.answers import NoAnswer, NoPrice
from pricing.market.credit.ratings import payer_of
from pricing.market.defaults.cases import cases_on
from pricing.market.estimates.distress import Quoted
from pricing.market.estimates.fits import DayFit, Fitted, fit_of
from pricing.market.estimates.measures import Measured, contract_in, is_credit
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper

ENDED = NoAnswer(msg("It has no payment left to estimate."))
NO_PRICE_SEEN = NoAnswer(
    msg("It has an open case, and no trade, quote or published price since that opened."), "quotes"
)
NOTHING_KNOWN = NoAnswer(
    msg("Nothing was observed in its market, and its terms give no issue rate."), "quotes"
)
# The next source would give another price for no reason of the market's.
NO_FIT = NoPrice(msg("The day's evidence could not be fitted. The server's log gives the cause."))
NO_PAR = NoAnswer(msg("It is estimated in price, and its terms give no PU par."), "terms")
NO_RISK_FREE = NoAnswer(msg("No risk-free curve is known for its index."))

# From this score, an estimate rests on observable inputs, and so is of level 2.
OBSERVABLE_SCORE = 5
# With no evidence at all, the range is this far to each side, in points of spread.
_BLIND_WIDTH = 2.0
_PLACES = Decimal("0.0001")


class Basis(StrEnum):
    SPREAD = "spread"
    # In distress: from its own prices, or from those of its payer's other paper.
    OWN_PRICE = "own_price"
    PAYER_PRICE = "payer_price"
    # Nothing was observed in its market.
    ISSUE_RATE = "issue_rate"


class Estimate(NamedTuple):
    """Rates are in %, as ANBIMA quotes that paper. `low` and `high` bound an 80% range."""

    # None only for distressed paper whose price no rate gives.
    rate: Decimal | None
    low: Decimal | None
    high: Decimal | None
    score: int
    # The day of the evidence that weighs most.
    as_of: date
    basis: Basis = Basis.SPREAD
    # Only where it is estimated in price. Otherwise the PU is that of `rate`.
    pu: Decimal | None = None

    @property
    def level(self) -> int:
        return 2 if self.score >= OBSERVABLE_SCORE else 3


def estimates_of(
    inputs: Inputs, papers: Sequence[Paper], book: engine.Book | None = None
) -> dict[int, Estimate | NoAnswer]:
    """By asset id, for the private credit among these papers.

    `book`, if one is at hand, has the contracts of those that have one, in order.
    """
    # A run estimates each batch of papers, and then the source asks again about some of them.
    last = inputs.derived(_last_estimated)
    if all(last.papers.get(paper.id) is paper for paper in papers):
        return {paper.id: last.found[paper.id] for paper in papers if paper.id in last.found}
    has_credit = any(map(is_credit, papers))
    found = estimates_from(fit_of(inputs), inputs, papers, book) if has_credit else {}
    if book:
        last.papers, last.found = {paper.id: paper for paper in papers}, found
    return found


@dataclass
class _Estimated:
    papers: Mapping[int, Paper]
    found: Mapping[int, Estimate | NoAnswer]


def _last_estimated(inputs: Inputs) -> _Estimated:
    return _Estimated({}, {})


def estimates_from(
    fit: DayFit, inputs: Inputs, papers: Sequence[Paper], book: engine.Book | None = None
) -> dict[int, Estimate | NoAnswer]:
    """`estimates_of` under a given fit."""
    with_contract = (paper for paper in papers if paper.contract)
    credit = {place: paper for place, paper in enumerate(with_contract) if is_credit(paper)}
    if fit.failed:
        return {paper.id: NO_FIT for paper in credit.values()}
    found: dict[int, Estimate | NoAnswer] = {}
    judged = {place: paper for place, paper in credit.items() if fit.judges_quotes(paper)}
    others = {place: paper for place, paper in credit.items() if place not in judged}
    for part, fitted in ((judged, fit.without_quotes), (others, fit.whole)):
        if part:
            found |= _estimates(Measured(inputs, list(part.values()), book, list(part)), fitted)
    return found


def _estimates(measured: Measured, fitted: Fitted) -> dict[int, Estimate | NoAnswer]:
    inputs, ids = measured.inputs, (paper.id for paper in measured.papers)
    found = dict(zip(ids, _by_spread(measured, fitted), strict=True))
    distress, cases = fitted.distress, cases_on(inputs)
    in_price: dict[int, tuple[Quoted, Basis]] = {}
    for row, paper in enumerate(measured.papers):
        case = cases.get(paper.id)
        if contract_in(paper).maturity <= inputs.day or (case and case.ended_on):
            found[paper.id] = ENDED
        elif paper.id in distress.papers:
            in_price[row] = distress.papers[paper.id], Basis.OWN_PRICE
        elif distress.payers and (quoted := distress.payers.get(payer_of(paper) or 0)):
            in_price[row] = quoted, Basis.PAYER_PRICE
        elif case and case.is_open:
            found[paper.id] = NO_PRICE_SEEN
    return found | _by_price(measured, in_price) if in_price else found


def _by_spread(measured: Measured, fitted: Fitted) -> list[Estimate | NoAnswer]:
    inputs, count = measured.inputs, len(measured.papers)
    spreads, scores, ages = np.full((3, count), nan), [0] * count, [0] * count
    if fitted.spreads:
        found = estimator.estimate(fitted.spreads, measured.columns(fitted.sisters))
        spreads = np.array([found.spread, found.low, found.high])
        scores, ages = found.score.tolist(), found.age.tolist()
    blind = np.isnan(spreads[0])
    if len(rows := np.flatnonzero(blind & (measured.contract_rates != 0))):
        at_issue = measured.spreads(rows, measured.contract_rates[rows], inputs.market)
        spreads[:, rows] = at_issue + np.array([[0], [-_BLIND_WIDTH], [_BLIND_WIDTH]])
    days = {age: inputs.calendar.shift(inputs.day, -age) for age in set(ages)}
    results: list[Estimate | NoAnswer] = []
    rates = zip(*map(_decimals, measured.rates(spreads)), strict=True)
    for row, (rate, low, high) in enumerate(rates):
        if rate is None:
            results.append(_why_none(measured, row, blind[row]))
        elif blind[row]:
            issued = min(measured.contracts[row].issue or inputs.day, inputs.day)
            results.append(Estimate(rate, low, high, 1, issued, Basis.ISSUE_RATE))
        else:
            results.append(Estimate(rate, low, high, scores[row], days[ages[row]]))
    return results


def _why_none(measured: Measured, row: int, is_blind: bool) -> NoAnswer:
    if is_blind and not measured.contract_rates[row]:
        return NOTHING_KNOWN
    try:
        if name := measured.curves[row]:
            measured.inputs.market.curve(name)
    except engine.MissingInput as gap:
        return NoAnswer.of(gap)
    return NO_RISK_FREE


def _by_price(
    measured: Measured, in_price: dict[int, tuple[Quoted, Basis]]
) -> dict[int, Estimate | NoAnswer]:
    inputs, book = measured.inputs, measured.book
    places = measured.places[list(in_price)]
    # The highest price gives the lowest rate.
    prices = np.array([(one.price, one.high, one.low) for one, _ in in_price.values()]).T
    pus = book.pars[places] * prices / 100
    rates = zip(*(_decimals(book.rates_at(places, row)) for row in pus), strict=True)
    found: dict[int, Estimate | NoAnswer] = {}
    for (row, (quoted, basis)), pu, (rate, low, high) in zip(
        in_price.items(), pus[0], rates, strict=True
    ):
        score = 2 if basis is Basis.PAYER_PRICE else max(4 - quoted.age // 5, 2)
        as_of = inputs.calendar.shift(inputs.day, -quoted.age)
        estimate = Estimate(rate, low, high, score, as_of, basis, Decimal(f"{pu:.6f}"))
        found[measured.papers[row].id] = NO_PAR if isnan(pu) else estimate
    return found


def _decimals(rates: Floats) -> list[Decimal | None]:
    """At four places, as ANBIMA quotes."""
    known = np.isfinite(rates)
    units = np.rint(np.where(known, rates, 0) * 10_000).astype(np.int64)
    found: list[Decimal | None] = list(map(_PLACES.__mul__, units.tolist()))
    for place in np.flatnonzero(~known).tolist():
        found[place] = None
    return found
