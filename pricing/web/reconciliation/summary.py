"""A period of the parallel run: whether the two systems are converging."""

from collections.abc import Iterator
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _
from django.views import View

from mam.core.charts import Series, chart, chart_response
from mam.core.messages import msg
from mam.core.roles import STAFF
from mam.core.web.lists import IMPORT_FILES, ExportedPage
from mam.core.wording import say
from pricing.policies.kinds.going_live import convergence_chart
from pricing.web.reconciliation.choosing import Chosen, tabs_of

# In inches: two charts share a line.
_WIDTH = 5.4
_COLUMNS = {
    "day": _("Date"),
    "assets": _("Assets compared"),
    "assets_beyond": _("Beyond tolerance"),
    "one_sided": _("Priced by one side"),
    "share_compared": _("Value compared (%)"),
    "share_within": _("Value within tolerance (%)"),
    "funds": _("Funds"),
    "funds_within": _("Funds within tolerance"),
    "gross": _("Differences (R$)"),
    "unexplained": _("Unexplained (R$)"),
}


class SummaryPage(Chosen, ExportedPage):
    roles = STAFF
    template_name = "reconciliation/summary.html"
    title = _("Parallel run")
    intro = _("Our prices and quotas beside another system's, or a custodian's, day by day.")
    export_header = (_("System"), *_COLUMNS.values())

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(form=self.choice, ways=[IMPORT_FILES], **kwargs)
        if not (self.choice.is_valid() and self.values["system"]):
            return context
        pages = {name: f"reconciliation:{name}" for name in ("causes", "assets", "funds")}
        days = [
            (one, {name: self.address(route, day=one.day) for name, route in pages.items()})
            for one in reversed(self.period.days)
        ]
        return context | {
            "period": self.period,
            "days": days,
            "exported": bool(days),
            "columns": _COLUMNS.values(),
            "tabs": tabs_of(self, days[0][0].day) if days else [],
            "chart_url": self.period_address("reconciliation:chart"),
            "propose_url": self.period_address("proposals:going_live"),
        }

    def export_rows(self, context: dict[str, Any]) -> Iterator[list[Any]]:
        for one in self.period.days:
            yield [self.period.system, *(getattr(one, name) for name in _COLUMNS)]


class ChartImage(Chosen, View):
    roles = STAFF

    def get(self, request: HttpRequest) -> HttpResponse:
        figures = self.period.days
        if request.GET.get("of") != "amounts":
            return chart_response(convergence_chart(figures, _WIDTH))
        days = [one.day for one in figures]
        gross, unexplained = [one.gross for one in figures], [one.unexplained for one in figures]
        series = (
            Series(say(msg("All differences")), days, gross, "marked", colour=5),
            Series(say(msg("Unexplained")), days, unexplained, "marked", colour=4),
        )
        return chart_response(chart(series, y_label="R$", width=_WIDTH))
