"""What the first page says about quotes."""

from datetime import date
from typing import NamedTuple

from mam.core.models import User
from marketdata.quotes.selectors import unchecked_prices
from pricing.analysis.quotes.worklist import shortfall
from pricing.market.inputs import Inputs


class QuoteCounts(NamedTuple):
    # Held assets with too few quotes, and those whose consensus is about to expire.
    lacking: int
    expiring: int
    # Vendors' prices that this person may check, which are never their own.
    unchecked: int


def quote_counts(day: date, user: User | None = None) -> QuoteCounts:
    unchecked = unchecked_prices().exclude(batch__actor=user)
    return QuoteCounts(*shortfall(Inputs.current(day)), unchecked.count())
