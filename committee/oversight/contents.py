"""Putting a period's report together. Nothing here writes."""

from django.utils import translation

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
