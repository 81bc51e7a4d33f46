from typing import Any

from django import template

from pricing.models import Policy
from pricing.policies.kinds.regression import Regression

register = template.Library()


@register.filter
def regression_rows(policy: Policy) -> list[Any]:
    return Regression.model_validate(policy.data).rows(policy.evidence.get("sample", []))
