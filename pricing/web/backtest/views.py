"""The back-test's summary, and the trades behind each of its counts."""

from datetime import timedelta
from typing import Any
from urllib.parse import urlencode

from django import forms
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.generic import TemplateView
from django_tables2 import RequestConfig

from mam.core.roles import STAFF
from mam.core.web.forms import DayField
from mam.core.web.lists import table_export
from marketdata.models import Trade
from pricing.analysis.backtest import OLDEST_MARK_DU, Basis, Comparison, compare
from pricing.models.selectors import run_of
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
        form = PeriodForm(_usual_period() | request.GET.dict())
        context = self.get_context_data(form=form)
        if form.is_valid():
            since, until = form.cleaned_data["since"], form.cleaned_data["until"]
            context |= self.results(compare(since, until))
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


def _usual_period() -> dict[str, Any]:
    """The month up to the last day that was priced or has trades."""
    traded = Trade.objects.order_by("day").values_list("day", flat=True).last()
    run = run_of(None)
    until = max(filter(None, (traded, run.day if run else None)), default=timezone.localdate())
    return {"since": until - USUAL_SPAN, "until": until}
