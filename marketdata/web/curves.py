"""A stored curve and its chart."""

from collections.abc import Iterator
from itertools import repeat
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext
from django.views.generic import DetailView

from mam.core import charts, wording
from mam.core.models import User
from mam.core.roles import STAFF
from mam.core.web.access import actor_of, allow
from mam.core.web.downloads import Stamp
from mam.core.web.lists import Exported
from marketdata import selectors
from marketdata.curve_units import TITLES, Unit
from marketdata.models import Curve


class CurvePage(Exported, DetailView):
    roles = STAFF
    template_name = "marketdata/curve.html"
    model = Curve

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        curve = self.object
        is_price = curve.unit is Unit.PRICE
        self.title = curve.name
        figure = gettext("Price") if is_price else gettext("Rate (% a year)")
        self.export_header = [gettext("Business days"), gettext("Calendar days"), figure]
        previous = selectors.previous_curve(curve, actor_of(self.request))
        before = dict(previous.vertices) if previous else {}
        scale = 1 if is_price else 100
        vertices = [
            (du, rate, before.get(du), (rate - before[du]) * scale if du in before else None)
            for du, rate in curve.vertices
        ]
        standing = selectors.curves().filter(name=curve.name, day=curve.day).first()
        replaced = standing != curve if curve.pk else standing is not None
        return super().get_context_data(
            previous=previous,
            known_as=TITLES.get(curve.name),
            vertices=vertices,
            rows=zip(vertices, curve.calendar_days or repeat(None), strict=False),
            is_price=is_price,
            replaced=replaced,
            **kwargs,
        )

    def stamp(self) -> Stamp:
        return Stamp.of_day(self.object.day)

    def export_rows(self, context: dict[str, Any]) -> Iterator[list[Any]]:
        return ([du, dc, rate] for (du, rate, *_), dc in context["rows"])


@allow(STAFF)
def curve_chart(request: HttpRequest, pk: int) -> HttpResponse:
    return draw_curve(get_object_or_404(Curve, pk=pk), actor_of(request))


def draw_curve(curve: Curve, viewer: User | None = None) -> HttpResponse:
    lines = [_line(curve, "marked" if len(curve.points) <= 40 else "line")]
    if previous := selectors.previous_curve(curve, viewer):
        lines.append(_line(previous, "dashed"))
    unit = gettext("Price") if curve.unit is Unit.PRICE else gettext("% a year")
    svg = charts.chart(lines, x_label=gettext("Business days"), y_label=unit)
    return charts.chart_response(svg)


def _line(curve: Curve, style: Any) -> charts.Series:
    rates = dict(curve.vertices)
    return charts.Series(wording.day(curve.day), list(rates), list(rates.values()), style)
