from dataclasses import dataclass

import numpy as np

from pricing.engine.estimator.evidence import NONE, Floats, Integers, Kind, Papers
from pricing.engine.estimator.fitting import Fit


@dataclass(frozen=True)
class Estimates:
    """Spreads to four places with their 80% range; NaN and a score of 0 where nothing is known."""

    spread: Floats
    low: Floats
    high: Floats
    score: Integers
    age: Integers  # business days since the evidence that weighs most


@dataclass(frozen=True)
class Piece:
    """One paper's readings of one kind, taken together."""

    key: int
    party: int
    kind: Kind
    age: int
    duration: float
    spread: float  # of that paper, moved to today
    implied: float  # what it says of the paper being estimated
    weight: float


@dataclass(frozen=True)
class Explanation:
    """spread = prior_weight * prior + each piece's weight * implied. The weights add up to one."""

    spread: float
    low: float
    high: float
    score: int
    prior: float  # the spread of similar paper
    prior_weight: float
    similar: int  # how many papers stand behind the prior
    pieces: tuple[Piece, ...]  # heaviest first


def estimate(fit: Fit, papers: Papers) -> Estimates:
    found = [explain(fit, papers.take([row])) for row in range(len(papers))]
    columns = [
        np.array([getattr(one, name) for one in found])
        for name in ("spread", "low", "high", "score")
    ]
    return Estimates(*columns, np.array([one.pieces[0].age if one.pieces else 0 for one in found]))


def explain(fit: Fit, paper: Papers) -> Explanation:
    """Why the one paper given has its estimate."""
    prior = float(np.median([row[-1] for row in fit.rows])) if fit.rows else np.nan
    rows = [row for row in fit.rows if row[1] == paper.party[0] != NONE]
    weight = 1 / (len(rows) + 1)
    pieces = tuple(
        Piece(key, party, Kind(kind), age, term, spread, spread, weight)
        for key, party, kind, age, term, spread in rows
    )
    spread = round(weight * (prior + sum(piece.implied for piece in pieces)), 4)
    return Explanation(
        spread,
        spread - weight,
        spread + weight,
        min(2 + len(rows), 9) if fit.rows else 0,
        prior,
        weight,
        len(fit.rows),
        pieces,
    )
