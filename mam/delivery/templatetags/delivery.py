from typing import Any

from django import template
from django.template.context import Context

from mam.core.roles import STAFF
from mam.delivery import selectors
from pricing.models import Publication

register = template.Library()


@register.inclusion_tag("delivery/parts/receipts.html", takes_context=True)
def receipts(context: Context, publication: Publication) -> dict[str, Any]:
    """Where a version went. Only staff see it, since a destination's name may be a client's."""
    request = context["request"]
    if not request.user.reads_as(STAFF):
        return {}
    rows = selectors.deliveries().filter(publication=publication)
    deliveries = list(rows.order_by("destination__name", "number"))
    return {
        "request": request,
        "publication": publication,
        "deliveries": deliveries,
        "is_under_way": any(one.is_under_way for one in deliveries),
        "has_destination": selectors.has_destination(),
    }
