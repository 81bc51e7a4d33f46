from typing import Any

from django import template

from mam.demo import people

register = template.Library()


@register.inclusion_tag("demo/logins.html", takes_context=True)
def demo_logins(context: template.Context) -> dict[str, Any]:
    if not context["installation"].is_demo:
        return {}
    return {"people": people.logins(), "password": people.PASSWORD, "next": context.get("next", "")}
