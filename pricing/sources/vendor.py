"""A vendor's rate or PU of the day, once a second analyst has checked it."""

from collections import defaultdict
from typing import Any

from mam.core.messages import msg, noop
from marketdata.models import VendorCheck, VendorPrice
from marketdata.quotes.selectors import Checked, vendor_prices
from pricing.inputs import Inputs, Paper
from pricing.models import Price
from pricing.sources.base import FIXED_INCOME, Answer, Passed, Source, register


def vendor_check_of(inputs: Inputs, code: str, *measures: str) -> VendorCheck | Passed:
    """The check of the last accepted price that has one of `measures`. It leads to `.price`."""
    offers = [
        offer
        for offer in inputs.derived(_offers).get(code, ())
        if any(getattr(offer.price, measure) is not None for measure in measures)
    ]
    for price, check in reversed(offers):
        if check and check.accepted:
            check.price = price
            return check
    if any(offer.check is None for offer in offers):
        return Passed(msg("A vendor's price awaits a second analyst's check."), "vendor_check")
    if offers:
        return Passed(msg("The vendor's price was rejected at its check."), "vendor")
    return Passed(msg("No vendor has a price for it on %(day)s.", day=inputs.day), "vendor")


def _offers(inputs: Inputs) -> dict[str, list[Checked]]:
    offers = defaultdict(list)
    for offer in vendor_prices(inputs.snapshot, VendorPrice.objects.filter(day=inputs.day)):
        offers[offer.price.code].append(offer)
    return offers


@register
class Vendor(Source):
    key = "vendor"
    fonte = "fornecedor"
    label = noop("Vendor's price")
    description = noop(
        "A vendor's rate or PU of the day, checked by an analyst other than the one who entered it."
    )
    classes = FIXED_INCOME
    is_publisher = True

    def answer(self, paper: Paper, inputs: Inputs) -> Answer | Passed:
        check = vendor_check_of(inputs, paper.code, "rate", "pu")
        if isinstance(check, Passed):
            return check
        return Answer(inputs.day, check.price.pu, check.price.rate, evidence={"check": check.pk})

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        return {"check": VendorCheck.objects.get(pk=(price.evidence or {})["check"])}
