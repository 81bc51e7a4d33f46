"""What a spread curve's evidence shows, wherever its policy is printed."""

from typing import Any

from django import template

from pricing.models import Policy
from pricing.policies import curve_evidence as evidence
from pricing.policies.kinds.spread_curve import SpreadCurve

register = template.Library()


@register.simple_tag
def curve_evidence(policy: Policy) -> dict[str, Any]:
    vertices = SpreadCurve.model_validate(policy.data).vertices
    adjustments = evidence.adjustments_of(policy.evidence, vertices)
    return evidence.summary_of(policy.evidence) | {"adjustments": adjustments}
