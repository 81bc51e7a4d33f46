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
from mam.core.parsing import ParseError, parse_cnpj, parse_date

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

_CNPJ = re.compile(
    # Digits in a CNPJ's groups, with any marks between them or none.
    r"[0-9]{2}[ ./-]*[0-9]{3}[ ./-]*[0-9]{3}[ ./-]*[0-9]{4}[ ./-]*[0-9]{2}"
    # With letters, or short of its first zero, only the slash tells it from any other code.
    r"|[0-9A-Z]{1,2}\.?[0-9A-Z]{3}\.?[0-9A-Z]{3}/[0-9A-Z]{4}-?[0-9]{2}|[0-9A-Z]{12}[0-9]{2}"
    # A head office's, as a fund's is, whose leading zeros a spreadsheet dropped.
    r"|[1-9][0-9]{3,6}0001[0-9]{2}"
)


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


def cnpj_in(code: str) -> str:
    """The 14 characters of the CNPJ that an upper-case code is, or "" if it is none."""
    try:
        return parse_cnpj(code) if _CNPJ.fullmatch(code) else ""
    except ParseError:
        return ""


def normal_code(code: str) -> str:
    """The one spelling under which an asset is registered."""
    code = " ".join(code.upper().split())
    federal = parse_federal(code)
    return federal_code(*federal) if federal else cnpj_in(code) or code
