"""Putting a period's report together. Nothing here writes."""

from django.utils import timezone, translation

from committee.oversight import packing
from committee.oversight.period import Period
from committee.oversight.sections import (
    brokers,
    days,
    decisions,
    exceptions,
    holdings,
    overrides,
    provisions,
    trades,
)
from committee.oversight.tables import Contents
from mam.core import bulk
from mam.core.memo import Memo
from mam.core.models import AuditHead

_packed: Memo[bytes] = Memo(kept=2)


@bulk.without_collection()
def contents_of(period: Period) -> Contents:
    # Labels are kept in English, and translated when they are shown.
    with translation.override("en"):
        lots = holdings.lots_at_close(period)
        sections = [
            days.section(period),
            holdings.value_section(period, lots),
            holdings.age_section(lots),
            overrides.section(period, lots),
            exceptions.section(period),
            trades.section(period),
            brokers.section(period),
            provisions.section(period),
            decisions.section(period),
        ]
    return Contents(period.first, period.last, sections)


def packed(period: Period) -> bytes:
    """As things stand. Every change is logged, so the log's last hash names them all."""
    head = AuditHead.objects.values_list("hash", flat=True).first()
    basis = [period.span, timezone.localdate(), head]
    return _packed.get(basis, lambda: packing.pack(contents_of(period)))
