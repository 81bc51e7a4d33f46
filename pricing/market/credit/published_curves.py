"""ANBIMA's credit curves by rating, to set beside the house's own. They price nothing."""

from datetime import timedelta

from marketdata.models import CreditCurve, Vertex
from pricing.market.credit.ratings import buckets_of
from pricing.market.inputs import Inputs
from pricing.policies.kinds.ratings import AGENCY

# An older curve says little of today's spreads.
_LASTS = timedelta(days=92)


def latest_anbima_curve(inputs: Inputs, grade: str) -> CreditCurve | None:
    """The last one up to the day, with its `day`. AA+ and AA- take that of AA."""
    rows = CreditCurve.objects.filter(
        grade=grade.rstrip("+-"), day__range=(inputs.day - _LASTS, inputs.day)
    )
    return inputs.snapshot.filter(rows).order_by("day", "batch_id", "pk").last()


def anbima_curve_of(inputs: Inputs, bucket: str) -> CreditCurve | None:
    """That of the lowest rating in the bucket. The groups by issue rate have none."""
    buckets = buckets_of(inputs)
    floor = dict(buckets.floors).get(bucket) if buckets.scheme == AGENCY else None
    return inputs.derived(latest_anbima_curve, floor) if floor else None


def anbima_curve(inputs: Inputs, grade: str) -> tuple[Vertex, ...]:
    """Each term in du with its spread over the DI, in % a year. Empty below A, or with no file.

    ANBIMA fits a zero curve to debentures' cash flows, so a term is that of a single payment.
    Paper with coupons or instalments compares at its duration, which is short of its maturity.
    """
    curve = latest_anbima_curve(inputs, grade)
    return tuple(curve.vertices) if curve else ()
