"""Turns the readings of each paper into one level as of today, with its variance."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pricing.engine.estimator import assumptions as a
from pricing.engine.estimator.evidence import (
    Columns,
    Floats,
    Integers,
    Kind,
    Papers,
    Readings,
    Settings,
)
from pricing.engine.estimator.levels import level_of, middle, numbered, totals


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
        + (a.PARTY * a.THIN_VOLUME / totals(sets, days.volume * fade)) ** 2
        + a.PARTY**2 * (1 / totals(sets, shares * fade) - 1) ** 2
    )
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
    size = np.minimum(size, a.FULL_SIZE) * np.where(readings.next_day, a.NEXT_DAY_SHARE, 1)
    size = np.where(readings.kind == Kind.TRADE, size, a.FULL_SIZE)
    levels = level_of(readings.spread, papers.exempt[readings.paper])
    level, shares = middle(sets, levels, size)
    paper, kind, volume = readings.paper[first], readings.kind[first], totals(sets, size)
    traded = a.TRADE_ERROR * np.sqrt(1 + a.ROUND_LOT / volume)
    traded *= np.where(papers.floating[paper], 1, a.UNHEDGED_FACTOR)
    error = np.choose(kind, [a.ANBIMA_ERROR, traded, a.QUOTE_ERROR, a.ISSUE_ERROR])
    dispersion = a.DISPERSION_SHARE * totals(sets, shares * np.abs(levels - level[sets]))
    return Days(paper, kind, readings.age[first], level, error**2 + dispersion**2, volume)


def _moved(papers: Papers, days: Days) -> Days:
    """Each reading less the usual gap between such readings and ANBIMA's latest rates.

    For an old ANBIMA rate the gap is the market's move since then. For a trade it also holds what
    that day's trades had in common. Of a paper's ANBIMA rates, only the last is kept.
    """
    published = days.kind == Kind.ANBIMA
    if not published.any():
        return days
    last_age = np.full(len(papers), np.iinfo(np.int64).max)
    np.minimum.at(last_age, days.paper[published], days.age[published])
    is_last = published & (days.age == last_age[days.paper])
    latest = np.full(len(papers), np.nan)
    current = is_last & (days.age == last_age.min())
    latest[days.paper[current]] = days.level[current]

    traded = days.kind == Kind.TRADE
    of_paper = papers.family[days.paper], papers.floating[days.paper], papers.exempt[days.paper]
    sets, first = numbered(*of_paper, traded, days.age)
    gaps = days.level - latest[days.paper]
    peers = np.isfinite(gaps) & (published | traded)
    moves = np.zeros(len(first))
    shown, peer_sets = np.unique(sets[peers], return_inverse=True)
    weights = np.minimum(days.volume[peers] / a.ROUND_LOT, 1)
    count = totals(peer_sets, weights)
    moves[shown] = (
        middle(peer_sets, gaps[peers], weights)[0] * count**2 / (count**2 + a.FEW_PEERS**2)
    )
    return replace(days, level=days.level - moves[sets]).take(is_last | ~published)
