"""Filters and tags that every template has without loading them."""

from typing import Any

from django import template
from django.template.context import Context
from django.urls import reverse
from django.utils.html import format_html
from django.utils.safestring import SafeString
from django.utils.translation import gettext

from mam.core import wording
from mam.core.web.access import may_open

register = template.Library()
register.filter("say", wording.say)
register.filter("cnpj", wording.cnpj)


@register.filter
def number(value: Any, places: int | None = None) -> str:
    return wording.number(None if value == "" else value, places)


@register.filter
def pu(value: Any) -> str:
    return wording.pu(None if value == "" else value)


@register.filter
def money(value: Any) -> str:
    return number(value, 2)


@register.filter
def day(value: Any) -> str:
    return wording.day(value or None)


@register.simple_tag
def badge(label: Any, tone: str = "neutral") -> SafeString:
    """A status in words. `tone` is good, warn, bad, info or neutral."""
    return format_html('<span class="badge {}">{}</span>', tone, label)


@register.simple_tag(takes_context=True)
def allowed_url(context: Context, name: str, *args: Any) -> str:
    """A page's address, or nothing if this person may not open it."""
    url = reverse(name, args=args)
    return url if may_open(context["request"].user, url) else ""


@register.simple_tag(takes_context=True)
def link(context: Context, target: Any, label: Any = None) -> SafeString:
    """A link to a record or an address, or plain text for someone who may not open it."""
    if not target:
        return format_html("{}", label or wording.NOTHING)
    url = target if isinstance(target, str) else target.get_absolute_url()
    if may_open(context["request"].user, url):
        return format_html('<a href="{}">{}</a>', url, label or target)
    return format_html("{}", label or target)


@register.simple_tag(takes_context=True)
def history_link(context: Context, record: Any) -> SafeString:
    """A button to all that the trail has about a record, for those who may read the trail."""
    url = allowed_url(context, "trail:history", record._meta.label_lower, record.pk)
    if not url:
        return SafeString("")
    return format_html('<a class="button" href="{}">{}</a>', url, gettext("History"))
