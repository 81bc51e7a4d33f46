"""The first page: the day's status."""

from typing import Any

from django.views.generic import TemplateView

from mam.core.batches import CURRENT
from mam.core.roles import EVERYONE, STAFF
from mam.core.web.access import actor_of
from mam.inbox import items_for
from pricing.models import Run
from pricing.publishing.freshness import is_outdated
from pricing.readiness import arrivals
from pricing.selectors import prices_for, run_for, run_of, values_for
from pricing.views.days import asked_day, working_day

SHOWN = 8


class HomePage(TemplateView):
    roles = EVERYONE
    template_name = "home.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        viewer, day = actor_of(self.request), asked_day(self.request)
        if viewer.has_role(STAFF):
            run = run_of(day := day or working_day())
        else:
            run = run_for(viewer, day)
            day = day or (run.day if run else working_day())
        calendar = CURRENT.calendar(day)
        context: dict[str, Any] = {
            "day": day,
            "is_business_day": calendar.is_business_day(day),
            "previous_day": calendar.shift(day, -1),
            "next_day": calendar.shift(day, 1),
            "run": run,
            "inbox": items_for(viewer, day),
            "is_staff": viewer.has_role(STAFF),
        }
        if viewer.has_role(STAFF):
            context["arrivals"] = arrivals(day)
            context["latest"] = Run.objects.filter(day=day).order_by("pk").last()
            context["outdated"] = run and is_outdated(run)
        if run:
            unpriced = prices_for(viewer).filter(run=run, pu=None)
            unpriced = unpriced.select_related("asset").order_by("asset__code")
            visible = values_for(viewer).filter(run=run)
            values = list(visible.select_related("fund").defer("income", "redeemed"))
            values.sort(key=lambda v: (v.net_assets is not None, -(v.net_assets or 0)))
            context["unpriced"], context["values"] = unpriced[:SHOWN], values[:SHOWN]
            context["total"] = sum(value.net_assets or 0 for value in values)
        return super().get_context_data(**context, **kwargs)
