"""Previewing and publishing a day, its versions, their replays, and later corrections."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import django_filters
import django_tables2 as tables
from celery import Task
from django import forms
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST
from django.views.generic import DetailView, ListView

from instruments.models import Asset
from mam.core import background, pdf
from mam.core.errors import Refused
from mam.core.roles import STAFF
from mam.core.visibility import visible
from mam.core.web.access import actor_of, allow
from mam.core.web.columns import DayColumn, StatusColumn, Table
from mam.core.web.downloads import Stamp, stored_download
from mam.core.web.forms import FormPage, ReasonField
from mam.core.web.lists import OPEN_THE_DAY, DayFilter, Exported, ListPage
from pricing.models import CorrectionScan, DailyReport, Publication, Run, RunStatus
from pricing.models.published import publication_of
from pricing.models.standing import Standing
from pricing.publishing import corrections, guards, replay, services, tasks
from pricing.publishing.contents import contents_of
from pricing.publishing.differences import Difference
from pricing.publishing.preview import Preview, preview_of
from pricing.web.parts.standing import stamp_of

SHOWN = 100


class PublishForm(forms.Form):
    reason = ReasonField(required=False, help_text=_("It goes on the record and in the report."))
    seen = forms.CharField(widget=forms.HiddenInput)


class PublishPage(FormPage):
    roles = guards.PUBLISHERS
    template_name = "publishing/publish.html"
    form_class = PublishForm
    done_message = _("Published.")

    @cached_property
    def run(self) -> Run:
        return get_object_or_404(Run, pk=self.kwargs["pk"], status=RunStatus.DONE)

    @cached_property
    def preview(self) -> Preview:
        return preview_of(self.run)

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        run, preview = self.run, self.preview
        obstacle = guards.against_run(run) or preview.obstacle
        return super().get_context_data(
            run=run,
            preview=preview,
            seen=services.digest_of(preview),
            obstacle=obstacle or guards.against_person(self.actor, run),
            held=[(value.fund, reasons) for value, reasons in preview.held],
            withheld=Asset.objects.filter(pk__in=sorted(preview.withheld)[:SHOWN]).order_by("code"),
            fund_differences=preview.fund_differences,
            changed_prices=preview.changed_prices,
            withdrawn_funds=preview.withdrawn_funds,
            most=SHOWN,
            **kwargs,
        )

    def save(self, form: PublishForm) -> Publication:
        return services.day_publish(actor=self.actor, run=self.run, **form.cleaned_data)


def _kind(publication: Publication) -> tuple[str, str]:
    return (gettext("Version withdrawn"), "bad") if publication.is_withdrawn else publication.badge


class PublicationTable(Table):
    day = DayColumn(linkify=True)
    # A NumberColumn's own sort would displace the order by date.
    version = tables.Column(attrs={"cell": {"class": "num"}})
    kind = StatusColumn(_("Type"), status=_kind)
    held_count = tables.Column(
        _("Funds held"), accessor="held", orderable=False, attrs={"cell": {"class": "num"}}
    )
    publisher = tables.Column()
    published_at = DayColumn()
    reason = tables.Column()
    withdrawn_at = DayColumn(_("Withdrawn at"), accessor="withdrawal__at")

    def render_held_count(self, value: list[Any]) -> int:
        return len(value)


class PublicationFilters(django_filters.FilterSet):
    since = DayFilter("day", lookup_expr="gte", label=_("From"))
    until = DayFilter("day", lookup_expr="lte", label=_("To"))


class PublicationList(ListPage):
    title = _("Publications")
    intro = _("Published figures never change. A correction is a new version, with its reason.")
    empty_text = _("No day has been published yet.")
    empty_actions = [OPEN_THE_DAY]
    queryset = Publication.objects.select_related("publisher", "withdrawal").order_by(
        "-day", "-version"
    )
    table_class = PublicationTable
    filterset_class = PublicationFilters


class PublicationPage(Exported, DetailView):
    roles = STAFF
    title = _("Funds published")
    export_header = [_("Date"), _("Fund"), _("Fund's version"), _("Net assets (R$)"), _("Quota")]
    model = Publication
    template_name = "publishing/publication.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        publication = self.object
        return super().get_context_data(
            versions=list(Publication.objects.filter(day=publication.day).order_by("version")),
            stands=publication == publication_of(publication.day),
            replay=publication.replays.order_by("pk").last(),
            most=SHOWN,
            **contents_of(publication),
            **kwargs,
        )

    def stamp(self) -> Stamp:
        return stamp_of(Standing.of_publication(self.object))

    def export_rows(self, context: dict[str, Any]) -> Iterator[list[Any]]:
        for row in context["funds"]:
            value = row.fund_value
            yield [self.object.day, str(row.fund), row.version, value.net_assets, value.quota]
            for one in value.subclass_values:
                name = f"{row.fund} / {one.name}"
                yield [self.object.day, name, row.version, one.net_assets, one.quota]


@allow(STAFF)
def report_download(request: HttpRequest, pk: int) -> HttpResponseBase:
    report = get_object_or_404(DailyReport, publication=pk)
    if report.file is None:
        raise Http404
    return stored_download(report.file, report.file_name, pdf.CONTENT_TYPE)


@allow(STAFF)
@require_POST
def report_retry(request: HttpRequest, pk: int) -> HttpResponse:
    publication = get_object_or_404(Publication, pk=pk)
    services.report_retry(actor=actor_of(request), publication=publication)
    messages.info(request, gettext("The report was requested again."))
    return redirect(publication)


@allow(STAFF)
@require_POST
def replay_start(request: HttpRequest, pk: int) -> HttpResponse:
    publication = get_object_or_404(Publication, pk=pk)
    job = replay.replay_open(actor=actor_of(request), publication=publication)
    _start(tasks.publication_replay, job, replay.replay_close)
    return redirect(publication)


class CorrectionList(Exported, ListView):
    roles = STAFF
    title = _("Later corrections")
    intro = _("Published days that would differ if priced from today's inputs, by today's engine.")
    template_name = "publishing/corrections.html"
    paginate_by = 10
    date_column = 0
    export_header = [
        _("Date"),
        _("Version"),
        _("Asset or fund"),
        _("Figure"),
        _("Before"),
        _("After"),
    ]

    def get_queryset(self) -> Any:
        return visible(actor_of(self.request), corrections.affected_days())

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        scans = visible(actor_of(self.request), CorrectionScan.objects.order_by("pk"))
        context = super().get_context_data(scan=scans.last())
        context["days"] = [
            (
                effect,
                *([*map(Difference.from_json, rows)] for rows in (effect.funds, effect.prices)),
            )
            for effect in context["object_list"]
        ]
        return context | {"most": SHOWN}

    def export_rows(self, context: dict[str, Any]) -> Iterator[list[Any]]:
        net_assets, quota = gettext("Net assets (R$)"), gettext("Quota")
        for effect in self.object_list:
            day = effect.publication.day, effect.publication.version
            for fund in map(Difference.from_json, effect.funds):
                yield [*day, fund.name, net_assets, fund.before, fund.after]
                yield [*day, fund.name, quota, fund.quota_before, fund.quota_after]
            for price in map(Difference.from_json, effect.prices):
                yield [*day, price.name, "PU", price.before, price.after]
            if more := effect.price_count - len(effect.prices):
                note = gettext("Smaller changes, not listed: %(count)s") % {"count": more}
                yield [*day, note, "PU", None, None]


@allow(STAFF)
@require_POST
def scan_start(request: HttpRequest) -> HttpResponse:
    if job := corrections.scan_open(actor=actor_of(request)):
        _start(tasks.corrections_scan, job, corrections.scan_close)
    return redirect("publishing:corrections")


def _start(task: Task, job: Any, close: Callable[[Any], None]) -> None:
    """A job that no queue took must not look as if it were running."""
    try:
        background.send(task, job.pk)
    except Refused as error:
        job.failure = error.message.to_json()
        close(job)
