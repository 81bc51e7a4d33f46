"""The papers that have evidence around one paper, for a chart of spread by duration."""

from typing import NamedTuple

import numpy as np

from pricing.engine.estimator.evidence import Flags, Papers
from pricing.engine.estimator.levels import spread_of
from pricing.engine.estimator.likeness import places_of
from pricing.engine.estimator.stored import Fit

# A chart shows no more of one set, however large the book.
MOST_DOTS = 300
# In %. This much of similar paper is left off at each end, so that it does not flatten the rest.
TAILS = 5
_FEW = 20


class Dots(NamedTuple):
    # In years.
    durations: list[float]
    spreads: list[float]


class Neighbours(NamedTuple):
    """The first three share its family, seniority, tax, and floating or not."""

    similar: Dots
    group: Dots
    party: Dots
    # The rest of its group's and its party's, whose spreads do not compare directly.
    unlike: Dots


def neighbours(fit: Fit, paper: Papers) -> Neighbours:
    points = fit.points
    spreads = spread_of(points.level, points.exempt)
    other = points.key != paper.key[0]
    alike = other & (points.segment == places_of(paper, np.zeros(1)).segment[0])
    party = other & (points.party == paper.payer[0]) & (points.member == paper.party[0])
    related = party | (other & (points.group == paper.circle[0]))
    similar = alike & ~related
    if similar.sum() > _FEW:
        low, high = np.percentile(spreads[similar], [TAILS, 100 - TAILS])
        similar &= (low <= spreads) & (spreads <= high)

    def dots(wanted: Flags) -> Dots:
        rows = np.flatnonzero(wanted)
        rows = rows[:: len(rows) // (MOST_DOTS + 1) + 1]
        return Dots(points.duration[rows].tolist(), spreads[rows].tolist())

    sets = similar, alike & related & ~party, alike & party, related & ~alike
    return Neighbours(*map(dots, sets))
