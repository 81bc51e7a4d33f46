"""The first page: the day's status."""

from typing import Any

from django.views.generic import TemplateView

from mam.core.batches import CURRENT
from mam.core.roles import EVERYONE, STAFF
from mam.core.web.access import actor_of
from mam.inbox import items_for
from pricing.inputs import Inputs
from pricing.models import Run
from pricing.readiness import arrivals
from pricing.selectors import run_of
from pricing.views.days import asked_day, working_day

SHOWN = 8


class HomePage(TemplateView):
    roles = EVERYONE
    template_name = "home.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        day = asked_day(self.request) or working_day()
        calendar, run = CURRENT.calendar(day), run_of(day)
        context: dict[str, Any] = {
            "day": day,
            "is_business_day": calendar.is_business_day(day),
            "previous_day": calendar.shift(day, -1),
            "next_day": calendar.shift(day, 1),
            "run": run,
            "inbox": items_for(actor_of(self.request), day),
        }
        if actor_of(self.request).has_role(STAFF):
            context["arrivals"] = arrivals(day)
            context["latest"] = Run.objects.filter(day=day).order_by("pk").last()
            context["outdated"] = run and run.inputs != Inputs.freeze(day).to_json()
        if run:
            unpriced = run.prices.filter(pu=None).select_related("asset").order_by("asset__code")
            values = list(run.fund_values.select_related("fund").defer("income", "redeemed"))
            values.sort(key=lambda v: (v.net_assets is not None, -(v.net_assets or 0)))
            context["unpriced"], context["values"] = unpriced[:SHOWN], values[:SHOWN]
            context["total"] = sum(value.net_assets or 0 for value in values)
        return super().get_context_data(**context, **kwargs)
