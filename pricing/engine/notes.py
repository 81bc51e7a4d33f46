"""Treasury paper whose series differ in issue date, face and coupon. It is priced as credit."""

from __future__ import annotations

from typing import NamedTuple

from pricing.engine.indices import TR
from pricing.engine.months import day_in, month_of
from pricing.engine.terms import CREDIT, Terms


class Note(NamedTuple):
    series: str
    # Counted back from maturity. With none, interest is paid at maturity.
    coupon_months: int | None = None


NOTES = {
    "NTN-D": Note("USD", 6),
    "NTN-A": Note("USD"),
    "NTN-A3": Note("USD"),
    "NTN-I": Note("USD"),
    "TDA": Note(TR, 12),
}


def as_credit(terms: Terms) -> Terms:
    """The contract that a note's kind implies. Any other paper is returned as it is."""
    note, start = NOTES.get(terms.method), terms.accrual_start or terms.issue
    if note is None:
        return terms
    first = None
    if note.coupon_months and start:
        months = range(month_of(terms.maturity), month_of(start) - 1, -note.coupon_months)
        days = (day_in(month, terms.maturity.day) for month in months)
        first = min((day for day in days if day > start), default=None)
    return terms._replace(
        method=CREDIT,
        index=note.series,
        day_count="30/360",
        coupon_months=note.coupon_months,
        first_coupon=first,
        is_note=True,
    )
