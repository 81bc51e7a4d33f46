"""A table's link to the form that supplies what a price lacks."""

from collections.abc import Callable
from typing import Any

import django_tables2 as tables
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from instruments.models import Asset
from pricing.web.templatetags.pricing import remedy


class RemedyColumn(tables.Column):
    """Shows the row's `need`. `asset` gives the row's asset, or None where nothing is to mend."""

    def __init__(self, asset: Callable[[Any], Asset | None]) -> None:
        super().__init__(
            _("Next step"),
            orderable=False,
            exclude_from_export=True,
            default="",
            attrs={"td": {"class": "nowrap"}},
        )
        self.asset = asset

    def render(self, value: str, record: Any, table: Any) -> str:
        asset = self.asset(record)
        found = remedy(table.context, value, asset) if asset else None
        return format_html('<a href="{1}">{0}</a>', *found) if found else ""
