"""A sealed report and a draft have the same pages. A route with no `pk` is of a draft."""

from datetime import timedelta
from functools import cached_property
from typing import Any
from urllib.parse import urlencode

import django_filters
import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST
from django.views.generic import TemplateView

from committee.models import Meeting, PeriodReport
from committee.oversight import documents, packing, services
from committee.oversight.contents import packed
from committee.oversight.period import Period
from committee.oversight.reading_pack import pack_of
from committee.oversight.tables import Contents
from mam.core import pdf
from mam.core.charts import chart_response
from mam.core.errors import Refused
from mam.core.exporting import FORMATS
from mam.core.messages import msg
from mam.core.roles import STAFF
from mam.core.visibility import visible
from mam.core.web import columns, downloads
from mam.core.web.access import actor_of, allow
from mam.core.web.forms import DayField
from mam.core.web.lists import ListPage
from mam.core.wording import say
from pricing.models.selectors import run_of
from pricing.runs.due import LONGEST

ROWS_A_PAGE = 100


class ReportTable(columns.Table):
    title = columns.MessageColumn(_("Report"), linkify=True)
    sealed_at = columns.DayColumn(_("When"))
    actor = tables.Column(_("Who"), orderable=False)
    code = tables.Column(_("Verification code"), orderable=False)


class ReportList(ListPage):
    title = _("Period reports")
    intro = _("What the committee, compliance and the auditor ask for each month, sealed.")
    empty_text = _("No report has been sealed yet. MaM seals one after the end of each month.")
    template_name = "oversight/reports.html"
    actions = [(_("Look at a period"), "oversight:draft")]
    dated_by = "last_day"
    table_class = ReportTable
    filterset_class = django_filters.FilterSet
    queryset = PeriodReport.objects.select_related("actor").order_by("-last_day", "-pk")
    month_due = staticmethod(services.month_due)


class PeriodForm(forms.Form):
    since = DayField(label=_("From"))
    until = DayField(label=_("Until"))

    def clean(self) -> None:
        since, until = self.cleaned_data.get("since"), self.cleaned_data.get("until")
        if since and until and not timedelta(0) <= until - since <= LONGEST:
            self.add_error("until", gettext("Choose an end within a year after the start."))

    def period(self) -> Period:
        if not self.is_valid():
            raise Refused(msg("Choose an end within a year after the start."))
        return Period(self.cleaned_data["since"], self.cleaned_data["until"])


class _OfReport(TemplateView):
    roles = STAFF

    @cached_property
    def report(self) -> PeriodReport | None:
        pk = self.kwargs.get("pk")
        return None if pk is None else get_object_or_404(PeriodReport, pk=pk)

    @cached_property
    def form(self) -> PeriodForm:
        """By default, the month of the last day priced, up to that day."""
        last = run.day if (run := run_of(None)) else timezone.localdate()
        return PeriodForm({"since": last.replace(day=1), "until": last} | self.request.GET.dict())

    def packed(self) -> bytes:
        return _contents_of(self.report) if self.report else packed(self.form.period())

    def addresses(self) -> dict[str, Any]:
        if report := self.report:
            rows, chart = (reverse(f"oversight:{to}", args=[report.pk]) for to in ("rows", "chart"))
            query, own = {}, report.get_absolute_url()
        else:
            rows, chart = reverse("oversight:draft_rows"), reverse("oversight:draft_chart")
            query = self.form.cleaned_data
            own = f"{reverse('oversight:draft')}?{urlencode(query)}"
        return {
            "report": self.report,
            "report_url": own,
            "rows_url": rows,
            "chart_url": f"{chart}?{urlencode(query | {'chart': ''})}",
            "period_query": query,
        }


class ReportPage(_OfReport):
    template_name = "oversight/report.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        assert self.report
        meetings = Meeting.objects.filter(attachments__file=self.report.file_id).order_by("pk")
        return super().get_context_data(
            contents=packing.summary_in(self.packed()),
            meetings=visible(actor_of(self.request), meetings),
            **self.addresses(),
        )


class DraftPage(_OfReport):
    template_name = "oversight/report.html"
    title = _("Period report")
    intro = _("As things stand now. It goes on record once it is sealed.")

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        context = self.get_context_data(form=self.form)
        if self.form.is_valid():
            contents = packing.summary_in(self.packed())
            if request.GET.get("export"):
                return _workbook(contents, f"relatorio-{contents.first}-{contents.last}")
            context |= {"contents": contents, **self.addresses()}
        return self.render_to_response(context)


class RowsPage(_OfReport):
    """`table` names the rows, and each `is_<column>` narrows them."""

    template_name = "oversight/rows.html"

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        query = request.GET.dict()
        where = {name[3:]: text for name, text in query.items() if name.startswith("is_")}
        table = packing.detail_in(self.packed(), query.get("table", "days"))
        if table is None or not where.keys() <= table.columns.keys():
            raise Http404
        chosen = table.where(**where)
        if extension := query.get("export"):
            header = [say(label) for label in table.columns.values()]
            rows = ([*map(documents.exported, row)] for row in chosen.rows)
            return downloads.table_download(header, rows, table.key, extension)
        narrowed = [(table.columns[name], chosen.values(name)[:1]) for name in where if chosen]
        page = Paginator(chosen.rows, ROWS_A_PAGE).get_page(query.get("page"))
        context = self.get_context_data(rows=table, page=page, narrowed=narrowed)
        return self.render_to_response(context | self.addresses())


class ChartImage(_OfReport):
    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        contents = packing.summary_in(self.packed())
        for charts, width in ((contents.lead_charts, 6.0), (contents["charts"], documents.WHOLE)):
            for chart in charts:
                if request.GET.get("chart") in (None, chart.key):
                    return chart_response(documents.svg_of(chart, width))
        raise Http404


@allow(services.SEALERS)
@require_POST
def seal(request: HttpRequest) -> HttpResponse:
    first, last = PeriodForm(request.POST).period().span
    report = services.report_seal(actor=actor_of(request), first=first, last=last)
    messages.success(request, gettext("The report is sealed."))
    return redirect(report)


@allow(STAFF)
def download_pdf(request: HttpRequest, pk: int) -> HttpResponseBase:
    report = get_object_or_404(PeriodReport, pk=pk)
    return downloads.stored_download(report.file, report.file_name, pdf.CONTENT_TYPE)


@allow(STAFF)
def download_workbook(request: HttpRequest, pk: int) -> HttpResponse:
    report = get_object_or_404(PeriodReport, pk=pk)
    return _workbook(packing.summary_in(_contents_of(report)), report.stem)


@allow(STAFF)
def reading_pack(request: HttpRequest, pk: int) -> HttpResponse:
    meeting = get_object_or_404(Meeting, pk=pk)
    name = f"reuniao-{meeting.year}-{meeting.number}-material.pdf"
    return downloads.attachment(pack_of(meeting), name, pdf.CONTENT_TYPE)


def _contents_of(report: PeriodReport) -> bytes:
    try:
        return report.contents.read()
    except OSError:
        raise Refused(msg("The stored file cannot be read. Tell an administrator.")) from None


def _workbook(contents: Contents, stem: str) -> HttpResponse:
    data = documents.workbook_of(contents)
    return downloads.attachment(data, f"{stem}.xlsx", FORMATS["xlsx"].content_type)
