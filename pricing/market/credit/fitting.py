"""Which deals are outliers, and the manuals' curve: the mean by volume in half-year bands."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from statistics import median
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mam.core.calendars import Ints
from mam.core.rounding import Floats, round_half_up
from marketdata.quotes.consensus import MAD_SCALE
from pricing.market.credit.samples import Point
from pricing.policies.curve_evidence import Row, Vertex, pack_rows
from pricing.policies.kinds.spread_curve import PLACES

BAND = 126
# In percentage points. Issues often share one round rate, which leaves no deviation at all.
LEAST_DEVIATION = Decimal("0.1")
FEWEST_TO_FILTER = 4
FEWEST_IN_BAND = 3
FEWEST_BANDS_FOR_SLOPE = 5


class Fit(NamedTuple):
    kept: list[Point]
    outliers: list[Point]

    def mean(self) -> Decimal:
        return _mean(self.kept, usual_volume(self.kept))

    def vertices(self) -> tuple[Vertex, ...]:
        return band_means(self.kept)


def band_of(du: int) -> int:
    return (du - 1) // BAND


def reach_of(band: int) -> int:
    """How many bands away a term is still near: one, or a quarter of the term."""
    return max(1, band // 4)


def band_means(deals: Sequence[Point | Row], places: int = PLACES) -> tuple[Vertex, ...]:
    """A vertex in the middle of each band with a deal. An empty band lies between those."""
    usual, bands = usual_volume(deals), defaultdict(list)
    for deal in deals:
        bands[band_of(deal.du)].append(deal)
    return tuple(
        (band * BAND + BAND // 2, _mean(bands[band], usual, places)) for band in sorted(bands)
    )


def fit(points: Sequence[Point], deviations: Decimal) -> Fit:
    du, spreads = np.array([p.du for p in points]), np.array([float(p.spread) for p in points])
    apart = outliers_among(du, spreads, np.array([p.code for p in points]), deviations)
    result = Fit([], [])
    for point, is_outlier in zip(points, apart, strict=True):
        (result.outliers if is_outlier else result.kept).append(point)
    return result


def outliers_among(
    du: Ints, spreads: Floats, papers: NDArray[Any], deviations: Decimal
) -> NDArray[np.bool_]:
    """Which lie more than `deviations` from what is usual at their term.

    Different papers that agree, where no deal of a near term says otherwise, show the slope.
    """
    if len(du) < FEWEST_TO_FILTER:
        return np.zeros(len(du), dtype=bool)
    bands = (du - 1) // BAND
    # Rounded, so that a deal exactly at the limit is kept on any machine.
    distances = np.abs(spreads - _centres(bands, spreads)).round(9)
    scale = max(float(MAD_SCALE) * float(np.median(distances)), float(LEAST_DEVIATION))
    limit = round(float(deviations) * scale, 9)
    apart = distances > limit
    for band in np.unique(bands[apart]):
        near = np.abs(bands - band) <= reach_of(band)
        if np.ptp(spreads[near]).round(9) <= limit and len(set(papers[near])) > 1:
            apart[bands == band] = False
    return apart


def _centres(bands: Ints, spreads: Floats) -> Floats:
    """Each deal's band's median. A thin band takes a robust line (Theil-Sen) through all."""
    each, places, counts = np.unique(bands, return_inverse=True, return_counts=True)
    medians = np.array([np.median(spreads[bands == band]) for band in each])
    slope = 0.0
    if len(each) >= FEWEST_BANDS_FOR_SLOPE:
        a, b = np.triu_indices(len(each), 1)
        slope = np.median((medians[b] - medians[a]) / (each[b] - each[a]))
    line = np.median(spreads - slope * bands) + slope * each
    return np.where(counts >= FEWEST_IN_BAND, medians, line)[places]


def usual_volume(deals: Sequence[Point | Row]) -> Decimal:
    """The weight of a deal whose volume is unknown."""
    return median([deal.volume for deal in deals if deal.volume] or [Decimal(1)])


def _mean(deals: Sequence[Point | Row], usual: Decimal, places: int = PLACES) -> Decimal:
    weights = [deal.volume or usual for deal in deals]
    total = sum(weight * deal.spread for weight, deal in zip(weights, deals, strict=True))
    return round_half_up(total / sum(weights, Decimal(0)), places)


def pack_fit(fit: Fit, first: date, last: date) -> dict[str, Any]:
    """Outliers come first, so that a table that is cut short still shows them."""
    rows = [
        Row.of(p.code, p.deal.origin, p.deal.day, p.du, p.spread, p.volume, outlier, p.borrowed)
        for outlier, points in ((True, fit.outliers), (False, fit.kept))
        for p in points
    ]
    return pack_rows(rows, first, last)
