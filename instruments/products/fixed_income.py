"""Federal bonds and private credit."""

from instruments.products.base import AssetClass, Family, Product
from mam.core.messages import noop


def _federal(code: str) -> Product:
    return Product(code, code, AssetClass.FEDERAL, method=code)


def _credit(asset_class: AssetClass, family: Family, codes: str) -> list[Product]:
    return [Product(code, code, asset_class, family=family) for code in codes.split()]


ORDER = 10
PRODUCTS = (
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

# Free of income tax for individuals by their nature. A debenture is so only under Law 12.431.
EXEMPT_PRODUCTS = frozenset(("LCI", "LCA", "LIG", "LH", "CRI", "CRA", "CDCA", "CPR"))

# These may have no maturity. For any other product, a blank one is a slip.
PERPETUAL_PRODUCTS = ("LFSC",)

SPELLINGS = {
    "DEB": "DEBENTURE",
    "DEBENTURES": "DEBENTURE",
    "DPGE2": "DPGE",
    "DPGE II": "DPGE",
    "LETRA FINANCEIRA": "LF",
    "LETRA FINANCEIRA SUBORDINADA": "LFS",
    "LETRA DE CAMBIO": "LC",
    "NOTA COMERCIAL": "NC",
    "NOTA PROMISSORIA": "NP",
    "CPR-F": "CPR",
    "REPO": "COMPROMISSADA",
    "OPERACAO COMPROMISSADA": "COMPROMISSADA",
}
