"""Equities, funds' quotas and foreign assets."""

from datetime import timedelta
from decimal import Decimal

from mam.core.messages import noop
from pricing.policies.content import Content, entry

EQUITIES = noop("Equities, funds and foreign assets")
UNTRADED_SHARE = timedelta(90)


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
        noop("An untraded share takes"),
        "last_close",
        section=EQUITIES,
        choices={
            "last_close": noop("Its last close"),
            "appraisal": noop("Its cost, book value or appraisal"),
        },
        styles={"pic": "appraisal"},
    )
    untraded_days: int = entry(
        noop("A share counts as untraded from (dc after its last trade)"),
        UNTRADED_SHARE.days,
        section=EQUITIES,
        limits=(1, 3650),
        styles={"pic": 91},
    )
    bdr_price: str = entry(
        noop("A BDR's price of the day is"),
        "close",
        section=EQUITIES,
        choices={
            "close": noop("Its close"),
            "reference": noop("B3's reference price if it was entered, else its close"),
        },
        help=noop("A reference price is entered as a vendor's price, from the vendor B3."),
        styles=dict.fromkeys(("pmr", "grupos", "evidencia"), "reference"),
    )
    loan_price: str = entry(
        noop("A stock loan's fee is on"),
        "contract",
        section=EQUITIES,
        choices={
            "contract": noop("The contract's reference price, else the share's last close"),
            "close": noop("The share's last close, else the contract's reference price"),
        },
        styles={"comite": "close"},
    )
    series_target: str = entry(
        noop("The target of a FIDC's series grows from"),
        "entered",
        section=EQUITIES,
        choices={
            "entered": noop("The quota that was entered, so a shortfall is made up later"),
            "previous": noop("Its quota of the day before, so a shortfall is final"),
        },
        styles={"curvas": "previous"},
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
