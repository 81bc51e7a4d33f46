"""Reading a volatility off a surface, or estimating one from prices. All are in % a year."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from math import exp, sqrt
from typing import NamedTuple

import numpy as np
import scipy  # Each of its parts loads on first use, and most processes need none.

from mam.core.rounding import Floats
from pricing.engine.arithmetic import YEAR

# Volatilities by strike or by delta, in ascending order of either.
Smile = list[tuple[float, float]]
# A move beyond this, in logarithms, is taken for a split: closes are not adjusted for them.
SPLIT = 0.5
_MOST_PERSISTENT = 0.999


def along(smile: Smile, place: float) -> float:
    """Linear between the points, and flat beyond them."""
    places, volatilities = zip(*smile, strict=True)
    return float(np.interp(place, places, volatilities))


def terms_around(terms: Sequence[int], du: int) -> list[int]:
    """The term itself, its two neighbours, or the nearest one."""
    ordered = sorted(terms)
    right = bisect_left(ordered, du)
    return [du] if du in ordered else ordered[max(right - 1, 0) : right + 1]


def smile_at(surface: Mapping[int, Smile], du: int) -> Smile:
    """Linear in total variance between two terms, and flat beyond them."""
    terms = terms_around(list(surface), du)
    if len(terms) == 1:
        return surface[terms[0]]

    def blended(place: float) -> float:
        variances = [along(surface[term], place) ** 2 * term for term in terms]
        return sqrt(np.interp(du, terms, variances) / du)

    places = sorted({place for term in terms for place, _ in surface[term]})
    return [(place, blended(place)) for place in places]


def by_strike(smile: Smile, forward: float, du: int) -> Smile:
    """From a smile by the call's forward delta, N(d1), in %."""

    def strike(delta: float, volatility: float) -> float:
        deviation = volatility / 100 * sqrt(du / YEAR)
        return forward * exp(deviation**2 / 2 - scipy.special.ndtri(delta / 100) * deviation)

    return sorted((strike(*point), point[1]) for point in smile)


def daily_returns(ranks: Sequence[int], prices: Sequence[float]) -> Floats:
    """Log returns without splits. One that spans n business days is divided by √n."""
    moves, spans = np.diff(np.log(prices)), np.diff(ranks)
    kept = (np.abs(moves) <= SPLIT) & (spans > 0)
    return moves[kept] / np.sqrt(spans[kept])


def historical(returns: Floats) -> float:
    return _yearly(float(np.var(returns, ddof=1)))


def ewma(returns: Floats, decay: float) -> float:
    """The weights are scaled to add up to one, so no starting variance is needed."""
    weights = decay ** np.arange(len(returns))[::-1]
    return _yearly(float(np.average(returns**2, weights=weights)))


class Garch(NamedTuple):
    """GARCH(1,1) in daily variances, with ω = (1 − α − β) × the long-run one."""

    alpha: float
    beta: float
    long_run: float
    tomorrow: float

    def over(self, du: int) -> float:
        """The mean of the variances forecast for each of the next `du` days."""
        fading = float(np.mean((self.alpha + self.beta) ** np.arange(max(du, 1))))
        return _yearly(self.long_run + (self.tomorrow - self.long_run) * fading)


def garch(returns: Floats) -> Garch:
    """By maximum likelihood, with the sample's variance as the long-run one."""
    long_run = float(np.mean(returns**2))
    squares = returns**2 / long_run

    def variances(alpha: float, beta: float) -> Floats:
        shocks = np.concatenate([[1.0], 1 - alpha - beta + alpha * squares])
        return np.asarray(scipy.signal.lfilter([1], [1, -beta], shocks))

    def misfit(tried: Floats) -> float:
        persistence, share = tried
        path = variances(persistence * share, persistence * (1 - share))[:-1]
        return float(np.sum(np.log(path) + squares / path))

    bounds = [(0, _MOST_PERSISTENT), (0, 1)]
    fits = (scipy.optimize.minimize(misfit, (start, 0.1), bounds=bounds) for start in (0.5, 0.95))
    persistence, share = min(fits, key=lambda fit: fit.fun).x
    # Rounded, so that the optimiser's last digits do not reach a price.
    alpha, beta = (round(float(persistence * part), 4) for part in (share, 1 - share))
    return Garch(alpha, beta, long_run, long_run * float(variances(alpha, beta)[-1]))


def _yearly(daily_variance: float) -> float:
    return 100 * sqrt(YEAR * daily_variance)
