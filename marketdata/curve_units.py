"""What the figures of each of B3's curves mean. Free of Django."""

from enum import StrEnum
from itertools import permutations

from instruments.products import CURRENCIES
from mam.core.messages import noop


class Unit(StrEnum):
    """Each value is a label to translate."""

    COMPOUND_252 = noop("Yearly rate, compounded on 252 du")
    LINEAR_360 = noop("Yearly rate, linear on 360 dc")
    PRICE = noop("Forward price or index points")


UNITS = {
    **dict.fromkeys(("PRE", "APR", "SLP", "DIC", "DIM", "TR", "TP", "TFP"), Unit.COMPOUND_252),
    **dict.fromkeys(("DOC", "DOL", "DCO", "DCL", "EUC", "YCL", "LIB"), Unit.LINEAR_360),
    **dict.fromkeys((f"CUPOM_{code}" for code in ("EUR", "GBP", "JPY", "CHF")), Unit.LINEAR_360),
    **dict.fromkeys(("PTX", "EUR", "JPY", "INP", "BRP"), Unit.PRICE),
}

# A vendor's forward prices of one currency in another, such as EURUSD.
PAIRS = frozenset(map("".join, permutations(CURRENCIES, 2)))

# Of the curves that discount something. The rest go by B3's code alone.
TITLES = {
    "PRE": noop("Fixed rate (DI × pré)"),
    "DIC": noop("IPCA coupon"),
    "DIM": noop("IGP-M coupon"),
    "TR": noop("TR coupon"),
    "DOC": noop("Clean dollar coupon"),
    "EUC": noop("Euro coupon"),
    "YCL": noop("Yen coupon"),
    "CUPOM_GBP": noop("Sterling coupon"),
    "CUPOM_CHF": noop("Swiss franc coupon"),
    "ETTJ_PRE": noop("ANBIMA's fixed-rate curve"),
    "ETTJ_IPCA": noop("ANBIMA's IPCA curve"),
}

# ANBIMA's curves of federal bonds, by the curve that each may stand in for.
ETTJ = {"PRE": "ETTJ_PRE", "DIC": "ETTJ_IPCA"}


def unit_of(name: str) -> Unit:
    """A curve of the user's own naming is a rate on 252 du."""
    return Unit.PRICE if name in PAIRS else UNITS.get(name, Unit.COMPOUND_252)
