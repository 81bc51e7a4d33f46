"""The families in which brokers quote a party's paper.

They are the spread curves' families, except that paper which trades at another level stands
apart: tax-exempt from taxed, and additional capital from other subordinated paper.
"""

from typing import NamedTuple

from instruments.models import AssetTerms
from instruments.products import PRODUCTS, AssetClass, Family
from instruments.products.base import FAMILY_LABELS
from mam.core.messages import Message, noop

BANK_EXEMPT, ADDITIONAL_CAPITAL = "bank_exempt", "additional_capital"
CORPORATE_EXEMPT, REAL_ESTATE_TAXED = "corporate_exempt", "real_estate_taxed"


class QuotedFamily(NamedTuple):
    # As the templates spell it.
    name: str
    # What a rate that names no product is taken to be about.
    product: str
    # Blank where it is that of the curves' family.
    label: str = ""

    @property
    def curves(self) -> Family:
        """The family of the spread curves for which its quotes are evidence."""
        family = PRODUCTS[self.product].family
        assert family
        return family


QUOTED_FAMILIES: dict[str, QuotedFamily] = {
    Family.BANK_SENIOR: QuotedFamily("senior", "CDB"),
    BANK_EXEMPT: QuotedFamily("isento", "LCI", noop("Bank tax-exempt")),
    Family.BANK_SUBORDINATED: QuotedFamily("subordinada", "LFSN"),
    ADDITIONAL_CAPITAL: QuotedFamily("complementar", "LFSC", noop("Bank additional capital")),
    Family.DPGE: QuotedFamily("dpge", "DPGE"),
    Family.CORPORATE: QuotedFamily("corporativo", "DEBENTURE"),
    CORPORATE_EXEMPT: QuotedFamily("incentivada", "DEBENTURE", noop("Corporate tax-exempt")),
    Family.REAL_ESTATE: QuotedFamily("imobiliario", "CRI"),
    REAL_ESTATE_TAXED: QuotedFamily("cci", "CCI", "CCI"),
    Family.AGRIBUSINESS: QuotedFamily("agronegocio", "CRA"),
    Family.FIDC_SENIOR: QuotedFamily("fidc senior", "FIDC_SENIOR"),
}
# By the curves' family and whether the paper is tax-exempt.
_APART = {
    (Family.BANK_SENIOR, True): BANK_EXEMPT,
    (Family.CORPORATE, True): CORPORATE_EXEMPT,
    (Family.REAL_ESTATE, False): REAL_ESTATE_TAXED,
}


def quoted_family(terms: AssetTerms) -> str:
    """Blank for what no quote of a party prices. A repo pays the rate of its collateral."""
    if (family := terms.family) is None or PRODUCTS[terms.product].asset_class is AssetClass.REPO:
        return ""
    if terms.product == QUOTED_FAMILIES[ADDITIONAL_CAPITAL].product:
        return ADDITIONAL_CAPITAL
    return _APART.get((family, terms.is_exempt), family.value)


def family_label(family: str) -> Message:
    return Message(QUOTED_FAMILIES[family].label or FAMILY_LABELS[Family(family)])
