"""From a sample to vertices: filter the outliers, then average by volume in half-year bands."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import combinations
from statistics import median
from typing import Any, NamedTuple

from mam.core.rounding import round_half_up
from marketdata.quotes.consensus import MAD_SCALE
from pricing.market.credit.samples import Point
from pricing.policies.curve_evidence import Vertex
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
        return _mean(self.kept, self._usual_volume())

    def vertices(self) -> tuple[Vertex, ...]:
        """One in the middle of each band with a sample. An empty band lies between those."""
        usual = self._usual_volume()
        return tuple(
            (band * BAND + BAND // 2, _mean(points, usual))
            for band, points in sorted(_bands(self.kept).items())
        )

    def _usual_volume(self) -> Decimal:
        """The weight of a point whose volume is unknown."""
        return median([p.deal.volume for p in self.kept if p.deal.volume] or [Decimal(1)])


def band_of(du: int) -> int:
    return (du - 1) // BAND


def fit(points: Sequence[Point], deviations: Decimal) -> Fit:
    """An outlier lies more than `deviations` from what is usual at its term."""
    if len(points) < FEWEST_TO_FILTER:
        return Fit(list(points), [])
    centres = _centres(points)
    distances = [abs(point.spread - centres[band_of(point.du)]) for point in points]
    limit = deviations * max(MAD_SCALE * median(distances), LEAST_DEVIATION)
    result = Fit([], [])
    for point, distance in zip(points, distances, strict=True):
        (result.outliers if distance > limit else result.kept).append(point)
    return result


def _centres(points: Sequence[Point]) -> dict[int, Decimal]:
    """Each band's median. A thin band takes a robust line (Theil-Sen) through all of them."""
    bands = _bands(points)
    medians = {band: median(point.spread for point in found) for band, found in bands.items()}
    slope = Decimal(0)
    if len(bands) >= FEWEST_BANDS_FOR_SLOPE:
        slope = median((medians[b] - medians[a]) / (b - a) for a, b in combinations(medians, 2))
    level = median(point.spread - slope * band_of(point.du) for point in points)
    return {
        band: medians[band] if len(found) >= FEWEST_IN_BAND else level + slope * band
        for band, found in bands.items()
    }


def _bands(points: Sequence[Point]) -> dict[int, list[Point]]:
    bands = defaultdict(list)
    for point in points:
        bands[band_of(point.du)].append(point)
    return bands


def _mean(points: Sequence[Point], usual: Decimal) -> Decimal:
    weights = [point.deal.volume or usual for point in points]
    total = sum(weight * point.spread for weight, point in zip(weights, points, strict=True))
    return round_half_up(total / sum(weights, Decimal(0)), PLACES)


def pack_fit(fit: Fit, first: date, last: date) -> dict[str, Any]:
    """Outliers come first, so that a table that is cut short still shows them."""
    points = [_pack(point, True) for point in fit.outliers] + [_pack(p, False) for p in fit.kept]
    return {"first": first.isoformat(), "last": last.isoformat(), "points": points}


def _pack(point: Point, outlier: bool) -> list[Any]:
    deal = point.deal
    figures = [point.du, format(point.spread, "f"), format(deal.volume, "f") if deal.volume else ""]
    return [deal.paper.code, deal.origin, deal.day.isoformat(), *figures, outlier, point.borrowed]
