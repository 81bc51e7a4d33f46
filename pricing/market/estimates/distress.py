"""Distressed paper, which is estimated in price from its own evidence and moves no peer."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mam.core.calendars import Ints
from mam.core.rounding import Flags, Floats
from pricing.engine.estimator import Kind
from pricing.market.carrying import LOWEST_SPREAD
from pricing.market.credit import samples
from pricing.market.credit.ratings import payer_of
from pricing.market.defaults.cases import cases_on
from pricing.market.estimates.evidence import DISTRESSED
from pricing.market.estimates.gathering import Gathered, first_day

# As a share of the price: the least half-width of a range, what each day of age adds to its
# square, and the half-width for paper that has only its payer's other prices.
_LEAST_WIDTH, _DAILY_WIDTH, _PAYER_WIDTH = 0.03, 0.02, 0.15
# However old the evidence, the range stays above zero.
_MOST_WIDTH = 0.9
# A trade weighs one from this size, in reais. Then the weights of ANBIMA's last price and a quote.
_FULL_SIZE, _ANBIMA, _QUOTE = 1e6, 5.0, 0.5
# Such prices move fast, so their evidence ages this many times as fast as that of a spread.
_FASTER = 3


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
    limit = float(inputs.methodology.distress_price)
    opened = {pk: case.opened_on for pk, case in cases_on(inputs).items() if case.is_open}
    usable = found.kept & (found.kind != Kind.ISSUE) & (found.paper > 0)
    # A rate beyond belief is in the wrong unit, unless a PU came with it.
    usable &= ~(found.spread > float(samples.HIGHEST)) | (found.pu > 0)
    for pk, since in opened.items():
        usable &= (found.paper != pk) | (found.day >= (since or inputs.day).toordinal())
    is_wide = ~(found.spread < LOWEST_SPREAD)

    prices, confirmed = {}, set()
    suspects = rows[usable & (is_wide | np.isin(found.paper, list(opened)))]
    for row, own, weights in _prices_of(gathered, usable & np.isin(rows, suspects)):
        quoted, pk = _quoted(gathered, own, weights), papers[row].id
        pays_much = np.average(is_wide[own], weights=weights) >= 0.5
        if pk in opened or (pays_much and quoted.price < limit):
            prices[pk] = quoted
            if pk in opened or (found.kind[own] != Kind.TRADE).any():
                confirmed.add(pk)

    by_payer: dict[int, list[int]] = defaultdict(list)
    for row in np.unique(rows[usable]).tolist() if prices else ():
        by_payer[payer_of(papers[row]) or 0].append(papers[row].id)
    payers = {}
    for payer, ids in by_payer.items():
        low = [pk for pk in ids if pk in prices and prices[pk].price < limit]
        # One paper's low trades may only show that its terms lack an amortisation.
        is_most = 2 * len(low) > len(ids) and (len(low) > 1 or low[0] in confirmed)
        if payer and is_most and not _has_recovered(gathered, payer, low):
            payers[payer] = _of_payer([prices[pk] for pk in low])
    rest = [n for n, one in enumerate(papers) if payer_of(one) in payers and one.id not in prices]
    for row, own, weights in _prices_of(gathered, usable & np.isin(rows, rest)):
        prices[papers[row].id] = _quoted(gathered, own, weights)
    return Distress(prices, payers)


def _has_recovered(gathered: Gathered, payer: int, low: list[int]) -> bool:
    """Its low prices are older than the window, and it has since issued or traded soundly."""
    measured, found, rows = gathered
    is_low = np.isin(found.paper, low)
    last = found.day[found.kept & is_low & (found.kind != Kind.ISSUE)].max(initial=0)
    if last >= first_day(measured.inputs).toordinal():
        return False
    own = np.array([payer_of(one) == payer for one in measured.papers])[rows] & ~is_low
    return bool((own & found.kept & (found.spread < LOWEST_SPREAD) & (found.day > last)).any())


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


def _prices_of(gathered: Gathered, wanted: Flags) -> Iterator[tuple[int, Ints, Floats]]:
    """For each paper that has any, its row, the places of its prices and their weights."""
    measured, found, rows = gathered
    places = np.flatnonzero(wanted)
    _fill_prices(gathered, places)
    places = places[found.price[places] > 0]
    half_life = float(measured.inputs.methodology.estimate_half_life) / _FASTER
    for row in np.unique(rows[places]).tolist():
        own = places[rows[places] == row]
        published = found.kind[own] == Kind.ANBIMA
        own = own[~published | (found.day[own] == found.day[own[published]].max(initial=0))]
        kinds, sizes = found.kind[own], np.minimum(found.size[own] / _FULL_SIZE, 1)
        shares = np.select([kinds == Kind.ANBIMA, kinds == Kind.QUOTE], [_ANBIMA, _QUOTE], sizes)
        ages = _ages(gathered, own)
        yield row, own, np.maximum(shares, 1e-6) * 0.5 ** ((ages - ages.min()) / half_life)


def _ages(gathered: Gathered, places: Ints) -> Ints:
    inputs = gathered.measured.inputs
    return inputs.market.rank - inputs.calendar.ranks(gathered.evidence.day[places])


def _fill_prices(gathered: Gathered, places: Ints) -> None:
    """Of those that came as a rate, at which the paper is priced today."""
    measured, found, rows = gathered
    places = places[np.isnan(found.price[places])]
    if len(places):
        book, own = measured.book, rows[places]
        found.price[places] = book.pus_at(own, found.rate[places]) / book.pars[own] * 100


def _quoted(gathered: Gathered, places: Ints, weights: Floats) -> Quoted:
    prices, age = gathered.evidence.price[places], int(_ages(gathered, places).min())
    order = np.argsort(prices, kind="stable")
    passed = np.cumsum(weights[order]) - weights[order] / 2
    low, price, high = np.interp([0.1, 0.5, 0.9], passed / weights.sum(), prices[order])
    width = price * min(np.sqrt(_LEAST_WIDTH**2 + _DAILY_WIDTH**2 * age), _MOST_WIDTH)
    return _rounded(price, min(low, price - width), max(high, price + width), age)


def _of_payer(prices: list[Quoted]) -> Quoted:
    price = float(np.median([one.price for one in prices]))
    low = min(price * (1 - _PAYER_WIDTH), *(one.price for one in prices))
    high = max(price * (1 + _PAYER_WIDTH), *(one.price for one in prices))
    return _rounded(price, low, high, min(one.age for one in prices))


def _rounded(price: float, low: float, high: float, age: int) -> Quoted:
    return Quoted(round(float(price), 4), round(float(low), 4), round(float(high), 4), age)
