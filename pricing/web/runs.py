"""Starting a run, following it, discarding it, and the list of runs."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST
from django.views.generic import DetailView
from django_htmx.http import HttpResponseClientRefresh

from mam.core import wording
from mam.core.bulk import among
from mam.core.consequences import Consequence
from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.core.parsing import parse_date
from mam.core.roles import ANALYSTS, STAFF
from mam.core.web.access import actor_of, allow
from mam.core.web.columns import DayColumn, NumberColumn, StatusColumn, Table
from mam.core.web.forms import ReasonForm
from mam.core.web.lists import OPEN_THE_DAY, ChoiceFilter, DayFilter, ListPage
from mam.core.web.undoing import UndoPage
from pricing.analysis import dependents
from pricing.market.estimates.fits import FAILED
from pricing.market.inputs import Inputs
from pricing.models import Policy, Run, RunFit, RunStatus
from pricing.models.horizon import against_day
from pricing.policies.kinds.methodology import Methodology
from pricing.runs import discarding
from pricing.runs.services import run_start


@allow(ANALYSTS)
@require_POST
def start(request: HttpRequest) -> HttpResponse:
    day = parse_date(request.POST.get("day", ""))
    if why := against_day(day):
        raise Refused(msg("%(why)s Check the date.", why=why))
    run = run_start(actor=actor_of(request), day=day)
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
    queryset = Run.objects.select_related("actor", "discard").order_by("-pk")
    dated_by = "day"
    table_class = RunTable
    filterset_class = RunFilters


class RunPage(DetailView):
    roles = STAFF
    model = Run
    template_name = "pricing/run.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        inputs = Inputs.stored_by(self.object)
        approved = Policy.objects.filter(kind=Methodology.kind, pk__in=among(inputs.policy_ids))
        style = inputs.methodology.style_label
        kwargs["fit_failed"] = RunFit.objects.filter(run=self.object, data=FAILED).exists()
        return super().get_context_data(methodology=approved.first(), style=style, **kwargs)


class DiscardForm(ReasonForm):
    whole_day = forms.BooleanField(
        label=_("Also discard the day's other runs that are not published"), required=False
    )


class DiscardPage(UndoPage):
    intro = _(
        "Its results stay on record, and no longer count for any page, export or later day. To "
        "have the day back, price it again."
    )
    submit_label = _("Discard the run")
    done_message = _("The run was discarded.")

    @cached_property
    def run(self) -> Run:
        return get_object_or_404(Run, pk=self.kwargs["pk"])

    @property
    def title(self) -> Any:
        named = {"number": self.run.pk, "day": wording.day(self.run.day)}
        return _("Discard run %(number)s, of %(day)s") % named

    @property
    def cancel_url(self) -> str:
        return self.run.get_absolute_url()

    def get_form_class(self) -> Any:
        others = discarding.drafts_of(self.run).exclude(pk=self.run.pk)
        return DiscardForm if others.exists() else ReasonForm

    def obstacle(self) -> Message | None:
        return discarding.against_discarding(self.run)

    def consequences(self) -> Iterable[Consequence]:
        return dependents.of_run(self.run)

    def save(self, form: Any) -> Run:
        discarding.run_discard(actor=self.actor, run=self.run, **form.cleaned_data)
        return self.run
