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
    REPO = "repo"


CLASS_LABELS = {
    AssetClass.FEDERAL: noop("Federal bonds"),
    AssetClass.DEBENTURE: noop("Debentures"),
    AssetClass.BANK: noop("Bank paper"),
    AssetClass.OTHER_CREDIT: noop("Other credit"),
    AssetClass.REPO: noop("Repos"),
}


class Family(StrEnum):
    """Paper that shares a spread curve."""

    BANK_SENIOR = "bank_senior"
    BANK_SUBORDINATED = "bank_subordinated"
    DPGE = "dpge"
    CORPORATE = "corporate"
    REAL_ESTATE = "real_estate"
    AGRIBUSINESS = "agribusiness"
    FIDC_SENIOR = "fidc_senior"


FAMILY_LABELS = {
    Family.BANK_SENIOR: noop("Bank senior"),
    Family.BANK_SUBORDINATED: noop("Bank subordinated"),
    Family.DPGE: "DPGE",
    Family.CORPORATE: noop("Corporate"),
    Family.REAL_ESTATE: noop("Real estate"),
    Family.AGRIBUSINESS: noop("Agribusiness"),
    Family.FIDC_SENIOR: noop("FIDC senior"),
}


@dataclass(frozen=True)
class Product:
    code: str
    label: str
    asset_class: AssetClass
    # The engine's formula.
    method: str = "CREDIT"
    family: Family | None = None


def _federal(code: str) -> Product:
    return Product(code, code, AssetClass.FEDERAL, method=code)


def _credit(asset_class: AssetClass, family: Family, codes: str) -> list[Product]:
    return [Product(code, code, asset_class, family=family) for code in codes.split()]


PRODUCTS = {
    product.code: product
    for product in (
        *map(_federal, ("LTN", "NTN-F", "LFT", "NTN-B", "NTN-C")),
        Product("DEBENTURE", noop("Debenture"), AssetClass.DEBENTURE, family=Family.CORPORATE),
        *_credit(AssetClass.BANK, Family.BANK_SENIOR, "CDB RDB LF LC LCI LIG LH LAM"),
        *_credit(AssetClass.BANK, Family.BANK_SUBORDINATED, "LFS LFSN LFSC"),
        *_credit(AssetClass.BANK, Family.DPGE, "DPGE"),
        *_credit(AssetClass.BANK, Family.AGRIBUSINESS, "LCA"),
        *_credit(AssetClass.OTHER_CREDIT, Family.CORPORATE, "NC NP CCB CCCB CCE"),
        *_credit(AssetClass.OTHER_CREDIT, Family.REAL_ESTATE, "CCI CRI"),
        *_credit(AssetClass.OTHER_CREDIT, Family.AGRIBUSINESS, "CRA CDCA CPR"),
        Product("COMPROMISSADA", noop("Repo"), AssetClass.REPO, family=Family.BANK_SENIOR),
    )
}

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
PRODUCT_SPELLINGS = {
    "DEB": "DEBENTURE",
    "DEBENTURES": "DEBENTURE",
    "LETRA FINANCEIRA": "LF",
    "LETRA FINANCEIRA SUBORDINADA": "LFS",
    "LETRA DE CAMBIO": "LC",
    "NOTA COMERCIAL": "NC",
    "NOTA PROMISSORIA": "NP",
    "CPR-F": "CPR",
    "REPO": "COMPROMISSADA",
    "OPERACAO COMPROMISSADA": "COMPROMISSADA",
}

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
