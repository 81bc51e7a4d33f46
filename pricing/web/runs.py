"""Starting a run, following it, and the list of runs."""

import django_filters
import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST
from django.views.generic import DetailView
from django_htmx.http import HttpResponseClientRefresh

from mam.core.parsing import parse_date
from mam.core.roles import ANALYSTS, STAFF
from mam.core.web.access import actor_of, allow
from mam.core.web.columns import DayColumn, NumberColumn, StatusColumn, Table
from mam.core.web.lists import OPEN_THE_DAY, ChoiceFilter, DayFilter, ListPage
from pricing.models import Run, RunStatus
from pricing.runs.services import run_start


@allow(ANALYSTS)
@require_POST
def start(request: HttpRequest) -> HttpResponse:
    run = run_start(actor=actor_of(request), day=parse_date(request.POST.get("day", "")))
    return redirect(f"{reverse('home')}?day={run.day}")


@allow(STAFF)
def progress(request: HttpRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(Run, pk=pk)
    if run.status != RunStatus.RUNNING:
        return HttpResponseClientRefresh()
    return render(request, "pricing/parts/progress.html", {"run": run})


def _count(route: str, query: str = "") -> NumberColumn:
    """A count that links to the rows behind it."""
    return NumberColumn(linkify=lambda record: f"{reverse(route)}?run={record.pk}{query}")


class RunTable(Table):
    id = tables.Column(_("Run"), linkify=True)
    day = DayColumn()
    status = StatusColumn(_("Status"), status=lambda run: run.badge)
    asset_count = _count("pricing:prices")
    unpriced_count = _count("pricing:prices", "&status=unpriced")
    fund_count = _count("pricing:fund_values")
    incomplete_count = _count("pricing:fund_values", "&status=incomplete")
    actor = tables.Column()
    started_at = DayColumn()


class RunFilters(django_filters.FilterSet):
    day = DayFilter(label=_("Date"))
    status = ChoiceFilter(label=_("Status"), choices=RunStatus.choices)


class RunList(ListPage):
    title = _("Runs")
    intro = _("Every run is kept, with the inputs that it saw.")
    empty_text = _("Nothing has been priced yet. Open “The day” to start.")
    empty_actions = [OPEN_THE_DAY]
    queryset = Run.objects.select_related("actor").order_by("-pk")
    table_class = RunTable
    filterset_class = RunFilters


class RunPage(DetailView):
    roles = STAFF
    model = Run
    template_name = "pricing/run.html"
