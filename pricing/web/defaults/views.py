"""The list of cases, a case, and the form that records an event."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.http import Http404
from django.urls import reverse, reverse_lazy
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.views.generic import TemplateView

from mam.core.roles import STAFF
from mam.core.web.forms import DayField, FormPage, NumberField, ReasonField
from mam.core.web.lists import ExportedPage
from pricing.analysis import exposure
from pricing.market.defaults.services import event_record
from pricing.market.inputs import Inputs
from pricing.models import CaseEvent
from pricing.models import CaseEventKind as Kind
from pricing.models.selectors import run_of
from pricing.valuation.tally import ZERO
from pricing.web.parts.asset_codes import AssetField


class CaseList(ExportedPage):
    roles = STAFF
    title = _("Defaults")
    intro = _("A missed payment, a covenant breach or worsening credit opens a case.")
    template_name = "defaults/cases.html"
    export_header = [
        _("Asset"),
        _("Opened on"),
        _("Days late"),
        _("Unpaid per unit (R$)"),
        _("Status"),
    ]

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        cases = sorted(
            exposure.current_cases().values(),
            key=lambda case: (not case.is_open, -(case.days_late or 0), case.paper.code),
        )
        return super().get_context_data(cases=cases, prompts=exposure.prompts(), **kwargs)

    def export_rows(self, context: dict[str, Any]) -> Iterator[list[Any]]:
        for case in context["cases"]:
            yield [case.paper.code, case.opened_on, case.days_late, case.unpaid, str(case.badge[0])]


class CasePage(TemplateView):
    roles = STAFF
    template_name = "defaults/case.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        case = exposure.current_cases().get(kwargs["pk"])
        if case is None:
            raise Http404
        run = run_of(None)
        exposures = exposure.exposures(run, case.paper.id) if run else []
        events = CaseEvent.objects.filter(asset=case.paper.id).select_related("batch__actor")
        return super().get_context_data(
            case=case,
            run=run,
            price=run.prices.filter(asset=case.paper.id).first() if run else None,
            exposures=exposures,
            gross=sum((one.gross or ZERO for one in exposures), ZERO),
            provision=sum((one.provision for one in exposures), ZERO),
            material=[one for one in exposures if one.is_material and case.is_open],
            limit=Inputs.current(run.day).methodology.default_materiality if run else None,
            stale_days=exposure.days_to_reprice(case),
            events=events.order_by("-day", "-batch_id"),
            guarantees=[event for event in case.events if event.kind == Kind.GUARANTEE],
            **kwargs,
        )


class EventForm(forms.Form):
    asset = AssetField(label=_("Asset"), max_length=60)
    kind = forms.ChoiceField(label=_("Event"), choices=Kind.choices)
    day = DayField(
        label=_("Date"),
        initial=timezone.localdate,
        help_text=_("For a missed payment, the day on which it fell due."),
    )
    amount = NumberField(
        label=_("Amount per unit (R$)"),
        required=False,
        help_text=_(
            "What was missed, declared due or recovered on one unit. "
            "Leave a missed payment blank to take all that the terms say was due."
        ),
    )
    note = ReasonField(label=_("What happened"))


class EventPage(FormPage):
    title = _("Record a credit event")
    intro = _("It applies to every fund that holds the asset. To correct an event, void it.")
    submit_label = _("Record")
    done_message = _("Event recorded.")
    cancel_url = reverse_lazy("defaults:cases")
    form_class = EventForm

    def get_initial(self) -> dict[str, Any]:
        return self.request.GET.dict()

    def save(self, form: EventForm) -> Any:
        event = event_record(actor=self.actor, **form.cleaned_data)
        return reverse("defaults:cases") if event.kind == Kind.DISMISSAL else event
