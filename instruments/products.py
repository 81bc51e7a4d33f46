"""The table of products. A new product is a row here."""

import re
from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from mam.core.messages import noop
from mam.core.parsing import ParseError, parse_date


class AssetClass(StrEnum):
    """What the methodology chooses sources for."""

    FEDERAL = "federal"
    DEBENTURE = "debenture"
    BANK = "bank"
    OTHER_CREDIT = "other_credit"


@dataclass(frozen=True)
class Product:
    code: str
    label: str
    asset_class: AssetClass
    # The engine's formula.
    method: str = "CREDIT"


def _federal(code: str) -> Product:
    return Product(code, code, AssetClass.FEDERAL, method=code)


PRODUCTS = {
    product.code: product
    for product in (
        *map(_federal, ("LTN", "NTN-F", "LFT", "NTN-B", "NTN-C")),
        Product("DEBENTURE", noop("Debenture"), AssetClass.DEBENTURE),
        Product("CDB", "CDB", AssetClass.BANK),
        Product("LF", "LF", AssetClass.BANK),
        Product("CRI", "CRI", AssetClass.OTHER_CREDIT),
        Product("CRA", "CRA", AssetClass.OTHER_CREDIT),
    )
}

DAILY_INDEXES = ("CDI", "SELIC")
MONTHLY_INDEXES = ("IPCA", "IGPM")
INDEXES = ("PRE", *DAILY_INDEXES, *MONTHLY_INDEXES)

_FEDERAL_BY_LETTERS = {
    re.sub(r"\W", "", code): code
    for code, product in PRODUCTS.items()
    if product.asset_class is AssetClass.FEDERAL
}


def federal_code(product: str, maturity: date) -> str:
    return f"{product} {maturity.isoformat()}"


def parse_federal(code: str) -> tuple[str, date] | None:
    """The product and maturity in a code such as `NTN-B 2035-05-15` or `ntnb 15/05/2035`."""
    name, _, maturity = code.strip().rpartition(" ")
    product = _FEDERAL_BY_LETTERS.get(re.sub(r"\W", "", name).upper())
    try:
        return (product, parse_date(maturity)) if product else None
    except ParseError:
        return None


def normal_code(code: str) -> str:
    """The one spelling under which an asset is registered."""
    code = " ".join(code.upper().split())
    federal = parse_federal(code)
    return federal_code(*federal) if federal else code
