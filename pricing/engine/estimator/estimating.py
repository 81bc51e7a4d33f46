"""Each paper's spread, range and score, from a fit alone.

No paper's figures depend on which others are estimated with it. Nothing is solved here: there are
only sums in a fixed order and elementary functions, far more exact than the four places kept.
"""

from dataclasses import dataclass

import numpy as np

from pricing.engine.estimator import assumptions as a
from pricing.engine.estimator import traits
from pricing.engine.estimator.evidence import NONE, Columns, Floats, Integers, Papers
from pricing.engine.estimator.levels import spread_of, totals
from pricing.engine.estimator.likeness import Places, places_of, shared, whole
from pricing.engine.estimator.stored import Fit

# Papers at a time, so that their pairs with their peers stay in the processor's cache.
_BATCH = 2000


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
    level, variance, age = map(np.concatenate, zip(*found, strict=True))
    reach = a.RANGE * np.sqrt(variance)
    spread, low, high = (
        spread_of(one, papers.exempt).round(4) for one in (level, level - reach, level + reach)
    )
    score = 10 - np.searchsorted(a.SCORE_WIDTHS, ((high - low) / 2).round(5))
    return Estimates(spread, low, high, np.where(np.isnan(spread), 0, score), age)


def _levels(fit: Fit, papers: Papers, start: Start) -> tuple[Floats, Floats, Integers]:
    points, count = fit.points, len(papers)
    places = places_of(papers, start.premium)
    paper, peer = _pairs(fit, papers)
    theirs = Places(points.segment, points.term, points.premium, points.vintage)
    common = shared(places.take(paper), theirs.take(peer))

    def said(of_group: Floats, pull: Floats, own: Floats) -> Floats:
        of_party = totals(paper, common * pull[peer], count)
        return _at(of_group, start.group, 0) + of_party + _at(own, start.point, 0)

    gap = said(fit.groups.gap, points.pull, points.own)
    bare = said(fit.groups.bare, points.bare_pull, points.own_bare)
    # Bare evidence already holds whatever the issue rate would have told.
    level = start.standing + start.from_issue * (1 - bare) + gap

    # The variance is that of the nearest peer's level, plus that of the step from it.
    alone = whole(places)
    thin = a.MARKET_LEVEL**2 / (1 + _at(fit.markets.parties, start.market, 0))
    variance = alone + _at(fit.groups.doubt, start.group, a.GROUP**2) + thin
    age = _at(fit.markets.age, start.market, fit.markets.age.max())
    peers_whole = fit.whole[peer] + a.GROUP**2
    carried = (common + a.GROUP**2) / peers_whole
    step = alone[paper] + a.GROUP**2 - carried**2 * (peers_whole - points.doubt[peer])
    step += thin[paper] * (places.segment[paper] != points.segment[peer])
    step *= points.scatter[peer]
    np.minimum.at(variance, paper, step)
    nearest = step == variance[paper]
    age[paper[nearest]] = np.iinfo(np.int64).max
    np.minimum.at(age, paper[nearest], points.dated[peer[nearest]])
    own = _at(points.doubt * points.scatter, start.point, np.inf)
    is_surer = own <= variance
    return (
        level,
        np.where(is_surer, own, variance),
        np.where(is_surer, points.dated[start.point], age),
    )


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
