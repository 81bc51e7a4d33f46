"""The list of published prices."""

from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from mam.core import wording
from mam.core.web.access import actor_of
from mam.core.web.lists import IMPORT_FILES, ListPage
from mam.core.web.periods import asks_for_period
from marketdata import selectors
from marketdata.models import PublishedPrice
from marketdata.web import tables


class PublishedList(ListPage):
    template_name = "marketdata/prices.html"
    title = _("Published prices")
    intro = _("Rates and PUs as the publisher gave them, whether or not the asset is registered.")
    empty_text = _("No published prices yet. Import ANBIMA's federal or debenture file.")
    empty_actions = [IMPORT_FILES]
    dated_by = "day"
    table_class = tables.PublishedTable
    filterset_class = tables.PublishedFilter

    def get_queryset(self) -> QuerySet[PublishedPrice]:
        return selectors.published_prices().order_by("-day", "code", "publisher")

    def get_table_kwargs(self) -> dict[str, Any]:
        return {"exclude": () if asks_for_period(self.request) else ("day",)}

    def get_filterset_kwargs(self, filterset_class: Any) -> dict[str, Any]:
        data = self.request.GET.copy()
        last = selectors.last_published_day(actor_of(self.request))
        if last and not (data.get("day", "").strip() or asks_for_period(self.request)):
            data["day"] = wording.day(last)
        return super().get_filterset_kwargs(filterset_class) | {"data": data}
