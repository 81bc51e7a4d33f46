"""Lets the register's pages show prices without importing this package."""

from typing import Any

from django import template
from django.template.context import Context
from django.utils.translation import gettext

from instruments.models import Asset, Fund
from instruments.party_names import PartyNames
from mam.core.batches import CURRENT
from mam.core.models import User
from mam.core.web.access import may_open
from mam.core.wording import NOTHING
from marketdata.models import PublishedPrice
from pricing import engine
from pricing.analysis import cash_flows, idle_decisions
from pricing.models import FundValue, Price, Run, selectors
from pricing.models.standing import Standing
from pricing.sources import all_sources
from pricing.web import asset_timeline
from pricing.web.remedies import REMEDIES

register = template.Library()
register.simple_tag(idle_decisions.methodology_wanted)
RECENT_DAYS = 5


@register.simple_tag(takes_context=True)
def price_history(context: Context, asset: Asset) -> list[Price]:
    return list(selectors.prices_of(asset, context["request"].user)[:RECENT_DAYS])


@register.simple_tag
def cash_flows_of(asset: Asset, viewer: User | None = None) -> cash_flows.Preview | None:
    return cash_flows.preview(asset.terms, asset, selectors.default_day(viewer) if viewer else None)


@register.simple_tag
def published_debtor(asset: Asset) -> str:
    """Whom ANBIMA names, where the terms name nobody. It is spelt as registered, if it is."""
    terms = asset.terms
    if terms is None or terms.debtor_id or terms.product not in ("CRI", "CRA"):
        return ""
    rows = CURRENT.filter(PublishedPrice.objects.filter(code=asset.code).exclude(debtor_name=""))
    name = rows.order_by("day", "batch_id").values_list("debtor_name", flat=True).last()
    party = PartyNames().match([name]).get(name) if name else None
    if party and party.pk == terms.issuer_id:
        return ""
    return party.name if party else name or ""


@register.simple_tag(takes_context=True)
def life_of(
    context: Context, asset: Asset, events: asset_timeline.Listed, flows: cash_flows.Preview | None
) -> list[asset_timeline.Moment]:
    return asset_timeline.moments_of(asset, context["request"].user, events, flows)


register.filter(asset_timeline.takes_corporate_actions)


@register.simple_tag(takes_context=True)
def value_history(context: Context, fund: Fund) -> list[FundValue]:
    return list(selectors.values_of(fund, context["request"].user)[:RECENT_DAYS])


@register.filter
def out_badge(row: Any) -> tuple[str, str]:
    """For a row of `prices_for` or `values_for`."""
    return Standing.of_row(row).badge


@register.inclusion_tag("pricing/parts/standing.html")
def standing_badge(row: Any) -> dict[str, Standing]:
    """Of a run, a fund's value, or a row of `prices_for`."""
    if isinstance(row, Run):
        return {"standing": Standing.of_run(row)}
    return {"standing": (Standing.of_row if hasattr(row, "run_day") else Standing.of_value)(row)}


@register.filter
def source_label(source: str) -> str:
    return gettext(all_sources()[source].label) if source else NOTHING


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


@register.simple_tag(takes_context=True)
def remedy(context: Context, need: str, asset: Asset) -> tuple[str, str] | None:
    """The label and address of the page that supplies `need`, if this person may open it."""
    if need not in REMEDIES or (REMEDIES[need].of_asset and not asset):
        return None
    url = REMEDIES[need].address(asset)
    return (gettext(REMEDIES[need].label), url) if may_open(context["request"].user, url) else None
