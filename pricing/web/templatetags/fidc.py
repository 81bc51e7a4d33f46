"""A FIDC's lines on the valued portfolio's page."""

from django import template

from pricing.models import Policy
from pricing.policies.ladder_study import Study
from pricing.valuation.fidc.credits import parts_of

register = template.Library()
register.filter("fidc_parts", parts_of)


@register.filter
def ladder_study(policy: Policy) -> Study | None:
    return Study.kept_in(policy.evidence)
