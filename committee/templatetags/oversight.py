"""The cells of a period report, on its page and in its PDF."""

from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple
from urllib.parse import urlencode

from django import template
from django.template.context import Context
from django.utils.html import format_html
from django.utils.safestring import SafeString

from committee.oversight.tables import Figure, Link, Table, plain
from mam.core.web.access import may_open
from mam.core.wording import say

register = template.Library()


class Heading(NamedTuple):
    label: str
    css: str


@register.simple_tag(takes_context=True)
def address_of(context: Context, cell: Any) -> str:
    """What the cell opens. In the PDF there is no `rows_url`, and nothing opens."""
    if not (rows_url := context.get("rows_url")):
        return ""
    if isinstance(cell, Figure):
        query = {**context["period_query"], "table": cell.table}
        return f"{rows_url}?{urlencode(query | {f'is_{k}': v for k, v in cell.where.items()})}"
    is_open = isinstance(cell, Link) and may_open(context["request"].user, cell.url)
    return cell.url if is_open else ""


@register.simple_tag(takes_context=True)
def shown(context: Context, cell: Any) -> SafeString:
    url = address_of(context, cell) if plain(cell) is not None else ""
    text = say(plain(cell))
    return format_html('<a href="{}">{}</a>', url, text) if url else format_html("{}", text)


@register.inclusion_tag("oversight/parts/table.html", takes_context=True)
def report_table(context: Context, table: Table, rows: Any = None, most: int = 0) -> dict[str, Any]:
    """`rows`, or else the table's own. If they are cut after `most`, the total stays."""
    body = list(table.rows if rows is None else rows)
    total = [body.pop()] if table.has_total and body else []
    left_out = max(len(body) - most, 0) if most else 0
    body = body[: len(body) - left_out]
    styles = [_css([row[place] for row in body]) for place in range(len(table.columns))]

    def cells(row: Any) -> list[tuple[SafeString, str]]:
        return [(shown(context, cell), css) for cell, css in zip(row, styles, strict=True)]

    return {
        "headings": [*map(Heading, map(say, table.columns.values()), styles)],
        "rows": [cells(row) for row in body],
        "total": [cells(row) for row in total],
        "left_out": left_out,
    }


def _css(column: list[Any]) -> str:
    kinds = {type(plain(cell)) for cell in column}
    if kinds & {int, Decimal}:
        return "num"
    return "nowrap" if any(issubclass(kind, date) for kind in kinds) else ""


@register.filter
def image_of(images: dict[str, str], key: str) -> str:
    return images[key]
