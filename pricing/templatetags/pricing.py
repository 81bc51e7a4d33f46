"""Lets the register's pages show prices without importing this package."""

from django import template
from django.utils.translation import gettext

from instruments.models import Asset, Fund
from mam.core.wording import NOTHING
from pricing import engine, selectors
from pricing.models import FundValue, Price
from pricing.prices import SOURCE_LABELS

register = template.Library()
RECENT_DAYS = 5


@register.simple_tag
def price_history(asset: Asset) -> list[Price]:
    return list(selectors.prices_of(asset)[:RECENT_DAYS])


@register.simple_tag
def value_history(fund: Fund) -> list[FundValue]:
    return list(selectors.values_of(fund)[:RECENT_DAYS])


@register.filter
def source_label(source: str) -> str:
    return gettext(SOURCE_LABELS[source]) if source else NOTHING


@register.filter
def quote_label(contract: engine.Terms | None) -> str:
    """What a rate means for this paper."""
    if contract is None:
        return ""
    return {
        engine.QuoteForm.YIELD: gettext("Yield a year"),
        engine.QuoteForm.REAL_YIELD: gettext("Real yield a year"),
        engine.QuoteForm.SPREAD: gettext("Spread over the index"),
        engine.QuoteForm.PERCENT: gettext("Percentage of the index"),
    }[engine.quote_form(contract)]
