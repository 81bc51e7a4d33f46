"""The scale on which spreads are compared, and the average that is taken on it.

Wide spreads move and differ in proportion, and tight ones by basis points. The inverse hyperbolic
sine does both, and takes the negative spreads of tax-exempt paper.
"""

import numpy as np

from pricing.engine.estimator import assumptions as a
from pricing.engine.estimator.evidence import Flags, Floats, Integers

_ROUNDS = 12


def level_of(spread: Floats, exempt: Flags) -> Floats:
    floor, bend = _scale(exempt)
    return np.arcsinh((spread - floor) / bend)


def spread_of(level: Floats, exempt: Flags) -> Floats:
    floor, bend = _scale(exempt)
    return np.sinh(level) * bend + floor


def _scale(exempt: Flags) -> tuple[Floats, Floats]:
    return np.where(exempt, a.EXEMPT_FLOOR, a.FLOOR), np.where(exempt, a.EXEMPT_BEND, a.BEND)


def totals(sets: Integers, values: Floats, count: int = 0) -> Floats:
    return np.bincount(sets, values, count).astype(np.float64)


def numbered(*columns: Integers | Flags) -> tuple[Integers, Integers]:
    """Each row's set among those equal in all columns, in their order, and a row of each set."""
    order = np.lexsort(columns[::-1])
    starts = np.arange(len(order)) == 0
    for column in columns:
        starts[1:] |= column[order][1:] != column[order][:-1]
    sets = np.empty(len(order), np.int64)
    sets[order] = np.cumsum(starts) - 1
    return sets, order[starts]


def middle(sets: Integers, values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Each set's robust average, and each value's share in it.

    It resists a stray value as a median does, but moves smoothly as weights change.
    """
    shares = weights / totals(sets, weights)[sets]
    for _ in range(_ROUNDS):
        gaps = (values - totals(sets, shares * values)[sets]) / a.AGREEMENT
        shares = weights / np.sqrt(1 + gaps * gaps)
        shares /= totals(sets, shares)[sets]
    return totals(sets, shares * values), shares
