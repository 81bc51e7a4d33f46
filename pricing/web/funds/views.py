"""A day's fund values, and a fund's history."""

from functools import cached_property
from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.html import format_html_join
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from instruments.models import Fund
from mam.core import wording
from mam.core.bulk import among
from mam.core.roles import EVERYONE
from mam.core.web.access import actor_of, allow
from mam.core.web.columns import DayColumn, NumberColumn, StatusColumn, Table
from mam.core.web.lists import ChoiceFilter, SearchFilter
from pricing.analysis.holds import holds_of
from pricing.models import FundValue, Run, selectors
from pricing.web.history_charts import FundTimeline
from pricing.web.parts.days import ResultListPage
from pricing.web.parts.history_page import HistoryPage
from pricing.web.parts.standing import VersionColumn
from pricing.web.prices.views import CHART_DAYS, PeriodFilters
from pricing.web.templatetags.pricing import out_badge


class QuotaColumn(NumberColumn):
    """A class shows the quota of each subclass. A download leaves that cell empty."""

    empty_values = ()

    def render(self, value: Any, record: FundValue) -> Any:  # type: ignore[override]
        quotas = [
            (one.name, wording.number(one.quota)) for one in record.subclass_values if one.quota
        ]
        return format_html_join("", '<div><small class="muted">{}</small><br>{}</div>', quotas) or (
            "—" if value is None else super().render(value)
        )


class FigureTable(Table):
    net_assets = NumberColumn(_("Net assets (R$)"), places=2)
    quota = QuotaColumn()
    income_value = NumberColumn(_("Coupons receivable (R$)"), places=2)
    provision_value = NumberColumn(_("Provision (R$)"), places=2)
    held_on = DayColumn(_("Position of"), accessor="portfolio__day")
    status = StatusColumn(_("Status"), status=lambda value: value.badge)
    publication = StatusColumn(_("Publication"), status=out_badge)
    version = VersionColumn()


class FundValueTable(FigureTable):
    name = tables.Column(
        _("Fund"),
        accessor="fund",
        order_by="fund__key",
        linkify=lambda record: record.get_absolute_url(),
    )

    class Meta:
        sequence = ("name", "...")


class HistoryTable(FigureTable):
    day = DayColumn(
        _("Date"), accessor="run__day", linkify=lambda record: record.get_absolute_url()
    )

    class Meta:
        sequence = ("day", "...")


class FundValueFilters(django_filters.FilterSet):
    q = SearchFilter("fund__search")
    status = ChoiceFilter(
        label=_("Status"),
        method="by_status",
        choices=[
            ("complete", _("Complete")),
            ("incomplete", _("Incomplete")),
            ("held", _("Held back")),
        ],
    )

    def by_status(
        self, values: QuerySet[FundValue], _name: str, status: str
    ) -> QuerySet[FundValue]:
        if status == "held":
            runs = Run.objects.filter(pk__in=self.queryset.values("run")[:1])
            held = {pk for holds in holds_of(runs).values() for pk in holds.funds}
            return values.filter(fund__in=among(held)).exclude(Q(is_out=True))
        return values.filter(net_assets__isnull=status == "incomplete")


class FundValueList(ResultListPage):
    title = _("Fund values")
    intro = _("A fund has net assets only when every asset that it holds has a price.")
    table_class = FundValueTable
    filterset_class = FundValueFilters

    def get_queryset(self) -> QuerySet[FundValue]:
        values = selectors.values_for(self.viewer).filter(run=self.run)
        return values.select_related("fund", "portfolio").order_by("fund__key")


class FundHistory(HistoryPage):
    empty_text = _("This fund has not been valued yet.")
    table_class = HistoryTable
    filterset_class = PeriodFilters

    @cached_property
    def fund(self) -> Fund:
        return get_object_or_404(Fund, pk=self.kwargs["pk"])

    @property
    def title(self) -> str:
        return gettext("Values of %(fund)s") % {"fund": self.fund}

    @cached_property
    def timeline(self) -> FundTimeline:
        return FundTimeline(self.fund, self.request)

    def get_queryset(self) -> QuerySet[FundValue]:
        return selectors.values_of(self.fund, actor_of(self.request)).select_related("portfolio")


@allow(EVERYONE)
def fund_chart(request: HttpRequest, pk: int) -> HttpResponse:
    fund = get_object_or_404(Fund, pk=pk)
    return FundTimeline(fund, request, CHART_DAYS // 21).response(request)
