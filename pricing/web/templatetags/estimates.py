"""Names the evidence behind an estimate, and links to where it is kept."""

from datetime import date

from django import template
from django.urls import reverse
from django.utils.http import urlencode

from mam.core.messages import msg
from mam.core.wording import say
from pricing.engine.estimator import Kind

register = template.Library()
_LABELS = {
    Kind.ANBIMA: msg("ANBIMA's rate"),
    Kind.TRADE: msg("Trade"),
    Kind.QUOTE: msg("Quote"),
    Kind.ISSUE: msg("New issue"),
}


@register.filter
def evidence_label(kind: Kind) -> str:
    return say(_LABELS[kind])


@register.simple_tag
def evidence_url(kind: Kind, code: str, asset_id: int, day: date) -> str:
    """For staff. Blank for an issue, and for what is about a party and a term."""
    on = day.isoformat()
    if asset_id <= 0 or kind == Kind.ISSUE:
        return ""
    if kind == Kind.QUOTE:
        return f"{reverse('quotes:consensus', args=[asset_id])}?day={on}"
    if kind == Kind.ANBIMA:
        return f"{reverse('marketdata:published')}?{urlencode({'q': code, 'day': on})}"
    return f"{reverse('marketdata:trades')}?{urlencode({'q': code, 'since': on, 'until': on})}"
