"""An asset's cash flows for a page, whether or not its terms are saved."""

from datetime import date
from typing import NamedTuple

from django.utils import timezone

from instruments.models import Asset, AssetTerms
from instruments.products import PRODUCTS
from instruments.selectors import in_force
from pricing import engine
from pricing.market.inputs import Inputs
from pricing.market.papers import contract_of
from pricing.models import selectors


class Preview(NamedTuple):
    day: date
    outline: engine.Outline


def preview(terms: AssetTerms | None, asset: Asset | None) -> Preview | None:
    """Private credit only, on the latest priced day, which is the likeliest to have a curve."""
    if terms is None or PRODUCTS[terms.product].method != engine.CREDIT:
        return None
    contract = contract_of("", terms, in_force(asset.schedules.all()) if asset else None)
    if contract is None:
        return None
    run = selectors.run_of(None)
    day = run.day if run else timezone.localdate()
    return Preview(day, engine.outline(contract, Inputs.current(day).market))
