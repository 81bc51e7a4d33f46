"""The reconciliation pages, and the export of a valued fund."""

from functools import cached_property
from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.text import slugify
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.generic import DetailView
from stdnum import isin

from instruments.models import Statement
from mam.core.batches import CURRENT
from mam.core.roles import STAFF
from mam.core.web.access import allow
from mam.core.web.columns import DayColumn, NumberColumn, Table
from mam.core.web.downloads import attachment
from mam.core.web.forms import CnpjField, FormPage
from mam.core.web.lists import IMPORT_FILES, DayFilter, ListPage, SearchFilter, table_export
from mam.core.wording import say
from pricing.models import FundValue
from pricing.reconciliation import comparison, services, writing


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
    batch = django_filters.NumberFilter(widget=forms.HiddenInput)


class StatementList(ListPage):
    title = _("Reconciliation")
    intro = _("Each fund of an imported position XML, to set beside our own value.")
    empty_text = _("Import a position XML 4.01 to reconcile it.")
    empty_actions = [IMPORT_FILES]
    table_class = StatementTable
    filterset_class = StatementFilters

    def get_queryset(self) -> QuerySet[Statement]:
        statements = Statement.objects.select_related("fund", "batch")
        if not self.request.GET.get("batch"):
            statements = CURRENT.winning(statements, "fund", "day")
        return statements.order_by("-day", "fund__key")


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
        value = comparison.value_of(statement)
        net_assets, quota = comparison.totals(statement, value)
        table = RowTable([*comparison.compare(statement, value), net_assets], orderable=False)
        if extension := request.GET.get("export"):
            return table_export(table, slugify(str(statement)), extension)
        # Exported, but too wide for the page.
        table.columns.hide("basis_points")
        tables.RequestConfig(request, paginate={"per_page": 200}).configure(table)
        shown = {"table": table, "value": value, "totals": [(net_assets, 2), (quota, 8)]}
        return self.render_to_response(self.get_context_data(**shown))


@allow(STAFF)
def export(request: HttpRequest, pk: int) -> HttpResponse:
    value = get_object_or_404(FundValue, pk=pk)
    try:
        return attachment(writing.write(value), writing.file_name(value), "application/xml")
    except writing.Unwritable as refusal:
        shown = {"value": value, "causes": refusal.causes}
        return render(request, "reconciliation/refused.html", shown)


class HeaderForm(forms.Form):
    isin = forms.CharField(label="ISIN", max_length=12)
    tipofundo = forms.IntegerField(label=_("ANBIMA's fund type"), min_value=0, max_value=9999)
    cnpjadm = CnpjField(label=_("administrator's CNPJ"))
    cnpjgestor = CnpjField(label=_("manager's CNPJ"))
    cnpjcustodiante = CnpjField(label=_("custodian's CNPJ"))
    cnpjcorretora = CnpjField(label=_("futures broker's CNPJ"), required=False)

    def clean_isin(self) -> str:
        if not isin.is_valid(text := self.cleaned_data["isin"].upper()):
            raise forms.ValidationError(gettext("%(value)s is not a valid ISIN.") % {"value": text})
        return text


class HeaderPage(FormPage):
    title = _("Identifiers for the position XML")
    form_class = HeaderForm

    @cached_property
    def value(self) -> FundValue:
        return get_object_or_404(FundValue, pk=self.kwargs["pk"])

    @property
    def intro(self) -> str:
        return str(self.value.fund)

    @property
    def cancel_url(self) -> str:
        return self.value.get_absolute_url()

    def get_initial(self) -> dict[str, Any]:
        return writing.identifiers(self.value.fund)

    def save(self, form: HeaderForm) -> FundValue:
        given = {k: "" if v is None else str(v) for k, v in form.cleaned_data.items()}
        services.header_save(actor=self.actor, fund=self.value.fund, elements=given)
        return self.value
