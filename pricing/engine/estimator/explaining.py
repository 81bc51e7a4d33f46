"""One paper's estimate as a weighted average that a member can check with a calculator."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pricing.engine.estimator import assumptions as a
from pricing.engine.estimator.estimating import Start, estimate, start_of
from pricing.engine.estimator.evidence import NONE, Floats, Kind, Papers
from pricing.engine.estimator.levels import spread_of
from pricing.engine.estimator.likeness import among, places_of, shared, unknown_beside
from pricing.engine.estimator.stored import Fit


@dataclass(frozen=True)
class Piece:
    """The paper's own readings of one kind and day, or another paper's of one kind."""

    key: int
    party: int
    kind: Kind
    age: int
    duration: float
    # Of that paper, moved to today.
    spread: float
    # What it says of the paper being estimated.
    implied: float
    # It is negative where the estimate lies beyond nearer evidence, on the side away from this.
    weight: float


@dataclass(frozen=True)
class Explanation:
    """spread = prior_weight * prior + each piece's weight * implied. The weights add up to one."""

    spread: float
    low: float
    high: float
    score: int
    # The spread of similar paper, and how many papers of its market stand behind it.
    prior: float
    prior_weight: float
    similar: int
    # Heaviest first.
    pieces: tuple[Piece, ...]


def explain(fit: Fit, paper: Papers) -> Explanation:
    """Why the one paper given has its estimate."""
    found = estimate(fit, paper)
    figures = float(found.spread[0]), float(found.low[0]), float(found.high[0]), int(found.score[0])
    if not found.score[0]:
        return Explanation(*figures, np.nan, 1.0, 0, ())
    start, points = start_of(fit, paper), fit.points
    prior, of_points = start.standing + start.from_issue, _weights(fit, paper, start)
    parts = list(_parts(fit, np.flatnonzero(of_points), start.point[0]))
    rows = np.array([part[0] for part in parts], np.int64)
    levels, shares = np.array([part[3:] for part in parts]).reshape(-1, 2).T
    gaps = levels - points.level[rows] + points.gap[rows] - points.bare[rows] * start.from_issue
    implied = np.append(prior + gaps, prior)
    weights = np.append(of_points[rows] * shares, 1 - of_points.sum())
    weights = _for_spreads(weights, implied)
    spreads, said = spread_of(levels, points.exempt[rows]), spread_of(implied, paper.exempt)
    pieces = [
        Piece(
            int(points.key[row]),
            max(int(points.member[row]), NONE),
            kind,
            age,
            float(points.duration[row]),
            round(float(spreads[n]), 4),
            round(float(said[n]), 4),
            float(weights[n]),
        )
        for n, (row, kind, age, _, _) in enumerate(parts)
    ]
    pieces.sort(key=lambda piece: -abs(piece.weight))
    similar = 0 if start.market[0] == NONE else int(fit.markets.papers[start.market[0]])
    return Explanation(
        *figures, round(float(said[-1]), 4), float(weights[-1]), similar, tuple(pieces)
    )


def _weights(fit: Fit, paper: Papers, start: Start) -> Floats:
    """Each point's weight in the paper's level."""
    points, own, place = fit.points, start.point[0], places_of(paper, start.premium)
    direct, in_group = np.zeros(len(points)), np.zeros(len(points))
    related = points.peer & ((points.group == paper.circle) | (points.party == paper.payer))
    for party in np.unique(points.party[related]):
        rows = np.flatnonzero(points.peer & (points.party == party))
        inverse = np.linalg.inv(among(points, rows, points.noise + points.apart, points.age))
        in_group[rows] = inverse.sum(axis=1) * (points.group[rows] == paper.circle)
        if party == paper.payer[0]:
            alone = (a.OWN**2 + points.apart[rows]) * (rows == own)
            direct[rows] = inverse @ (shared(place, points.take(rows)) + alone)
    weights = direct + (1 - direct.sum()) * in_group / (1 / a.GROUP**2 + in_group.sum())
    if own != NONE and not points.peer[own]:
        peers = np.flatnonzero(points.peer & (points.party == paper.payer))
        unknown = unknown_beside(points, start.point, peers)[0] + points.apart[own]
        gain = unknown / (unknown + points.noise[own] + a.PARTY_DRIFT**2 * points.age[own])
        weights *= 1 - gain
        weights[own] = gain
    return weights


def _parts(fit: Fit, rows: np.ndarray, own: int) -> Iterator[tuple[int, Kind, int, float, float]]:
    """Each piece's point, kind, age, level and share of the point."""
    for row in rows:
        parts = fit.parts.take(fit.parts.point == row)
        shares = parts.share / parts.share.sum()
        # The days too light to be listed leave a trace, which the others take up.
        levels = parts.level + fit.points.level[row] - shares @ parts.level
        sets = np.arange(len(parts)) if row == own else parts.kind
        for one in np.unique(sets):
            share = shares * (sets == one)
            most = share.argmax()
            kind, age = Kind(parts.kind[most]), int(parts.age[most])
            yield row, kind, age, share @ levels / share.sum(), share.sum()


def _for_spreads(weights: Floats, levels: Floats) -> Floats:
    """The weights that average the spreads to what the given weights average their levels."""
    level = weights @ levels
    half = (levels - level) / 2
    # The slope of the chord of sinh between each level and their average.
    slopes = np.cosh(level + half) * np.sinc(1j * half / np.pi).real
    return weights / slopes / (weights / slopes).sum()
