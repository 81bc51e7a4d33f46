"""Distressed paper, which is estimated in price from its own evidence and moves no peer."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from mam.core.calendars import Ints
from mam.core.rounding import Floats
from pricing.engine.estimator import Kind
from pricing.market.credit import samples
from pricing.market.credit.ratings import payer_of
from pricing.market.defaults.cases import cases_on
from pricing.market.estimates.evidence import DISTRESSED
from pricing.market.estimates.gathering import Gathered

# Under this spread, in % a year, a low price only tells of a low coupon.
LOWEST_SPREAD = 5.0
# As a share of the price: the least half-width of a range, what each day of age adds to its
# square, and the half-width for paper that has only its payer's other prices.
_LEAST_WIDTH, _DAILY_WIDTH, _PAYER_WIDTH = 0.03, 0.02, 0.15
# A trade of this size weighs as much as ANBIMA's price, and a quote half as much.
_FULL_SIZE = 1e6


class Quoted(NamedTuple):
    """In % of the PU par, with its 80% range."""

    price: float
    low: float
    high: float
    # Business days since the last evidence.
    age: int


class Distress(NamedTuple):
    # By asset id.
    papers: dict[int, Quoted]
    # By party, where most of its paper that has evidence is in distress.
    payers: dict[int, Quoted]


def distress_in(gathered: Gathered) -> Distress:
    measured, found, rows = gathered
    inputs, papers = measured.inputs, measured.papers
    opened = {pk: case.opened_on for pk, case in cases_on(inputs).items() if case.is_open}
    usable = found.kept & (found.kind != Kind.ISSUE) & (found.paper > 0)
    ages = inputs.market.rank - inputs.calendar.ranks(found.day)
    # A rate beyond belief is in the wrong unit, unless a PU came with it.
    usable &= ~(found.spread > float(samples.HIGHEST)) | (found.pu > 0)
    is_wide = ~(found.spread < LOWEST_SPREAD)
    suspects = np.unique(rows[usable & (is_wide | np.isin(found.paper, list(opened)))])
    places = np.flatnonzero(usable & np.isin(rows, suspects))
    _fill_prices(gathered, places)
    places = places[found.price[places] > 0]
    share = np.where(found.kind == Kind.TRADE, np.minimum(found.size / _FULL_SIZE, 1), 1)
    # Such prices move fast, so evidence ages twice as fast as a spread does.
    weights = share * 0.25 ** (ages / float(inputs.methodology.estimate_half_life))
    weights[found.kind == Kind.QUOTE] /= 2

    prices, limit = {}, float(inputs.methodology.distress_price)
    for row in suspects.tolist():
        own, since = places[rows[places] == row], opened.get(papers[row].id)
        own = own[found.day[own] >= since.toordinal()] if since else own
        if len(own):
            quoted = _quoted(found.price[own], weights[own], ages[own])
            pays_much = np.average(is_wide[own], weights=weights[own]) >= 0.5
            if since or (pays_much and quoted.price < limit):
                prices[papers[row].id] = quoted

    by_payer: dict[int, list[int]] = defaultdict(list)
    for row in np.unique(rows[usable]).tolist():
        if payer := payer_of(papers[row]):
            by_payer[payer].append(papers[row].id)
    payers = {}
    for payer, ids in by_payer.items():
        low = [prices[pk] for pk in ids if pk in prices and prices[pk].price < limit]
        if 2 * len(low) > len(ids):
            payers[payer] = _of_payer(low)
    # The rest of such a payer's paper has a price of its own too, if it has evidence.
    sunk = [row for row, paper in enumerate(papers) if payer_of(paper) in payers]
    places = np.flatnonzero(usable & np.isin(rows, sunk))
    _fill_prices(gathered, places)
    for row in sunk:
        own = places[(rows[places] == row) & (found.price[places] > 0)]
        if len(own) and papers[row].id not in prices.keys() | opened.keys():
            prices[papers[row].id] = _quoted(found.price[own], weights[own], ages[own])
    return Distress(prices, payers)


def set_apart(gathered: Gathered, distress: Distress) -> None:
    """Leave that paper out of the evidence of spreads, and any other that has an open case."""
    measured, found, rows = gathered
    cases = cases_on(measured.inputs)
    ids = {*distress.papers, *(pk for pk, case in cases.items() if case.is_open)}
    is_out = np.array(
        [one.id in ids or payer_of(one) in distress.payers for one in measured.papers]
    )
    _fill_prices(gathered, np.flatnonzero(is_out[rows] & found.kept))
    found.leave_out(is_out[rows], DISTRESSED)


def _fill_prices(gathered: Gathered, places: Ints) -> None:
    """Of those that came as a rate, at which the paper is priced today."""
    measured, found, rows = gathered
    places = places[np.isnan(found.price[places])]
    if len(places):
        book, own = measured.book, rows[places]
        found.price[places] = book.pus_at(own, found.rate[places]) / book.pars[own] * 100


def _quoted(prices: Floats, weights: Floats, ages: Ints) -> Quoted:
    order = np.argsort(prices, kind="stable")
    passed = np.cumsum(weights[order]) - weights[order] / 2
    low, price, high = np.interp([0.1, 0.5, 0.9], passed / weights.sum(), prices[order])
    age = int(ages.min())
    width = price * np.sqrt(_LEAST_WIDTH**2 + _DAILY_WIDTH**2 * age)
    return _rounded(price, min(low, price - width), max(high, price + width), age)


def _of_payer(prices: list[Quoted]) -> Quoted:
    price = float(np.median([one.price for one in prices]))
    low = min(price * (1 - _PAYER_WIDTH), *(one.price for one in prices))
    high = max(price * (1 + _PAYER_WIDTH), *(one.price for one in prices))
    return _rounded(price, low, high, min(one.age for one in prices))


def _rounded(price: float, low: float, high: float, age: int) -> Quoted:
    return Quoted(round(float(price), 4), round(float(low), 4), round(float(high), 4), age)
