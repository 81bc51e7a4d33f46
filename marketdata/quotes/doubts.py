"""Figures that are probably mistakes. They are questioned, never refused."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.utils import timezone

from instruments.models import AssetTerms
from instruments.products import DAILY_INDEXES, MONTHLY_INDEXES
from instruments.rate_changes import paid_on
from instruments.usual_rates import LEAST_RATE, least_quoted
from mam.core.messages import Message, msg, noop
from mam.core.reading.column_types import like_a_fraction
from marketdata.models import QuotedIn


class Unit(NamedTuple):
    label: str
    low: Decimal | int
    high: Decimal | int
    # The largest move from one day to the next that draws no question.
    step: Decimal | int


HALF = Decimal("0.5")
YIELD = Unit(noop("% a year"), 4, 40, HALF)
REAL_YIELD = Unit(noop("% a year over inflation"), 1, 20, HALF)
SPREAD = Unit(noop("% a year over the index"), -2, 10, HALF)
PERCENT = Unit(noop("% of the index"), 60, 250, 5)
UNKNOWN = Unit("%", -2, 250, HALF)
VOLATILITY = Unit(noop("% a year"), 3, 200, 10)
PU_STEP = Decimal("0.02")
QUOTED_IN: dict[str, Unit] = {
    QuotedIn.SPREAD: SPREAD,
    QuotedIn.PERCENT: PERCENT,
    QuotedIn.FIXED: YIELD,
    QuotedIn.REAL: REAL_YIELD,
    QuotedIn.OVER_NTNB: SPREAD,
}
_FEDERAL = {"LFT": SPREAD, "NTN-B": REAL_YIELD, "NTN-C": REAL_YIELD, "LTN": YIELD, "NTN-F": YIELD}


def unit_of(
    terms: AssetTerms | None, measure: str, previous: Decimal | None = None, day: date | None = None
) -> Unit:
    if measure == "volatility":
        return VOLATILITY
    if measure == "pu":
        # A foreign bond is quoted in % of its face value.
        face = terms.face if terms and terms.product != "TITULO_EXTERIOR" else None
        # Amortisation and years of accrual take a PU far from the face value.
        low, high = (face / 5, face * 10) if face else (Decimal(0), Decimal(10**9))
        return Unit("PU", low, high, (previous or 0) * PU_STEP)
    if terms is None:
        return UNKNOWN
    paid = paid_on(terms, day or timezone.localdate())
    if paid.index in DAILY_INDEXES:
        return SPREAD if paid.rate else PERCENT
    if paid.index in MONTHLY_INDEXES:
        return REAL_YIELD
    if paid.index == "PRE":
        return SPREAD if terms.over_curve else YIELD
    return _FEDERAL.get(terms.product, UNKNOWN)


def doubt(
    terms: AssetTerms | None, measure: str, value: Decimal, previous: Decimal | None = None
) -> Message | None:
    """A value close to the previous one is believed, however unusual."""
    unit = unit_of(terms, measure, previous)
    least = least_quoted(terms, timezone.localdate()) if measure == "rate" else 0
    return _fraction(unit, value, previous, least) or _doubt(unit, value, previous)


def issuer_doubt(unit: str, value: Decimal, previous: Decimal | None = None) -> Message | None:
    """`doubt` for a quote of an issuer, whose unit is a `QuotedIn`."""
    # Tax-exempt paper does trade level with its NTN-B.
    least = LEAST_RATE if unit == QuotedIn.SPREAD else 0
    own = QUOTED_IN[unit]
    return _fraction(own, value, previous, least) or _doubt(own, value, previous)


def sides_doubt(bid: Decimal | None, ask: Decimal | None) -> Message | None:
    """One mistyped side would move the mid by half of the mistake."""
    if bid is None or ask is None:
        return None
    step = PERCENT.step if min(bid, ask) >= PERCENT.low else HALF
    if abs(bid - ask) <= 2 * step:
        return None
    return msg("The bid, %(bid)s, is far from the ask, %(ask)s.", bid=bid, ask=ask)


def _fraction(
    unit: Unit, value: Decimal, previous: Decimal | None, least: Decimal | int
) -> Message | None:
    """A spread may be zero, so its usual range lets 0,0125 pass for 1,25."""
    is_new = previous is None or previous > 2 * least
    return like_a_fraction(value) if is_new and unit.low <= 0 < value < least else None


def _doubt(unit: Unit, value: Decimal, previous: Decimal | None) -> Message | None:
    if previous is not None and abs(value - previous) <= unit.step:
        return None
    if not unit.low <= value <= unit.high:
        return msg(
            "Is %(value)s in the right unit? Expected here: %(unit)s, from %(low)s to %(high)s.",
            value=value,
            unit=Message(unit.label),
            low=Decimal(unit.low),
            high=Decimal(unit.high),
        )
    if previous is None:
        return None
    return msg(
        "%(value)s is far from the previous figure, %(previous)s.", value=value, previous=previous
    )
