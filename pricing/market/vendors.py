"""The vendors' prices of a day that a second analyst has accepted."""

import re
from collections import defaultdict

from mam.core.messages import msg
from mam.core.parsing import fold
from marketdata.models import VendorCheck, VendorPrice
from marketdata.quotes.selectors import Checked, vendor_prices
from pricing.market.answers import NoAnswer
from pricing.market.inputs import Inputs


def vendor_check_of(
    inputs: Inputs, code: str, *measures: str, vendor: str = ""
) -> VendorCheck | NoAnswer:
    """The check of the best accepted price that has one of `measures`. It leads to `.price`."""
    offers = [
        offer
        for offer in inputs.derived(_offers).get(code, ())
        if any(getattr(offer.price, measure) is not None for measure in measures)
        and (not vendor or offer.price.vendor == fold(vendor))
    ]
    for price, check in offers:
        if check and check.accepted:
            check.price = price
            return check
    if any(offer.check is None for offer in offers):
        return NoAnswer(msg("A vendor's price awaits a second analyst's check."), "vendor_check")
    if offers:
        return NoAnswer(msg("The vendor's price was rejected at its check."), "vendor")
    return NoAnswer(msg("No vendor has a price for it on %(day)s.", day=inputs.day), "vendor")


def _offers(inputs: Inputs) -> dict[str, list[Checked]]:
    """By code, in the methodology's order of vendors. Among equals, the last entered is first."""
    names = [fold(name) for name in re.split("[,;]", inputs.methodology.vendor_order)]
    order = [name for name in names if name]

    def place(offer: Checked) -> int:
        return next((n for n, name in enumerate(order) if name in offer.price.vendor), len(order))

    entered = vendor_prices(inputs.snapshot, VendorPrice.objects.filter(day=inputs.day))
    offers = defaultdict(list)
    for offer in sorted(entered, key=lambda one: (place(one), -one.price.pk)):
        offers[inputs.merges.code(offer.price.code)].append(offer)
    return offers
