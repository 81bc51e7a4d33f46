"""Filters and tags that every template has without loading them."""

from collections.abc import Sequence
from html import escape
from typing import Any

from django import template
from django.db.models import Model
from django.forms.utils import flatatt
from django.template.base import render_value_in_context
from django.template.context import Context
from django.urls import resolve, reverse
from django.utils import timezone
from django.utils.html import format_html
from django.utils.safestring import SafeString, mark_safe
from django.utils.translation import gettext

from mam.core import visibility, wording
from mam.core.roles import Role
from mam.core.web.access import may_open, roles_of
from mam.core.web.cells import badge, cell_of

register = template.Library()
register.filter("say", wording.say)
# {% translate variable %} doubles a per cent sign, and then finds no translation.
register.filter("translated", lambda text: gettext(text) if text else "")
register.filter("cnpj", wording.cnpj)
register.simple_tag(badge)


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


@register.filter
def made_by_end(versions: Sequence[Any], viewer: Any) -> Sequence[Any]:
    """A record's versions, without those from after an auditor's period."""
    last = visibility.period_of(viewer)[1]
    return [version for version in versions if timezone.localdate(version.at) <= last]


@register.simple_tag(takes_context=True)
def allowed_url(context: Context, name: str, *args: Any) -> str:
    """A page's address, or nothing if this person may not open it."""
    url = reverse(name, args=args)
    return url if may_open(context["request"].user, url) else ""


@register.simple_tag(takes_context=True)
def link(context: Context, target: Any, label: Any = None) -> SafeString:
    """A link to a record or an address, or plain text for someone who may not open it.

    A record outside the person's scope is not even named.
    """
    if not target:
        return format_html("{}", label or wording.NOTHING)
    if isinstance(target, Model) and not visibility.if_visible(context["request"].user, target):
        return format_html('<span class="muted">{}</span>', gettext("not shown"))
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


@register.inclusion_tag("parts/next_steps.html", takes_context=True)
def next_steps(context: Context, steps: Sequence[tuple[Any, str]]) -> dict[str, Any]:
    """What fills an empty page, as (label, route name); or who can, if this person cannot."""
    links = [(label, reverse(name)) for label, name in steps]
    able = {role for _label, url in links for role in roles_of(resolve(url).func)}
    return {
        "links": [link for link in links if may_open(context["request"].user, link[1])],
        "roles": [role.label for role in Role if role in able],
    }


@register.inclusion_tag("parts/next_steps.html", takes_context=True)
def next_step(context: Context, label: Any, name: str) -> dict[str, Any]:
    return next_steps(context, [(label, name)])


@register.simple_tag(takes_context=True)
def table_rows(context: Context, table: Any) -> SafeString:
    """A page of a table, escaped as a template would do it and much faster."""
    columns = [(cell_of(column), column.attrs["td"].as_html()) for column in table.columns]
    lines = []
    for row in table.paginated_rows:
        cells = (
            f"<td {attributes}>{render_value_in_context(cell(row), context)}</td>"
            for cell, attributes in columns
        )
        lines.append(f"<tr>{''.join(cells)}</tr>")
    return mark_safe("\n".join(lines))


@register.simple_tag(takes_context=True)
def select_options(context: Context, optgroups: Sequence[tuple[Any, Any, int]]) -> SafeString:
    """What is inside a `<select>`, escaped as a template would do it and much faster."""

    def shown(label: Any) -> str:
        return escape(label) if type(label) is str else render_value_in_context(label, context)

    lines = []
    for group, options, _index in optgroups:
        if group:
            lines.append(f'\n  <optgroup label="{shown(group)}">')
        for option in options:
            value, attributes = escape(str(option["value"])), option["attrs"]
            rest = flatatt(attributes) if attributes else ""
            lines.append(f'\n  <option value="{value}"{rest}>{shown(option["label"])}</option>')
        if group:
            lines.append("\n  </optgroup>")
    return mark_safe("".join(lines))
