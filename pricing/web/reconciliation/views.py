"""The reconciliation pages."""

from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.text import slugify
from django.utils.translation import gettext_lazy as _
from django.views.generic import DetailView

from instruments.models import Statement
from mam.core.batches import CURRENT
from mam.core.models import Batch
from mam.core.roles import STAFF
from mam.core.web.columns import DayColumn, NumberColumn, Table
from mam.core.web.downloads import Stamp
from mam.core.web.lists import IMPORT_FILES, DayFilter, ListPage, SearchFilter, table_export
from mam.core.wording import say
from pricing.analysis.reconciliation import statements
from pricing.analysis.reconciliation.theirs import POSITION_XML
from pricing.models.standing import Standing
from pricing.web.parts.standing import stamp_of


class StatementTable(Table):
    name = tables.Column(
        _("Fund"),
        accessor="fund",
        order_by="fund__key",
        linkify=lambda record: record.get_absolute_url(),
    )
    day = DayColumn(_("Date"))
    net_assets = NumberColumn(_("Net assets in the file (R$)"), places=2)
    batch = tables.Column(_("Source file"), linkify=True)


class StatementFilters(django_filters.FilterSet):
    q = SearchFilter("fund__search")
    day = DayFilter(label=_("Date"))
    batch = django_filters.ModelChoiceFilter(
        queryset=Batch.objects.defer("report"), widget=forms.HiddenInput
    )


class StatementList(ListPage):
    title = _("Reconciliation")
    intro = _("Each fund of an imported position XML, to set beside our own value.")
    empty_text = _("Import a position XML to reconcile it.")
    empty_actions = [IMPORT_FILES]
    actions = [(_("Parallel run"), "reconciliation:summary")]
    dated_by = "day"
    table_class = StatementTable
    filterset_class = StatementFilters

    def get_queryset(self) -> QuerySet[Statement]:
        rows = Statement.objects.select_related("fund", "batch")
        if not self.request.GET.get("batch"):
            rows = CURRENT.winning(rows, "fund", "day")
        return rows.order_by("-day", "fund__key")


class RowTable(tables.Table):
    item = tables.Column(
        _("Asset"), linkify=lambda record: record.url, attrs={"td": {"class": "nowrap"}}
    )
    theirs__quantity = NumberColumn(_("Quantity in the file"))
    ours__quantity = NumberColumn(_("Our quantity"))
    theirs__pu = NumberColumn(_("PU in the file"), places=6)
    ours__pu = NumberColumn(_("Our PU"), places=6)
    theirs__value = NumberColumn(_("Value in the file (R$)"), places=2)
    ours__value = NumberColumn(_("Our value (R$)"), places=2)
    difference = NumberColumn(_("Difference (R$)"), places=2)
    basis_points = NumberColumn(_("Difference (bp)"), places=2)

    def render_item(self, value: Any) -> str:
        return say(value)


class StatementPage(DetailView):
    roles = STAFF
    template_name = "reconciliation/statement.html"
    queryset = Statement.objects.select_related("fund", "batch", "balance")

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        statement = self.object = self.get_object()
        value = statements.value_of(statement)
        net_assets, quota = statements.totals(statement, value)
        table = RowTable([*statements.compare(statement, value), net_assets], orderable=False)
        if extension := request.GET.get("export"):
            stamp = stamp_of(Standing.of_value(value)) if value else Stamp.of_day(statement.day)
            return table_export(table, slugify(str(statement.fund)), extension, stamp)
        # Exported, but too wide for the page.
        table.columns.hide("basis_points")
        tables.RequestConfig(request, paginate={"per_page": 200}).configure(table)
        shown: dict[str, Any] = {
            "table": table,
            "value": value,
            "totals": [(net_assets, 2), (quota, 8)],
        }
        if not statement.batch.voided_at:
            where = {"system": POSITION_XML, "day": statement.day, "fund": statement.fund_id}
            shown["causes_url"] = reverse("reconciliation:assets", query=where)
        return self.render_to_response(self.get_context_data(**shown))
