"""The mean of the deals in a paper's own half-year band, in the unit in which it is quoted."""

from collections.abc import Sequence
from decimal import Decimal

from pricing import engine
from pricing.market.credit.fitting import band_means, band_of
from pricing.market.credit.samples import Point
from pricing.market.credit.units import is_in_percent, percent_of_spread
from pricing.policies.curve_evidence import Vertex
from pricing.policies.kinds.spread_curve import spread_at

# Those of a price's rate.
_PLACES = 6


def means_in(
    points: Sequence[Point], market: engine.Market, in_percent: bool
) -> tuple[Vertex, ...]:
    """Each band's mean, in % of the CDI or as a spread. Raises `engine.MissingInput`."""
    return band_means(in_unit(points, market, in_percent), _PLACES)


def in_unit(points: Sequence[Point], market: engine.Market, in_percent: bool) -> Sequence[Point]:
    """With the figure that is averaged in place of each one's spread."""
    if not in_percent:
        return points
    return [point._replace(spread=_percent(point, market)) for point in points]


def mean_at(means: Sequence[Vertex], du: int) -> Decimal:
    """A band with no deal follows the curve through the others."""
    own = (mean for middle, mean in means if band_of(middle) == band_of(du))
    return next(own, spread_at(means, du))


def _percent(point: Point, market: engine.Market) -> Decimal:
    """A deal that was made in % of the CDI counts as it was made, whatever the curve did since."""
    rate, contract = point.deal.rate, point.deal.paper.contract
    if rate is not None and contract and is_in_percent(contract):
        return rate
    return percent_of_spread(market, point.spread, point.du)
