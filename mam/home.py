"""The first page: the day's status."""

from typing import Any

from django.utils.translation import gettext_lazy as _
from django.views.generic import TemplateView

from instruments.models import Asset
from mam.core.batches import CURRENT, holidays_read_once
from mam.core.models import User
from mam.core.roles import EVERYONE, STAFF, Role
from mam.core.visibility import sees_day
from mam.core.web.access import actor_of
from mam.inbox import items_for
from pricing.analysis.ended_holdings import ended_holdings
from pricing.models import Run
from pricing.models.horizon import against_day
from pricing.models.published import publication_of
from pricing.models.selectors import kept_runs, prices_for, run_for, run_of, values_for
from pricing.publishing.contents import has_feeders
from pricing.runs.freshness import has_newer_inputs, is_of_another_engine
from pricing.runs.readiness import arrivals
from pricing.web.funds.own import OwnFunds
from pricing.web.parts.days import asked_day, working_day

SHOWN = 8
# In a larger register these parts come after the page, since each reads the whole book once.
LARGE_REGISTER = 5_000
PARTS = {"inbox": "parts/inbox.html", "publication": "publishing/parts/state.html"}
# For the roles whose work is not the day itself.
SHORTCUTS = {
    Role.COMPLIANCE: [(_("Audit trail"), "trail:events"), (_("Evidence packs"), "evidence:packs")],
    Role.AUDITOR: [
        (_("Publications"), "publishing:publications"),
        (_("Atas"), "atas:list"),
        (_("Audit trail"), "trail:events"),
        (_("Evidence packs"), "evidence:packs"),
    ],
    Role.ADMIN: [
        (_("People"), "people:list"),
        (_("Certificates"), "signing:certificates"),
        (_("System health"), "operations:health"),
    ],
    Role.READER: [(_("Prices"), "pricing:prices"), (_("Fund values"), "pricing:fund_values")],
}


class HomePage(TemplateView):
    roles = EVERYONE
    template_name = "home.html"

    def get_template_names(self) -> list[str]:
        return [PARTS.get(self.request.GET.get("part", ""), self.template_name)]

    @holidays_read_once()
    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        viewer, day = actor_of(self.request), asked_day(self.request)
        if viewer.reads_as(STAFF):
            day = day or working_day()
            # Read first, or a run that ends in between shows neither its progress nor its results.
            latest = kept_runs().filter(day=day).order_by("pk").last()
            run = run_of(day)
        else:
            run = run_for(viewer, day)
            day = day or (run.day if run else working_day())
        if (part := self.request.GET.get("part")) in PARTS:
            return {"day": day, "inbox": items_for(viewer, day) if part == "inbox" else ()}
        later = viewer.reads_as(STAFF) and Asset.objects.all()[LARGE_REGISTER:].exists()
        calendar = CURRENT.calendar(day)
        before, after = calendar.shift(day, -1), calendar.shift(day, 1)
        context: dict[str, Any] = {
            "day": day,
            "is_business_day": calendar.is_business_day(day),
            "is_shut": calendar.is_business_day(day) and not calendar.is_trading_day(day),
            "too_far": against_day(day),
            "previous_day": before if sees_day(viewer, before) else None,
            "next_day": after if sees_day(viewer, after) else None,
            "run": run,
            "parts_come_later": later,
            "inbox": () if later else items_for(viewer, day),
            "is_staff": viewer.reads_as(STAFF),
            "shortcuts": [
                link for role in SHORTCUTS if viewer.has_role([role]) for link in SHORTCUTS[role]
            ],
        }
        if viewer.reads_as(STAFF):
            context["arrivals"] = arrivals(day)
            context["latest"] = latest
        if viewer.has_role(STAFF):
            context["outdated"] = run and has_newer_inputs(run)
            # A published day is left to the search for later corrections.
            context["old_engine"] = run and is_of_another_engine(run) and not publication_of(day)
        if not context["is_staff"]:
            context["last_published"] = None if run else publication_of()
            context["own_funds"] = OwnFunds(viewer, day, self.request.GET.get("page"))
        elif run:
            unpriced = prices_for(viewer).filter(run=run, pu=None, outside=None)
            unpriced = unpriced.select_related("asset").order_by("asset__code")
            context["unpriced"] = unpriced[:SHOWN] if run.unpriced_count else ()
            context["ended"] = ended_holdings(run)[:SHOWN]
            context |= _funds(viewer, run)
        return super().get_context_data(**context, **kwargs)


def _funds(viewer: User, latest: Run) -> dict[str, Any]:
    """The values that stand, each beside that of a later run which is not published."""
    publication, visible = publication_of(latest.day), values_for(viewer)
    run = publication.run if publication else latest
    of_run: Any = visible.filter(run=run).order_by("pk")
    rows = list(of_run.values_list("net_assets", "pk", "is_out"))
    first = sorted(rows, key=lambda row: (row[0] is not None, -(row[0] or 0)))[:SHOWN]
    values = visible.select_related("fund").in_bulk([row[1] for row in first])
    newer = visible.filter(run=latest) if run != latest else visible.none()
    funds = [value.fund_id for value in values.values()]
    drafts = {value.fund_id: value for value in newer.filter(fund__in=funds)}
    return {
        "publication": publication,
        # Only a template that shows the total calls it.
        "has_feeders": lambda: has_feeders(run),
        "is_repriced": run != latest,
        "values": [(values[row[1]], drafts.get(values[row[1]].fund_id)) for row in first],
        "total": sum(amount or 0 for amount, _pk, is_out in rows if is_out or not publication),
    }
