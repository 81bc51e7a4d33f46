"""What the first page says about quotes, and labels for the quote pages."""

from datetime import date
from typing import NamedTuple

from django import template

from mam.core.memo import Memo
from mam.core.models import Batch
from marketdata.models import Measure
from pricing.inputs import Inputs
from pricing.models import Run, RunStatus
from pricing.quotes.records import blank_records
from pricing.quotes.vendor_pages import unchecked
from pricing.quotes.worklist import shortfall

register = template.Library()
_shortfalls: Memo[tuple[int, int]] = Memo()


class QuoteCounts(NamedTuple):
    # Held assets with too few quotes, and those whose consensus is about to expire.
    lacking: int
    expiring: int
    # Vendors' prices that await a check.
    unchecked: int
    reviews_due: int


@register.simple_tag
def quote_counts(day: date) -> QuoteCounts:
    inputs = Inputs.freeze(day)
    priced = Run.objects.filter(status=RunStatus.DONE, day__lte=day).order_by("day", "pk")
    basis = [
        inputs.to_json(),
        # Times, since ids alone would repeat in a restored database.
        Batch.objects.order_by("pk").values_list("created_at").last(),
        priced.values_list("started_at").last(),
    ]
    short = _shortfalls.get(basis, lambda: shortfall(inputs))
    overdue = sum(record.is_overdue for record in blank_records(inputs).values())
    return QuoteCounts(*short, unchecked().count(), overdue)


@register.filter
def measure_label(measure: str) -> str:
    return str(Measure(measure).label)
