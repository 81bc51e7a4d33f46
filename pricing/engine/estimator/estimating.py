"""Each paper's spread, range and score, from a fit alone.

No paper's figures depend on which others are estimated with it. Nothing is solved here: there are
only sums in a fixed order and elementary functions, far more exact than the four places kept.
"""

from dataclasses import dataclass

import numpy as np

from pricing.engine.estimator import assumptions as a
from pricing.engine.estimator import traits
from pricing.engine.estimator.evidence import NONE, Columns, Flags, Floats, Integers, Papers
from pricing.engine.estimator.levels import spread_of, totals
from pricing.engine.estimator.likeness import Places, places_of, shared, whole
from pricing.engine.estimator.stored import Fit

# Papers at a time, so that their pairs with their peers stay in the processor's cache.
_BATCH = 2000
# Evidence dates an estimate only if it leaves less than this share of the variance.
_TELLING = 0.8


@dataclass(frozen=True)
class Estimates(Columns):
    """Spreads to four places with their 80% range; NaN and a score of 0 where nothing is known."""

    spread: Floats
    low: Floats
    high: Floats
    score: Integers
    # Business days since the nearest evidence.
    age: Integers


@dataclass(frozen=True)
class Start(Columns):
    """Each paper before its party's evidence: its level is `standing` plus `from_issue`."""

    standing: Floats
    from_issue: Floats
    premium: Floats
    # Its rows in the fit, or NONE.
    point: Integers
    group: Integers
    market: Integers


def start_of(fit: Fit, papers: Papers) -> Start:
    premium = traits.issue_premium(papers, fit.usual_rates)
    issuer = _find(fit.issuers.party, papers.payer)
    total, weight = _at(fit.issuers.total, issuer, 0), _at(fit.issuers.weight, issuer, 0)
    of_party = traits.party_premium(premium, total, weight)
    at = _find(fit.points.key[fit.by_key], papers.key)
    point = fit.by_key[at]
    is_own = (at != NONE) & (papers.key != NONE) & (fit.points.party[point] == papers.payer)
    return Start(
        traits.level_from(traits.standing_traits(papers), fit.effects),
        traits.level_from(traits.issue_traits(papers, premium, of_party), fit.effects),
        premium,
        np.where(is_own, point, NONE),
        _find(fit.groups.group, papers.circle),
        _find(fit.markets.market, papers.market),
    )


def estimate(fit: Fit, papers: Papers) -> Estimates:
    if not len(fit.points) or not len(papers):
        blank, zero = np.full(len(papers), np.nan), np.zeros(len(papers), np.int64)
        return Estimates(blank, blank, blank, zero, zero)
    start = start_of(fit, papers)
    batches = [slice(first, first + _BATCH) for first in range(0, len(papers), _BATCH)]
    found = [_levels(fit, papers.take(rows), start.take(rows)) for rows in batches]
    level, variance, without_sisters, age = map(np.concatenate, zip(*found, strict=True))
    spread = spread_of(level, papers.exempt).round(4)
    low, high, score = _range(level, variance, papers.exempt)
    *_, own_score = _range(level, without_sisters, papers.exempt)
    score = np.minimum(score, np.maximum(own_score, a.SISTERS_SCORE))
    few = _at(fit.markets.parties, start.market, 0) < a.FEWEST_PARTIES
    score[few & (start.group == NONE)] = 1
    return Estimates(spread, low, high, np.where(np.isnan(spread), 0, score), age)


def _range(level: Floats, variance: Floats, exempt: Flags) -> tuple[Floats, Floats, Integers]:
    """Its two ends as spreads, and the score that its width earns."""
    reach = a.RANGE * np.sqrt(variance + a.LEAST_ERROR**2)
    low, high = (spread_of(one, exempt).round(4) for one in (level - reach, level + reach))
    return low, high, 10 - np.searchsorted(a.SCORE_WIDTHS, ((high - low) / 2).round(5))


def _levels(fit: Fit, papers: Papers, start: Start) -> tuple[Floats, Floats, Floats, Integers]:
    points, count = fit.points, len(papers)
    places = places_of(papers, start.premium)
    paper, peer = _pairs(fit, papers)
    common = shared(places.take(paper), points.places.take(peer))

    def said(of_group: Floats, pull: Floats, own: Floats) -> Floats:
        of_party = totals(paper, common * pull[peer], count)
        return _at(of_group, start.group, 0) + of_party + _at(own, start.point, 0)

    gap = said(fit.groups.gap, points.pull, points.own)
    bare = said(fit.groups.bare, points.bare_pull, points.own_bare)
    # Bare evidence already holds whatever the issue rate would have told.
    level = start.standing + start.from_issue * (1 - bare) + gap
    return level, *_doubt(fit, start, places, paper, peer, common)


def _doubt(
    fit: Fit, start: Start, places: Places, paper: Integers, peer: Integers, common: Floats
) -> tuple[Floats, Floats, Integers]:
    """Each level's variance by the best evidence, the same without sisters', and the best's age.

    By way of a peer it is that of the peer's level, plus that of the step from the peer.
    """
    points, alone = fit.points, whole(places)
    blind = alone + a.GROUP**2
    theirs = fit.whole[peer] + a.GROUP**2 + points.apart[peer]
    by_peer = blind[paper] - ((common + a.GROUP**2) / theirs) ** 2 * (theirs - points.doubt[peer])
    has_own = np.flatnonzero(start.point != NONE)
    paper, point = np.append(paper, has_own), np.append(peer, start.point[has_own])
    left = np.append(by_peer, points.doubt[start.point[has_own]])
    is_telling = left < _TELLING * blind[paper]
    left *= points.scatter[point]
    variance = alone + _at(fit.groups.doubt, start.group, a.GROUP**2)
    without_sisters, is_own = variance.copy(), points.member[point] == places.member[paper]
    np.minimum.at(variance, paper, left)
    np.minimum.at(without_sisters, paper[is_own], left[is_own])

    age = _at(fit.markets.age, start.market, fit.markets.age.max())
    nearest = is_telling & (left == variance[paper])
    age[paper[nearest]] = np.iinfo(np.int64).max
    np.minimum.at(age, paper[nearest], points.dated[point[nearest]])
    # Where few parties show what similar paper pays, that is in doubt too.
    thin = a.MARKET_LEVEL**2 / (1 + _at(fit.markets.parties, start.market, 0))
    widening = 1 + thin / blind
    return variance * widening, without_sisters * widening, age


def _pairs(fit: Fit, papers: Papers) -> tuple[Integers, Integers]:
    """Each paper's row beside that of each of its party's peers."""
    parties = fit.points.party[fit.peers]
    first = np.searchsorted(parties, papers.payer)
    counts = np.searchsorted(parties, papers.payer, side="right") - first
    paper = np.repeat(np.arange(len(papers)), counts)
    return paper, fit.peers[np.arange(len(paper)) + (first - np.cumsum(counts) + counts)[paper]]


def _find(ordered: Integers, wanted: Integers) -> Integers:
    at = np.minimum(np.searchsorted(ordered, wanted), len(ordered) - 1)
    return np.where(ordered[at] == wanted, at, NONE)


def _at(values: np.ndarray, rows: Integers, otherwise: float) -> np.ndarray:
    return np.where(rows == NONE, otherwise, values[rows])
