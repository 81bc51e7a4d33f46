"""Moving a curve towards its deals as far as they warrant. Spreads here are floats, in % a year.

The move is a least-squares fit to the deals' gaps from the curve, in which "no move" counts as a
few deals too. It is the sum of a shift of the whole curve, and of a bend that near terms
share. In a statistician's words, it is the mean of a Gaussian process, with Huber's weights.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy  # Each of its parts loads on first use, and most processes need none.
from numpy.typing import NDArray

from mam.core.calendars import Ints
from mam.core.rounding import Floats
from marketdata.quotes.consensus import MAD_SCALE

# The move is worked out at these terms, and is straight between them.
_KNOTS = np.array([1, 63, 126, 252, 378, 504, 756, 1008, 1260, 1764, 2520, 3780, 5040, 12600])
# How much of a bend each pair of terms shares: 1 and 2 years 88%, 1 and 5 years 43%.
_SHARED = np.exp(-(np.subtract.outer(*[np.log(_KNOTS + 126)] * 2) ** 2) / 2)
# A deal pulls no harder than one that lies this far from the curve: in points, or if that is
# more, as a share of the spread.
REACH, REACH_SHARE = 0.15, 0.1
# So much weight in deals can show that the level has changed altogether.
CONVINCING = 3
# A deal is small below this share of the median volume.
_SMALL = 0.25
# A spread below this, in points, says nothing of how far it will move.
_THIN = 0.1
_ROUNDS = 30


class Curve(NamedTuple):
    """Straight between its terms, and flat beyond them."""

    du: Ints
    spreads: Floats

    def at(self, du: Any) -> Floats:
        return np.interp(du, self.du, self.spreads)


class Inertia(NamedTuple):
    """How many deals a curve's level and its shape each count as."""

    level: float
    shape: float
    # The weight of deals that it takes to overrule the level.
    convinced_by: float = CONVINCING


# A curve that was approved for other paper, such as its bucket's for an issuer.
BORROWED = Inertia(0.25, 2)
# One that nobody approved gives a shape, and never holds the level against a deal.
GUESSED = Inertia(0.25, 2, 0)
# A flat line, where there is nothing else to start from.
FLAT = Inertia(0.1, 0.1, 0)


def weights_of(volumes: Floats, names: NDArray[Any]) -> Floats:
    """1 for a deal, and less for a small one. The n deals of one name count as √n together.

    A volume that is not known is given as 0.
    """
    known = volumes[volumes > 0]
    sizes = np.sqrt(volumes / (_SMALL * np.median(known))) if len(known) else volumes
    sizes = np.where(volumes > 0, sizes.clip(0.1, 1), 1)
    _, name = np.unique(names, return_inverse=True)
    return sizes / np.sqrt(np.bincount(name, sizes).clip(1))[name]


def reach_at(level: float) -> float:
    return max(REACH, REACH_SHARE * abs(level))


def moved(start: Curve, inertia: Inertia, du: Ints, spreads: Floats, weights: Floats) -> Curve:
    """Beyond the shortest and the longest deal, the move goes on as it is there."""
    if not len(du):
        return start
    before = start.at(du)
    usual = float(np.median(before))

    def scale(du: Ints) -> Floats:
        """Wider spreads move further, so a move is in proportion to them, within limits."""
        is_wide = start.spreads.min() >= _THIN
        return (start.at(du) / usual).clip(2 / 3, 3 / 2) if is_wide else np.ones(len(du))

    gaps, reach = (spreads - before) / scale(du), reach_at(usual)
    gap, level = float(np.median(gaps)), inertia.level
    if gap and round(weights.sum(), 6) >= inertia.convinced_by:
        scatter = max(reach, float(MAD_SCALE) * float(np.median(np.abs(gaps - gap))))
        level = min(level, (2 * scatter / gap) ** 2)
    freedom = 1 / level + _SHARED / inertia.shape  # [knot, knot]

    terms, term = np.unique(du, return_inverse=True)
    unit = np.eye(len(_KNOTS))
    shares = np.stack([np.interp(terms, _KNOTS, one) for one in unit], axis=1)  # [term, knot]
    misses = gaps - gap
    for _ in range(_ROUNDS):
        pulls = weights * reach / np.abs(misses).clip(reach)
        normal = (shares.T * np.bincount(term, pulls)) @ shares
        pulled = shares.T @ np.bincount(term, pulls * gaps)
        move = freedom @ np.linalg.solve(normal @ freedom + unit, pulled)
        misses, last = gaps - (shares @ move)[term], misses
        if np.abs(misses - last).max() < 1e-4:
            break
    at = np.union1d(np.union1d(start.du, _KNOTS), terms[[0, -1]])
    held = np.interp(at.clip(terms[0], terms[-1]), _KNOTS, move)
    return Curve(at, start.at(at) + scale(at) * held)


def in_order(curves: list[Curve], weights: list[float]) -> list[Curve]:
    """Best bucket first. Where one pays less than a better one, they meet at their mean."""
    terms = np.unique(np.concatenate([curve.du for curve in curves]))
    columns = np.array([curve.at(terms) for curve in curves]).T  # [term, bucket]
    ordered = np.array(
        [scipy.optimize.isotonic_regression(one, weights=weights).x for one in columns]
    )
    return [Curve(terms, spreads) for spreads in ordered.T]
