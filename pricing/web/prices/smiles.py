"""The chart of the smile behind a price."""

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext

from mam.core.charts import Series, chart, chart_response
from mam.core.roles import EVERYONE
from mam.core.web.access import actor_of, allow
from pricing.analysis.explanation import explain_price
from pricing.models import selectors


@allow(EVERYONE)
def smile_chart(request: HttpRequest, pk: int) -> HttpResponse:
    price = get_object_or_404(selectors.prices_for(actor_of(request)), pk=pk)
    details = explain_price(price).details
    volatility = details.get("volatility")
    if not (getattr(volatility, "smile", None) and "strike" in details):
        raise Http404
    strikes, values = zip(*details["volatility"].smile, strict=True)
    used = [details["strike"]], [details["volatility"].value]
    series = [
        Series(gettext("Smile at this term"), strikes, values, "marked"),
        Series(price.asset.code, *used, "crosses"),
    ]
    labels = gettext("Strike"), gettext("Volatility (% a year)")
    return chart_response(chart(series, x_label=labels[0], y_label=labels[1]))
