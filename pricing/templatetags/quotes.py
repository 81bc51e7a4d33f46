"""What the first page says about quotes, and labels for the quote pages."""

from datetime import date
from typing import NamedTuple

from django import template

from mam.core.models import User
from marketdata.models import Measure
from pricing.inputs import Inputs
from pricing.quotes.records import blank_records
from pricing.quotes.vendor_pages import unchecked
from pricing.quotes.worklist import shortfall

register = template.Library()


class QuoteCounts(NamedTuple):
    # Held assets with too few quotes, and those whose consensus is about to expire.
    lacking: int
    expiring: int
    # Vendors' prices that this person may check, which are never their own.
    unchecked: int
    reviews_due: int


@register.simple_tag
def quote_counts(day: date, user: User | None = None) -> QuoteCounts:
    inputs = Inputs.current(day)
    overdue = sum(record.is_overdue for record in blank_records(inputs).values())
    return QuoteCounts(*shortfall(inputs), unchecked().exclude(batch__actor=user).count(), overdue)


@register.filter
def measure_label(measure: str) -> str:
    return str(Measure(measure).label)
