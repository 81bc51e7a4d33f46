"""The keys by which exceptions with one cause become one decision, and causes in words."""

from decimal import Decimal
from math import log10
from typing import Any

from mam.core.messages import Message, msg

POSITIONS = "file:positions"
MARKS = "missing:marks"
BALANCES = "file:balances"
# In powers of ten: about a quarter more or less.
_NEAR_A_POWER = 0.1


def of_issuer(price: Any) -> str:
    """Of whoever must pay a `Checked`. Paper that names nobody stands alone."""
    return f"issuer:{price.issuer_id}" if price.issuer_id else of_asset(price)


def of_asset(price: Any) -> str:
    return f"asset:{price.asset_id}"


def of_file(source: str, price: Any) -> str:
    """A source has a file for each class of asset."""
    return f"file:{source}_{price.asset_class.value if price.asset_class else ''}".rstrip("_")


def of_missing_file(price: Any) -> str:
    return of_file("missing", price)


def of_lack(price: Any) -> str:
    """Of a price that could not be worked out. One import mends all that lack a shared input."""
    if price.need == "file":
        return of_missing_file(price)
    return f"missing:{price.need}" if price.need in ("curve", "index") else of_issuer(price)


def of_market(price: Any) -> str:
    return f"market:{price.asset_class.value if price.asset_class else ''}"


def of_fund(fund_id: int) -> str:
    return f"fund:{fund_id}"


def of_master(fund_id: int) -> str:
    return f"master:{fund_id}"


def of_curve(name: str) -> str:
    return f"curve:{name}"


def of_index(name: str) -> str:
    return f"index:{name}"


def slip(given: Decimal, expected: Decimal) -> Message | None:
    """The likely cause, where one figure is about 10, 100 or 1,000 times the other."""
    if not given or not expected:
        return None
    places = log10(abs(given / expected))
    if not round(places) or abs(places - round(places)) > _NEAR_A_POWER:
        return None
    if round(places) == -2:
        return msg("A fraction typed for a percentage.")
    return msg("A slipped decimal point.")
