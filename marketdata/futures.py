"""What a future's ticker says. Free of Django."""

from datetime import date
from typing import NamedTuple

from instruments.products.derivatives import FUTURE_TICKER, MONTH_LETTERS


class Future(NamedTuple):
    commodity: str
    # The first day of the month in which it expires.
    month: date


def parse_future(ticker: str) -> Future | None:
    """DI1F27 is the DI1 of January 2027."""
    found = FUTURE_TICKER.fullmatch(ticker)
    if not found:
        return None
    return Future(found[1], date(2000 + int(found[3]), MONTH_LETTERS.index(found[2]) + 1, 1))
