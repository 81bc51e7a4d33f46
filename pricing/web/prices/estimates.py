"""The parts of "Why this price" that explain an estimate. Each loads after the page."""

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from mam.core.charts import chart_response
from mam.core.roles import EVERYONE, STAFF
from mam.core.web.access import actor_of, allow
from pricing.analysis.estimates import evidence as behind
from pricing.analysis.estimates.account import Account, account_of
from pricing.engine.estimator import Kind
from pricing.models import selectors
from pricing.web.prices import estimate_charts

# In inches: half of a page, and a phone.
_WIDTH, _NARROW = 5.6, 3.6


@allow(EVERYONE)
def summary(request: HttpRequest, pk: int) -> HttpResponse:
    account = _account(request, pk)
    context = {"account": account, "price": account.price, "found": account.explanation}
    return render(request, "pricing/estimate/summary.html", context)


@allow(EVERYONE)
def evidence(request: HttpRequest, pk: int) -> HttpResponse:
    """A reader gets only the charts. Trades, quotes and unpublished prices are for staff."""
    account = _account(request, pk)
    context = {"account": account, "price": account.price, "found": account.explanation}
    if actor_of(request).reads_as(STAFF):
        newest = behind.readings(account)[::-1]
        left_out = [one for one in newest if one.left_out]
        counted = [one for one in newest if not one.left_out]
        if not account.explanation.price:
            # Of ANBIMA's rates only the last weighs.
            last = next((one for one in counted if one.kind == Kind.ANBIMA), None)
            counted = [one for one in counted if one.kind != Kind.ANBIMA or one is last]
        context |= {
            "is_staff": True,
            "own": behind.own_days(account),
            "comparables": behind.comparables(account),
            "distressed": behind.payers_prices(account),
            "counted": counted,
            "left_out": left_out,
            "reasons": behind.reasons(left_out),
            "most": behind.MOST_READINGS,
        }
    return render(request, "pricing/estimate/evidence.html", context)


@allow(EVERYONE)
def by_duration(request: HttpRequest, pk: int) -> HttpResponse:
    if (svg := estimate_charts.by_duration(_account(request, pk), _width(request))) is None:
        raise Http404
    return chart_response(svg)


@allow(EVERYONE)
def over_time(request: HttpRequest, pk: int) -> HttpResponse:
    account = _account(request, pk)
    return chart_response(estimate_charts.over_time(account, actor_of(request), _width(request)))


def _account(request: HttpRequest, pk: int) -> Account:
    prices = selectors.prices_for(actor_of(request)).select_related("run", "asset")
    if (account := account_of(get_object_or_404(prices, pk=pk))) is None:
        raise Http404
    return account


def _width(request: HttpRequest) -> float:
    return _NARROW if request.GET.get("size") == "narrow" else _WIDTH
