"""Lets the register's pages show an asset's or a fund's chart."""

from django import template
from django.template.context import Context

from instruments.models import Asset, Fund
from pricing.web.history_charts import DEFAULT_MONTHS, AssetTimeline, FundTimeline, Timeline

register = template.Library()


@register.simple_tag(takes_context=True)
def timeline_of(context: Context, subject: Asset | Fund) -> Timeline:
    kind = AssetTimeline if isinstance(subject, Asset) else FundTimeline
    return kind(subject, context["request"], DEFAULT_MONTHS)
