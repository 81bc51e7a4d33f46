"""A sealed report and a draft have the same pages. A route with no `pk` is of a draft."""

from functools import cached_property
from typing import Any
from urllib.parse import urlencode

import django_filters
import django_tables2 as tables
from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST
from django.views.generic import TemplateView
from django_htmx.http import HttpResponseClientRedirect

from committee.models import Meeting, PeriodReport, Preparation
from committee.models.reports import is_whole_months
from committee.oversight import documents, packing, preparations, services
from committee.oversight.period import Period
from committee.oversight.preparations import Kind
from committee.oversight.reading_pack import require_ahead
from committee.oversight.tables import Contents
from mam.core import pdf
from mam.core.charts import chart_response
from mam.core.errors import Refused
from mam.core.exporting import FORMATS
from mam.core.messages import msg
from mam.core.roles import STAFF
from mam.core.visibility import visible
from mam.core.web import columns, downloads, periods
from mam.core.web.access import actor_of, allow
from mam.core.web.ids import ids_among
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


class PeriodForm(periods.PeriodForm):
    def clean(self) -> None:
        super().clean()
        if not self.errors and self.cleaned_data["until"] - self.cleaned_data["since"] > LONGEST:
            self.add_error("until", gettext("Choose an end within a year after the start."))

    def chosen(self) -> Period:
        if not self.is_valid():
            raise Refused(msg("Choose an end within a year after the start."))
        return Period(*self.period)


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

    @cached_property
    def job(self) -> Preparation | None:
        """Of a draft. Its figures keep opening the same rows, whatever changes meanwhile."""
        first, last = self.form.chosen().span
        return _named(self.request, kind=Kind.DRAFT, first_day=first, last_day=last)

    @property
    def is_ready(self) -> bool:
        return bool(self.report or (self.job and self.job.result))

    def packed(self) -> bytes:
        if self.report:
            return _contents_of(self.report)
        assert self.job and self.job.result
        return bytes(self.job.result)

    def addresses(self) -> dict[str, Any]:
        if report := self.report:
            rows, chart = (reverse(f"oversight:{to}", args=[report.pk]) for to in ("rows", "chart"))
            query, own = {}, report.get_absolute_url()
        else:
            assert self.job
            rows, chart = reverse("oversight:draft_rows"), reverse("oversight:draft_chart")
            query, own = self.job.query, self.job.result_url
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

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        context = self.get_context_data(form=self.form, job=self.form.is_valid() and self.job)
        if self.form.is_valid() and self.is_ready:
            contents = packing.summary_in(self.packed())
            if request.GET.get("export"):
                return _workbook(contents, f"relatorio-{contents.first}-{contents.last}")
            is_sent = is_whole_months(contents.first, contents.last, timezone.localdate())
            context |= {"contents": contents, "is_for_committee": is_sent, **self.addresses()}
        return self.render_to_response(context)

    def post(self, request: HttpRequest) -> HttpResponse:
        period = self.form.chosen()
        return redirect(preparations.draft_prepare(actor=actor_of(request), period=period))


class RowsPage(_OfReport):
    """`table` names the rows, and each `is_<column>` narrows them."""

    template_name = "oversight/rows.html"

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if not self.is_ready:
            return redirect(f"{reverse('oversight:draft')}?{urlencode(self.form.cleaned_data)}")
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
        if not self.is_ready:
            raise Http404
        contents = packing.summary_in(self.packed())
        for charts, width in ((contents.lead_charts, 6.0), (contents["charts"], documents.WHOLE)):
            for chart in charts:
                if request.GET.get("chart") in (None, chart.key):
                    return chart_response(documents.svg_of(chart, width))
        raise Http404


@allow(services.SEALERS)
@require_POST
def seal(request: HttpRequest) -> HttpResponse:
    period = PeriodForm(request.POST).chosen()
    return redirect(preparations.seal_prepare(actor=actor_of(request), period=period))


@allow(STAFF)
def preparation(request: HttpRequest, pk: int) -> HttpResponse:
    """It leads on to a draft or a report. A pack is a download, so it gets a button."""
    job = get_object_or_404(Preparation.objects.defer("result"), pk=pk)
    is_polled = "HX-Request" in request.headers
    if job.succeeded and job.kind != Kind.PACK:
        return (HttpResponseClientRedirect if is_polled else redirect)(job.result_url)
    template = "oversight/parts/preparing.html" if is_polled else "oversight/preparation.html"
    return render(request, template, {"job": job, "title": job, "meeting": job.meeting})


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
    if request.method == "POST":
        return redirect(preparations.pack_prepare(actor=actor_of(request), meeting=meeting))
    job = _named(request, meeting=meeting)
    if not (job and job.result):
        require_ahead(meeting)
        context = {"job": job, "title": Kind.PACK.label, "meeting": meeting}
        return render(request, "oversight/preparation.html", context)
    name = f"reuniao-{meeting.year}-{meeting.number}-material.pdf"
    return downloads.attachment(bytes(job.result), name, pdf.CONTENT_TYPE)


def _named(request: HttpRequest, **subject: Any) -> Preparation | None:
    """The one in the address, if it is still kept."""
    named = ids_among(request.GET.getlist("job"))
    return Preparation.objects.filter(pk__in=named, **subject).first()


def _contents_of(report: PeriodReport) -> bytes:
    try:
        return report.contents.read()
    except OSError:
        raise Refused(msg("The stored file cannot be read. Tell an administrator.")) from None


def _workbook(contents: Contents, stem: str) -> HttpResponse:
    data = documents.workbook_of(contents)
    return downloads.attachment(data, f"{stem}.xlsx", FORMATS["xlsx"].content_type)
