"""Each private credit paper's estimate, from the evidence of the day. See docs/estimates.md.

evidence      the columns that hold what was observed, and why a row is left out
trades        one day's trades and ANBIMA's rates, read and cleaned
measures      papers as the estimator takes them, and rates as spreads and back
gathering     all the evidence of the window, as spreads
distress      the prices of paper that no spread describes
fits          the day's fit: stored by a run, or else made in memory
estimating    estimates from a fit
explaining    what stands behind one estimate, for pages
"""

from pricing.market.estimates.estimating import Basis, Estimate, estimates_from, estimates_of
from pricing.market.estimates.explaining import (
    Explanation,
    Reading,
    distressed_beside,
    explanation_of,
    neighbours_of,
    readings_of,
)

__all__ = [
    "Basis",
    "Estimate",
    "Explanation",
    "Reading",
    "distressed_beside",
    "estimates_from",
    "estimates_of",
    "explanation_of",
    "neighbours_of",
    "readings_of",
]
