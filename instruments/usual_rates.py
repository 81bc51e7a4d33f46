"""The least rates, in percent, that paper has. A lower one was probably typed as a fraction."""

from datetime import date
from decimal import Decimal

from instruments.models import AssetTerms
from instruments.products import DAILY_INDEXES, PRICE_INDEXES
from instruments.rate_changes import paid_on

LEAST_SPREAD, LEAST_REAL_RATE, LEAST_FIXED_RATE = Decimal("0.1"), Decimal("0.5"), Decimal(1)
# Of a rate that may be a spread on a large bank's paper.
LEAST_RATE = Decimal("0.05")
# 104% of the CDI is typed as 1,04.
LEAST_PERCENT_OF_INDEX = Decimal(3)
_FEDERAL = {
    **dict.fromkeys(("LTN", "NTN-F"), LEAST_FIXED_RATE),
    **dict.fromkeys(("NTN-B", "NTN-C"), LEAST_REAL_RATE),
    "LFT": Decimal(0),
}


def least_paid(index: str | None) -> Decimal:
    """For a contract's rate, on top of this index."""
    if index == "PRE":
        return LEAST_FIXED_RATE
    return LEAST_REAL_RATE if index in PRICE_INDEXES else LEAST_SPREAD


def least_quoted(terms: AssetTerms | None, day: date) -> Decimal:
    """For a rate at which this paper is quoted, bought or marked. Zero where any will do."""
    if terms is None:
        return Decimal(0)
    paid = paid_on(terms, day)
    if paid.index in DAILY_INDEXES:
        # Paper that pays next to nothing over the index is quoted likewise.
        return min(LEAST_SPREAD, paid.rate / 5) if paid.rate else LEAST_PERCENT_OF_INDEX
    if terms.product in _FEDERAL:
        return _FEDERAL[terms.product]
    return LEAST_RATE if terms.over_curve else least_paid(paid.index)
