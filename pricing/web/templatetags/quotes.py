"""Labels for the quote pages."""

from django import template

from marketdata.models import Measure

register = template.Library()


@register.filter
def measure_label(measure: str) -> str:
    return str(Measure(measure).label)
