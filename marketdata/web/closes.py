"""The lists of the exchange's closes and of the funds' quotas."""

import re
from datetime import date
from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import OuterRef, QuerySet, Subquery
from django.utils.translation import gettext_lazy as _

from instruments.models import Asset
from mam.core import wording
from mam.core.batches import CURRENT
from mam.core.visibility import visible
from mam.core.web.access import actor_of
from mam.core.web.columns import DayColumn, NumberColumn, Table
from mam.core.web.lists import IMPORT_FILES, ChoiceFilter, DayFilter, ListPage
from mam.core.web.periods import ENDS
from marketdata.models import FundQuota, ListedClose
from marketdata.web.tables import WordsFilter, code_column, source_column


class CloseTable(Table):
    day = DayColumn(_("date"), linkify=lambda record: record.batch.get_absolute_url())
    code = code_column()
    issuer_name = tables.Column(_("issuer"), attrs={"td": {"class": "nowrap"}})
    market = tables.Column(_("market"), attrs={"td": {"class": "nowrap"}})
    close = NumberColumn(_("closing price"))
    bid = NumberColumn(_("best bid"))
    ask = NumberColumn(_("best ask"))
    trades = NumberColumn(_("trades"))
    volume = NumberColumn(_("volume (R$)"), places=2)
    strike = NumberColumn(_("strike"))
    expiry = DayColumn(_("maturity"))

    def render_market(self, value: Any, record: ListedClose) -> str:
        return f"{value}, {record.term} dc" if record.term else str(value)


class CloseFilter(django_filters.FilterSet):
    q = WordsFilter("code", "issuer_name", "isin")
    day = DayFilter(label=_("date"))
    market = ChoiceFilter(label=_("market"), choices=ListedClose.Market.choices)


class QuotaTable(Table):
    day = DayColumn(_("date"))
    cnpj = tables.Column("CNPJ")
    subclass = tables.Column(_("subclass"))
    quota = NumberColumn(_("quota"))
    batch = source_column()

    def render_cnpj(self, value: str) -> str:
        return wording.cnpj(value)


class CnpjFilter(WordsFilter):
    def filter(self, qs: QuerySet[Any], value: str) -> QuerySet[Any]:
        return super().filter(qs, re.sub(r"[./-]", "", value or ""))


class QuotaFilter(django_filters.FilterSet):
    q = CnpjFilter("cnpj", "subclass")
    day = DayFilter(label=_("date"))


class _DailyList(ListPage):
    """Opens on the last day. A search with no date looks through every day."""

    template_name = "marketdata/prices.html"
    actions = ((_("Import files"), "files:upload"),)
    dated_by = "day"
    observation: Any

    def standing(self) -> QuerySet[Any]:
        rows = CURRENT.winning(self.observation.objects.all(), *self.observation.KEY)
        rows = rows.select_related("batch").defer("batch__report")
        return rows.order_by("-day", *(name for name in self.observation.KEY if name != "day"))

    def get_filterset_kwargs(self, filterset_class: Any) -> dict[str, Any]:
        data = self.request.GET.copy()
        is_open = not any(data.get(name, "").strip() for name in ("day", "q", *ENDS))
        if is_open and (last := self._last_day()):
            data["day"] = wording.day(last)
        return super().get_filterset_kwargs(filterset_class) | {"data": data}

    def _last_day(self) -> date | None:
        rows = visible(actor_of(self.request), self.observation.objects.all())
        days = CURRENT.filter(rows).values_list("day", flat=True)
        return days.order_by("-day").first()


class CloseList(_DailyList):
    title = _("Exchange closes")
    intro = _("B3's prices for one unit of everything that traded in the session.")
    empty_text = _("No closes yet. Import B3's COTAHIST file.")
    empty_actions = [IMPORT_FILES]
    table_class = CloseTable
    filterset_class = CloseFilter
    observation = ListedClose

    def get_queryset(self) -> QuerySet[ListedClose]:
        asset = Subquery(Asset.objects.filter(code=OuterRef("code")).values("pk"))
        return self.standing().annotate(asset_id=asset)


class QuotaList(_DailyList):
    title = _("Fund quotas")
    intro = _("As each fund reported it to CVM. Search by CNPJ.")
    empty_text = _("No quotas yet. Import CVM's inf_diario file.")
    empty_actions = [IMPORT_FILES]
    table_class = QuotaTable
    filterset_class = QuotaFilter
    observation = FundQuota

    def get_queryset(self) -> QuerySet[FundQuota]:
        return self.standing()
