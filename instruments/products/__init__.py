"""The table of products, gathered from this package's modules.

Each gives its `PRODUCTS`, and may give other `SPELLINGS` of their codes. `ORDER` places it in
lists and in the template's columns; a module without one comes last.
"""

import math
import re
from datetime import date

from instruments.products.base import (
    CLASS_LABELS,
    FAMILY_LABELS,
    AssetClass,
    Detail,
    Family,
    Product,
    Shape,
)
from mam.core.discovery import load_modules
from mam.core.parsing import ParseError, parse_date

__all__ = ["CLASS_LABELS", "FAMILY_LABELS", "AssetClass", "Detail", "Family", "Product", "Shape"]

_TABLES = sorted(
    (module for module in load_modules(__name__) if hasattr(module, "PRODUCTS")),
    key=lambda module: getattr(module, "ORDER", math.inf),
)
PRODUCTS: dict[str, Product] = {p.code: p for table in _TABLES for p in table.PRODUCTS}
DETAILS = {d.name: d for p in PRODUCTS.values() if p.shape for d in p.shape.details}

DAILY_INDEXES = ("CDI", "SELIC")
PRICE_INDEXES = ("IPCA", "IGPM", "IGPDI", "INPC", "INCC", "IPC")
MONTHLY_INDEXES = (*PRICE_INDEXES, "TR")
CURRENCIES = ("USD", "EUR", "JPY", "GBP", "CHF")
INDEXES = ("PRE", *DAILY_INDEXES, *MONTHLY_INDEXES, *CURRENCIES)

# Other names that registers use.
INDEX_SPELLINGS = {
    "DI": "CDI",
    "PREFIXADO": "PRE",
    "IPC-FIPE": "IPC",
    "DOLAR": "USD",
    "PTAX": "USD",
    "EURO": "EUR",
}
PRODUCT_SPELLINGS: dict[str, str] = {
    name: code for table in _TABLES for name, code in getattr(table, "SPELLINGS", {}).items()
}

_FEDERAL_BY_LETTERS = {
    re.sub(r"\W", "", code): code
    for code, product in PRODUCTS.items()
    if product.asset_class is AssetClass.FEDERAL and not product.shape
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
