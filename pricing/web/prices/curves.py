"""The curves that price a day, with the one that is built rather than stored."""

from datetime import date, timedelta
from typing import Any

from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from mam.core import wording
from mam.core.batches import CURRENT
from mam.core.calendars import FIRST_DAY, LAST_DAY
from mam.core.models import User
from mam.core.parsing import ParseError, parse_date
from mam.core.roles import STAFF
from mam.core.visibility import period_of, sees_day, visible
from mam.core.web.access import actor_of, allow
from mam.core.web.lists import IMPORT_FILES, ListPage
from marketdata import selectors
from marketdata.models import Curve
from marketdata.web import tables
from marketdata.web.curves import CurvePage, draw_curve
from pricing.market import day_curves
from pricing.models.selectors import default_day

USUAL_SPAN = timedelta(days=30)


class CurveList(ListPage):
    title = _("Curves")
    intro = _("Where none came, PRE is built from DI1 settlements and DIC from NTN-B rates.")
    empty_text = _("No curves yet. Import B3's TaxaSwap file or the curvas template.")
    empty_actions = [IMPORT_FILES]
    table_class = tables.CurveTable
    filterset_class = tables.CurveFilter

    def get_queryset(self) -> QuerySet[Curve]:
        return selectors.curves().select_related("batch").defer("batch__report", "calendar_days")

    def get_filterset_kwargs(self, filterset_class: Any) -> dict[str, Any]:
        data = self.request.GET.copy()
        viewer = actor_of(self.request)
        last = default_day(viewer) or day_curves.last_day()
        if not {"since", "until"} & data.keys() and last:
            data["since"] = wording.day(max(last - USUAL_SPAN, period_of(viewer)[0]))
        return super().get_filterset_kwargs(filterset_class) | {"data": data}

    def get_table_data(self) -> list[Curve]:
        curves, asked = list(self.object_list), self.filterset.form
        words = asked.cleaned_data.get("q", "").upper().split() if asked.is_valid() else None
        if words is not None and all(word in day_curves.REAL_CURVE for word in words):
            rates = visible(actor_of(self.request), day_curves.ntn_b_rates())
            quoted = tables.PeriodFilter(asked.data, rates).qs
            days = set(quoted.values_list("day", flat=True).distinct())
            days -= {curve.day for curve in curves if curve.name == day_curves.REAL_CURVE}
            curves += filter(None, map(_real_curve, days))
        return sorted(curves, key=lambda curve: (-curve.day.toordinal(), curve.name))


class BuiltCurvePage(CurvePage):
    def get_object(self, queryset: Any = None) -> Curve:
        return _built(self.kwargs["day"], actor_of(self.request))


@allow(STAFF)
def built_chart(request: HttpRequest, day: str) -> HttpResponse:
    return draw_curve(_built(day, actor_of(request)), actor_of(request))


def _real_curve(day: date) -> Curve | None:
    return day_curves.real_curve(CURRENT, day, day_curves.set_aside_on(day))


def _built(text: str, viewer: User) -> Curve:
    try:
        day = parse_date(text)
    except ParseError:
        raise Http404 from None
    in_reach = FIRST_DAY < day < LAST_DAY and sees_day(viewer, day)
    if not in_reach or not (curve := _real_curve(day)):
        raise Http404
    return curve
