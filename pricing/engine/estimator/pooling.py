"""Turns the readings of each paper into one level as of today, with its variance."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pricing.engine.estimator import assumptions as a
from pricing.engine.estimator.evidence import (
    Columns,
    Flags,
    Floats,
    Integers,
    Kind,
    Papers,
    Readings,
    Settings,
)
from pricing.engine.estimator.levels import level_of, middle, numbered, totals
from pricing.engine.estimator.traits import log_term

# A variance at which evidence weighs nothing, and the arithmetic is still exact.
_NOTHING_KNOWN = 1e5
_TERMS = np.log([0.5, 1.5, 3, 5, 9])
_LEVELS = np.array([0, 0.4, 0.8, 1.3, 2])


@dataclass(frozen=True)
class Days(Columns):
    """A paper's readings of one kind on one day."""

    paper: Integers
    kind: Integers
    age: Integers
    level: Floats
    variance: Floats
    volume: Floats


class Pooled(NamedTuple):
    """For each of the papers' `rows` that has evidence. The days point into those rows."""

    rows: Integers
    level: Floats
    variance: Floats
    age: Floats
    days: Days
    shares: Floats


def pool(papers: Papers, readings: Readings, settings: Settings) -> Pooled:
    days = _moved(papers, _by_day(papers, _usable(papers, readings, settings), settings))
    sets, first = numbered(days.paper)
    # Full weight for half of the window, and then less each day, so that nothing drops out at once.
    fade = np.minimum(2 * (1 - days.age / (settings.window + 1)), 1) ** 2
    drift = (a.OWN_DRIFT**2 + a.PARTY_DRIFT**2) * days.age
    recency = np.maximum(0.5 ** (days.age / settings.half_life), 1e-100)
    level, shares = middle(sets, days.level, fade * recency / (days.variance + drift))
    age = totals(sets, shares * days.age)
    variance = (
        totals(sets, shares**2 * days.variance)
        + a.OWN_DRIFT**2 * age
        + a.DISPERSION_SHARE**2 * totals(sets, shares * np.abs(days.level - level[sets])) ** 2
        + (a.THIN_ERROR * a.THIN_VOLUME / totals(sets, days.volume * fade)) ** 2
        + a.THIN_ERROR**2 * np.abs(1 / totals(sets, shares * fade) - 1) ** 1.5
    )
    variance = np.minimum(variance, _NOTHING_KNOWN)
    return Pooled(days.paper[first], level, variance, age, replace(days, paper=sets), shares)


def _usable(papers: Papers, readings: Readings, settings: Settings) -> Readings:
    sound = ~papers.distressed & np.isfinite(papers.duration)
    retail = (readings.kind == Kind.TRADE) & (readings.size <= settings.retail_size)
    recent = (readings.age >= 0) & (readings.age <= settings.window)
    return readings.take(sound[readings.paper] & np.isfinite(readings.spread) & recent & ~retail)


def _by_day(papers: Papers, readings: Readings, settings: Settings) -> Days:
    sets, first = numbered(readings.paper, readings.kind, readings.age)
    # Only what exceeds the retail size counts, so a trade just over it weighs next to nothing.
    size = np.nan_to_num(readings.size - settings.retail_size, nan=a.UNKNOWN_SIZE)
    size = np.where(readings.kind == Kind.TRADE, size, a.FULL_SIZE)
    weights = np.minimum(size * _reliability(readings), a.FULL_SIZE)
    levels = level_of(readings.spread, papers.exempt[readings.paper])
    level, shares = middle(sets, levels, weights)
    paper, kind = readings.paper[first], readings.kind[first]
    of_size = a.TRADE_ERROR * np.sqrt(a.ROUND_LOT / totals(sets, weights))
    traded = np.where(
        papers.floating[paper],
        np.hypot(a.TRADE_ERROR, of_size),
        np.hypot(a.UNHEDGED_ERROR, a.UNHEDGED_FACTOR * of_size),
    )
    error = np.choose(kind, [a.ANBIMA_ERROR, traded, a.QUOTE_ERROR, a.ISSUE_ERROR])
    dispersion = a.DISPERSION_SHARE * totals(sets, shares * np.abs(levels - level[sets]))
    variance = error**2 + dispersion**2
    return Days(paper, kind, readings.age[first], level, variance, totals(sets, weights))


def _reliability(readings: Readings) -> Floats:
    """Legs a broker's fee apart were dealt between institutions, and a wide markup is retail's."""
    markup = np.nan_to_num(readings.markup)
    brokered = 1 + a.BROKERED_FACTOR * (markup > 0) / (1 + (markup / a.BROKERS_FEE) ** 4)
    late = np.where(readings.next_day, a.NEXT_DAY_SHARE, 1)
    stale = np.where(_repeats(readings), a.REPEATED_SHARE, 1)
    return brokered * late * stale / (1 + markup / a.RETAIL_MARKUP)


def _repeats(readings: Readings) -> Flags:
    """A rate at which the paper traded on an earlier day is often a price list's, and no news."""
    rows = np.flatnonzero((readings.kind == Kind.TRADE) & np.isfinite(readings.rate))
    sets, first = numbered(readings.paper[rows], np.rint(readings.rate[rows] * 1e4).astype(int))
    oldest, repeats = np.zeros(len(first), np.int64), np.zeros(len(readings), bool)
    np.maximum.at(oldest, sets, readings.age[rows])
    repeats[rows] = readings.age[rows] < oldest[sets]
    return repeats


def _moved(papers: Papers, days: Days) -> Days:
    """Brings each reading to ANBIMA's latest day. Of a paper's ANBIMA rates, the last is kept."""
    published, traded = days.kind == Kind.ANBIMA, days.kind == Kind.TRADE
    if not published.any():
        return days
    last_age = np.full(len(papers), np.iinfo(np.int64).max)
    np.minimum.at(last_age, days.paper[published], days.age[published])
    is_last = published & (days.age == last_age[days.paper])
    latest = np.full(len(papers), np.nan)
    current = is_last & (days.age == last_age.min())
    latest[days.paper[current]] = days.level[current]
    now, term = latest[days.paper], log_term(papers)[days.paper]
    sets = numbered((papers.family * 4 + papers.basis)[days.paper], days.age)[0]
    # First by the market's move since its day, then by what that day's trades had in common: those
    # of about its term, and those at about its spread.
    level = days.level - _usual_gap(days, sets, days.level - now, published, term, _TERMS)
    for place, knots in ((term, _TERMS), (days.level, _LEVELS)):
        level -= traded * _usual_gap(days, sets, level - now, traded, place, knots)
    return replace(days, level=level).take(is_last | ~published)


def _usual_gap(
    days: Days, sets: Integers, gaps: Floats, peers: Flags, place: Floats, knots: Floats
) -> Floats:
    """For each reading, the gap of its set's peers at about its place among the knots."""
    peers = peers & np.isfinite(gaps)
    shown, peer_sets = np.unique(sets[peers], return_inverse=True)
    sureness = 1 / (1 + days.variance[peers] / a.SURE**2)
    count = totals(peer_sets, sureness)
    trust = count**2 / (count**2 + a.FEW_PEERS**2)
    found, at_knot = np.zeros(len(days)), np.zeros(sets.max() + 1)
    for knot, is_knot in zip(knots, np.eye(len(knots)), strict=True):
        weights = sureness / (1 + ((place[peers] - knot) / a.MOVE_REACH) ** 2) ** 2
        at_knot[shown] = middle(peer_sets, gaps[peers], weights)[0] * trust
        found += at_knot[sets] * np.interp(place, knots, is_knot)
    return found
