"""The list of cases, and a case."""

from collections.abc import Iterator
from typing import Any

from django.http import Http404
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.views.generic import TemplateView

from instruments.periods import history_of
from mam.core.batches import CURRENT
from mam.core.roles import STAFF
from mam.core.visibility import period_of, visible
from mam.core.web.access import actor_of
from mam.core.web.lists import ExportedPage
from pricing.analysis import exposure
from pricing.market.defaults.cases import Case
from pricing.market.defaults.events import standing_events
from pricing.market.inputs import Inputs
from pricing.models import CaseEvent
from pricing.models import CaseEventKind as Kind
from pricing.models.selectors import latest_run_for
from pricing.valuation.tally import ZERO


class CaseList(ExportedPage):
    roles = STAFF
    title = _("Defaults")
    intro = _("A missed payment, a covenant breach or worsening credit opens a case.")
    template_name = "defaults/cases.html"
    date_column = 1
    export_header = [
        _("Asset"),
        _("Opened on"),
        _("Days late"),
        _("Unpaid per unit (R$)"),
        _("Status"),
    ]

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        viewer = actor_of(self.request)
        cases = sorted(
            exposure.current_cases(viewer).values(),
            key=lambda case: (not case.is_open, -(case.days_late or 0), case.paper.code),
        )
        prompts = [one for one in exposure.prompts() if one.since <= period_of(viewer)[1]]
        return super().get_context_data(cases=cases, prompts=prompts, **kwargs)

    def export_rows(self, context: dict[str, Any]) -> Iterator[list[Any]]:
        for case in context["cases"]:
            yield [case.paper.code, case.opened_on, case.days_late, case.unpaid, str(case.badge[0])]


class CasePage(TemplateView):
    roles = STAFF
    template_name = "defaults/case.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        viewer = actor_of(self.request)
        events = visible(viewer, CaseEvent.objects.filter(asset=kwargs["pk"]))
        events = events.select_related("batch__actor")
        if not events.exists():
            raise Http404
        case = exposure.current_cases(viewer).get(kwargs["pk"]) or _no_case(kwargs["pk"])
        run = latest_run_for(viewer)
        exposures = exposure.exposures(run, case.paper.id) if run else []
        return super().get_context_data(
            case=case,
            run=run,
            price=run.prices.filter(asset=case.paper.id).first() if run else None,
            exposures=exposures,
            gross=sum((one.gross or ZERO for one in exposures), ZERO),
            provision=sum((one.provision for one in exposures), ZERO),
            material=[one for one in exposures if one.is_material and case.is_open],
            limit=Inputs.current(run.day).methodology.default_materiality if run else None,
            stale_days=[] if viewer.is_auditor else exposure.days_to_reprice(case),
            events=events.order_by("-day", "-pk"),
            standing={event.pk for event in standing_events(CURRENT, [case.paper.id])},
            new_terms={p.since for p in history_of(events[0].asset) if p.renegotiated},
            guarantees=[event for event in case.events if event.kind == Kind.GUARANTEE],
            **kwargs,
        )


def _no_case(asset_id: int) -> Case:
    """Its events were all undone, and their record stays in sight."""
    today = timezone.localdate()
    return Case(Inputs.current(today).papers([asset_id])[0], today, ())
