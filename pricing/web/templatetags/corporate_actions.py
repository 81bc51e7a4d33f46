"""Lets an asset's page show its corporate actions, which the register knows nothing of."""

from django import template

from instruments.models import Asset
from instruments.products import PRODUCTS
from marketdata import selectors
from marketdata.corporate_actions import takes_actions
from marketdata.models import CorporateAction

register = template.Library()


@register.simple_tag
def corporate_actions_of(asset: Asset) -> list[CorporateAction] | None:
    """None for a kind of asset that has none."""
    if not (asset.terms and takes_actions(PRODUCTS[asset.terms.product])):
        return None
    return list(selectors.corporate_actions().filter(code=asset.code))
