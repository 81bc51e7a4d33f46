"""The back-test's summary, and the trades behind each of its counts."""

from datetime import timedelta
from typing import Any
from urllib.parse import urlencode

from django import forms
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.generic import TemplateView
from django_tables2 import RequestConfig

from mam.core.models import User
from mam.core.roles import STAFF
from mam.core.visibility import period_of, require_day, sees_day, today_for, visible
from mam.core.web.access import actor_of
from mam.core.web.forms import DayField
from mam.core.web.lists import table_export
from marketdata.models import Trade
from pricing.analysis.backtest import OLDEST_MARK_DU, Basis, Comparison, compare
from pricing.models.selectors import latest_run_for
from pricing.web.backtest.summary import SummaryTable, TradeTable, bucket_name, summarise

USUAL_SPAN = timedelta(days=30)
LONGEST_SPAN = timedelta(days=366)
LEFT_OUT = "none"


class PeriodForm(forms.Form):
    since = DayField(label=_("Trades from"))
    until = DayField(label=_("To"))

    def clean(self) -> None:
        since, until = self.cleaned_data.get("since"), self.cleaned_data.get("until")
        if since and until and not timedelta(0) <= until - since <= LONGEST_SPAN:
            self.add_error("until", gettext("Choose an end within a year after the start."))


class _BacktestPage(TemplateView):
    roles = STAFF
    export_name = ""

    def results(self, comparisons: list[Comparison]) -> dict[str, Any]:
        """The page's context, with the `table` that it exports."""
        raise NotImplementedError

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        viewer = actor_of(request)
        form = PeriodForm(_usual_period(viewer) | request.GET.dict())
        context = self.get_context_data(form=form)
        if form.is_valid():
            since, until = form.cleaned_data["since"], form.cleaned_data["until"]
            found = compare(require_day(viewer, since), require_day(viewer, until))
            context |= self.results([one for one in found if sees_day(viewer, one.price.run.day)])
            context["period"] = urlencode(form.cleaned_data)
            if extension := request.GET.get("export"):
                name = f"{self.export_name}-{since}-{until}"
                return table_export(context["table"], name, extension)
            RequestConfig(request, paginate={"per_page": 50}).configure(context["table"])
        return self.render_to_response(context)


class SummaryPage(_BacktestPage):
    template_name = "backtest/summary.html"
    export_name = "back-test"
    title = _("Back-test")
    intro = _("How far each mark was from the real trades that followed it.")

    def results(self, comparisons: list[Comparison]) -> dict[str, Any]:
        groups = summarise(comparisons)
        return {
            "table": SummaryTable(groups),
            "groups": groups,
            "left_out": sum(1 for one in comparisons if one.cause),
            "oldest": OLDEST_MARK_DU,
        }


class TradesPage(_BacktestPage):
    template_name = "backtest/trades.html"
    export_name = "back-test-negocios"
    title = _("Marks and trades")

    def results(self, comparisons: list[Comparison]) -> dict[str, Any]:
        source, bucket, basis = map(self.request.GET.get, ("source", "bucket", "basis"))
        rows = [
            one
            for one in comparisons
            if source in (None, one.price.source)
            and bucket in (None, one.bucket)
            and basis in (None, one.basis or LEFT_OUT)
        ]
        figures = ("basis", "marked", "traded", "error")
        hidden = {LEFT_OUT: figures, **dict.fromkeys(Basis.values, ("cause",))}
        return {
            "table": TradeTable(rows, exclude=hidden.get(basis or "", ())),
            "source": rows[0].price.source if source and rows else "",
            "bucket": bucket_name(bucket) if bucket and rows else "",
        }


def _usual_period(viewer: User) -> dict[str, Any]:
    """The month up to the last day that was priced or has trades."""
    traded = visible(viewer, Trade.objects.order_by("day")).values_list("day", flat=True).last()
    run = latest_run_for(viewer)
    until = max(filter(None, (traded, run.day if run else None)), default=today_for(viewer))
    return {"since": max(until - USUAL_SPAN, period_of(viewer)[0]), "until": until}
