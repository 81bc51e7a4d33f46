"""A vendor's rate or PU of the day, once a second analyst has checked it."""

from typing import Any

from instruments.products import AssetClass
from mam.core.messages import noop
from marketdata.models import VendorCheck
from pricing.market.answers import Answer, NoAnswer
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.reads import VENDORS
from pricing.market.vendors import vendor_check_of
from pricing.models import Price
from pricing.sources.base import Source, register

# Their prices are in their own currency, and `foreign_close` converts them.
_CONVERTED = {AssetClass.FOREIGN, AssetClass.OTHER}


@register
class Vendor(Source):
    key = "vendor"
    fonte = "fornecedor"
    label = noop("Vendor's price")
    description = noop(
        "A vendor's rate or PU of the day, checked by an analyst other than the one who entered it."
    )
    classes = tuple(one for one in AssetClass if one not in _CONVERTED)
    is_publisher = True
    is_quote = True
    remedy = "vendor"
    reads = VENDORS

    def answer(self, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        # Only fixed income has a formula that turns a rate into a PU.
        measures = ("rate", "pu") if paper.contract else ("pu",)
        check = vendor_check_of(inputs, paper.code, *measures)
        if isinstance(check, NoAnswer):
            return check
        rate = check.price.rate if paper.contract else None
        return Answer(inputs.day, check.price.pu, rate, evidence={"check": check.pk})

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        return {"check": VendorCheck.objects.get(pk=(price.evidence or {})["check"])}
