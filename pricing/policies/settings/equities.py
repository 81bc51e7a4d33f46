"""Equities, funds' quotas and foreign assets."""

from decimal import Decimal

from mam.core.messages import noop
from pricing.policies.content import Content, entry

EQUITIES = noop("Equities, funds and foreign assets")


class EquitySettings(Content):
    exchange_rate: str = entry(
        noop("Foreign currency is converted at"),
        "clean",
        section=EQUITIES,
        choices={
            "clean": noop("B3's clean-coupon dollar, and other currencies at the vendor's close"),
            "ptax": "PTAX",
            "b3": noop("B3's rate, through the dollar"),
            "b3_ptax": noop("B3's rate, then PTAX"),
        },
        styles={"pic": "ptax", "grupos": "b3", "comite": "b3_ptax"},
    )
    untraded_share: str = entry(
        noop("A share untraded for 90 days takes"),
        "last_close",
        section=EQUITIES,
        choices={
            "last_close": noop("Its last close"),
            "appraisal": noop("Its cost, book value or appraisal"),
        },
        styles={"pic": "appraisal"},
    )
    late_quota: str = entry(
        noop("A late fund quota repeats"),
        "always",
        section=EQUITIES,
        choices={
            "always": noop("Always"),
            "small": noop("Only under 5% of the holder, with no subscriptions or redemptions"),
            "next_day": noop("Only after 11:00 on the next business day"),
        },
        styles={"pic": "small", "comite": "next_day"},
    )
    quota_move: Decimal = entry(
        noop("A fund quota needs confirmation if it moves more than (%)"),
        Decimal(10),
        section=EQUITIES,
        limits=(0, 1000),
    )
