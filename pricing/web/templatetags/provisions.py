"""Lets the pages of prices and funds show provisions."""

from typing import Any

from django import template
from django.template.context import Context

from instruments.models import Asset
from mam.core.rounding import truncate
from pricing.analysis.exposure import exposures
from pricing.market.defaults.cases import cases_on
from pricing.market.inputs import Inputs
from pricing.models import FundValue, Policy, Price
from pricing.models.selectors import values_for
from pricing.sources.distress import arrears_worth
from pricing.valuation.provisions.holdings import LADDER, provided_in, ruling_for

register = template.Library()


@register.inclusion_tag("provisions/parts/price.html", takes_context=True)
def price_provision(context: Context, price: Price) -> dict[str, Any]:
    inputs = Inputs.of_run(price.run)
    ruling = ruling_for(inputs, None, price.asset_id)
    case = cases_on(inputs).get(price.asset_id)
    seen = values_for(context["request"].user).filter(run=price.run, provisions__isnull=False)
    ids = {v.pk for v in seen if any(row.asset_id == price.asset_id for row in provided_in(v))}
    funds = (
        [one for one in exposures(price.run, price.asset_id) if one.value.pk in ids] if ids else []
    )
    found = {
        "request": context["request"],
        "price": price,
        "ruling": ruling,
        "case": case if case and case.is_open else None,
        "exposures": funds,
        "arrears": arrears_worth(inputs, price.asset_id),
    }
    if ruling and price.pu is not None:
        provision = truncate(price.pu * ruling.percent / 100, 6)
        found |= {
            "provision": provision,
            "net": price.pu - provision,
            "policy": Policy.objects.filter(pk=ruling.policy_id or 0).first(),
            "may_count_twice": ruling.basis == LADDER and not (case and price.pu == case.unpaid),
        }
    return found


@register.inclusion_tag("provisions/parts/fund.html", takes_context=True)
def fund_provisions(context: Context, value: FundValue) -> dict[str, Any]:
    rows = provided_in(value)
    assets = Asset.objects.in_bulk({row.asset_id for row in rows})
    return {"request": context["request"], "rows": [(assets[row.asset_id], row) for row in rows]}
