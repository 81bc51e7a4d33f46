from dataclasses import replace
from typing import Any

from django import template
from django.template.context import Context

from mam.core.roles import STAFF
from mam.core.web.access import may_open
from mam.onboarding.steps import Checklist
from pricing.models.published import publication_of

register = template.Library()


def _is_guided(context: Context) -> bool:
    if not context.get("menu") or context["installation"].is_demo:
        return False
    return bool(context["request"].user.has_role(STAFF))


@register.simple_tag(takes_context=True)
def before_first_day(context: Context) -> bool:
    return _is_guided(context) and not publication_of()


@register.inclusion_tag("onboarding/checklist.html", takes_context=True)
def checklist(context: Context) -> dict[str, Any]:
    """Nothing once every step is done. Each person gets only the buttons that they may press."""
    if not _is_guided(context):
        return {}
    user, state = context["request"].user, Checklist()
    steps = [
        replace(step, buttons=[one for one in step.buttons if may_open(user, one.url)])
        for step in state.steps()
    ]
    left = [step for step in steps if not step.done]
    if not left:
        return {}
    return {
        "steps": steps,
        "needed": [step for step in steps if not step.is_optional],
        "done": sum(step.done for step in steps if not step.is_optional),
        "optional_left": sum(step.is_optional for step in left),
        "next": next((step for step in left if state.may_take(user, step)), None),
        "day": state.day,
    }
