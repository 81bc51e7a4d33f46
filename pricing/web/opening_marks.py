"""The opening marks, the assets that wait for one, and the sheet that asks for those."""

from datetime import date
from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from instruments.models import Asset
from mam.core.batches import CURRENT
from mam.core.roles import STAFF
from mam.core.web.access import actor_of, allow
from mam.core.web.columns import DayColumn, PuColumn, Table
from mam.core.web.downloads import table_download
from mam.core.web.lists import IMPORT_FILES, DayFilter, ListPage, SearchFilter
from marketdata.models import Mark
from marketdata.web.tables import WordsFilter, source_column
from pricing.analysis.unmarked import first_day, opening_rows, unmarked_assets, waiting_on
from pricing.web.parts.days import working_day


def _day() -> date:
    return first_day() or working_day()


class MarkTable(Table):
    asset = tables.Column(_("asset"), linkify=True, order_by="asset__code")
    day = DayColumn(_("date"))
    system = tables.Column(_("system"))
    pu = PuColumn("PU")
    batch = source_column()


class MarkFilter(django_filters.FilterSet):
    q = WordsFilter("asset__code", "system")
    day = DayFilter(label=_("date"))


class MarkList(ListPage):
    title = _("Opening marks")
    intro = _("The old system's last PUs. Each price goes on from one, until better evidence.")
    empty_text = _("None yet. They come in the marcas template, with abertura in the column uso.")
    template_name = "pricing/opening_marks.html"
    dated_by = "day"
    table_class = MarkTable
    filterset_class = MarkFilter
    actions = (IMPORT_FILES,)

    def get_queryset(self) -> QuerySet[Mark]:
        rows = CURRENT.winning(Mark.objects.filter(use=Mark.Use.OPENING), *Mark.KEY)
        rows = rows.select_related("asset", "batch").defer("batch__report")
        return rows.order_by("-day", "asset__code")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        if not actor_of(self.request).is_auditor:
            kwargs |= {"day": (day := _day()), "waiting": waiting_on(day)}
        return super().get_context_data(**kwargs)


class WaitingTable(Table):
    code = tables.Column(_("code"), linkify=True)
    product = tables.Column(_("type"), accessor="terms__product")
    issuer = tables.Column(_("issuer"), accessor="terms__issuer", order_by="terms__issuer__name")
    maturity = DayColumn(_("maturity"), accessor="terms__maturity")


class WaitingFilter(django_filters.FilterSet):
    q = SearchFilter()


class WaitingList(MarkList):
    title = _("Assets that wait for an opening mark")
    intro = _("No publisher prices them, and they have no price yet or rest on their purchase.")
    empty_text = _("No held asset waits for a mark.")
    dated_by = ""
    table_class = WaitingTable
    filterset_class = WaitingFilter
    extra_context = {"lists_them": True}

    def get_queryset(self) -> QuerySet[Any]:
        assets: QuerySet[Asset] = unmarked_assets(_day())
        return assets.select_related("terms__issuer")


@allow(STAFF)
def sheet(request: HttpRequest) -> HttpResponse:
    """The `marcas` template with all but the PUs, of the system and day of any marks so far."""
    day, last = _day(), opening_rows().order_by("day", "pk").last()
    marked = last.day if last else CURRENT.calendar(day).shift(day, -1)
    system = last.system if last else gettext("Previous system")
    codes = unmarked_assets(day).values_list("code", flat=True)
    rows = ([marked, system, code, None, Mark.Use.OPENING.value] for code in codes)
    header = ["data", "sistema", "codigo", "pu", "uso"]
    return table_download(header, rows, "marcas", request.GET.get("export", "xlsx"))
