"""Estimates spreads from the evidence of the day. docs/estimates.md describes the method."""

from pricing.engine.estimator.estimating import Estimates, estimate
from pricing.engine.estimator.evidence import NONE, Family, Index, Kind, Papers, Readings, Settings
from pricing.engine.estimator.explaining import Explanation, Piece, explain
from pricing.engine.estimator.fitting import fit
from pricing.engine.estimator.stored import Fit

__all__ = [
    "NONE",
    "Estimates",
    "Explanation",
    "Family",
    "Fit",
    "Index",
    "Kind",
    "Papers",
    "Piece",
    "Readings",
    "Settings",
    "estimate",
    "explain",
    "fit",
]
