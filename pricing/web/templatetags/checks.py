"""Lets the pages of prices and runs show what the checks found."""

from typing import Any

from django import template
from django.template.context import Context

from mam.core.roles import STAFF
from pricing.analysis.price_changes import PART_LABELS, Change, price_changes
from pricing.checks import selectors
from pricing.checks.groups import Section
from pricing.checks.review import review_of
from pricing.models import Price, Run
from pricing.models.selectors import prices_for

register = template.Library()


@register.filter
def open_count(run: Run) -> int:
    """Like the other counts, of causes. Paper that no fund holds is left out."""
    return review_of(run).count(Section.HOLDING, Section.SMALL)


@register.filter
def holding_count(run: Run) -> int:
    return review_of(run).count(Section.HOLDING)


@register.filter
def small_count(run: Run) -> int:
    return review_of(run).count(Section.SMALL)


@register.filter
def resolved_count(run: Run) -> int:
    return review_of(run).count(Section.RESOLVED)


@register.simple_tag(takes_context=True)
def price_change(context: Context, price: Price) -> Change | None:
    """None for whoever may not see the price before, which the change would give away."""
    seen = prices_for(context["request"].user)
    if not seen.filter(run=price.run.inputs["previous_run"] or 0, asset=price.asset_id).exists():
        return None
    return price_changes(price.run, [price.asset_id]).get(price.asset_id)


@register.inclusion_tag("checks/parts/price.html", takes_context=True)
def price_checks(context: Context, price: Price, change: Change | None) -> dict[str, Any]:
    findings = selectors.with_state(price.run.findings.filter(asset=price.asset_id))
    parts = change._asdict() if change and change.is_split else {}
    return {
        "change": change,
        "parts": [(PART_LABELS[name], part) for name, part in parts.items() if part],
        "findings": findings if context["request"].user.reads_as(STAFF) else (),
    }
