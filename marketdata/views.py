"""Pages of market data."""

from collections.abc import Iterator
from datetime import date
from itertools import repeat
from typing import Any

from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse, reverse_lazy
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.generic import DetailView

from mam.core import wording
from mam.core.batches import batch_void
from mam.core.calendars import FIRST_DAY, LAST_DAY
from mam.core.models import Holiday
from mam.core.roles import STAFF
from mam.core.web import charts
from mam.core.web.access import allow
from mam.core.web.forms import FormPage, ReasonForm
from mam.core.web.lists import IMPORT_FILES, ExportedPage, ListPage
from marketdata import forms, selectors, services, tables
from marketdata.curve_units import Unit
from marketdata.models import Curve, IndexValue, PublishedPrice


class PublishedList(ListPage):
    template_name = "marketdata/prices.html"
    title = _("Published prices")
    intro = _("Rates and PUs as the publisher gave them, whether or not the asset is registered.")
    empty_text = _("No published prices yet. Import ANBIMA's federal or debenture file.")
    empty_actions = [IMPORT_FILES]
    table_class = tables.PublishedTable
    filterset_class = tables.PublishedFilter

    def get_queryset(self) -> QuerySet[PublishedPrice]:
        return selectors.published_prices().order_by("code", "publisher")

    def get_filterset_kwargs(self, filterset_class: Any) -> dict[str, Any]:
        data = self.request.GET.copy()
        if not data.get("day", "").strip() and (last := selectors.last_published_day()):
            data["day"] = wording.day(last)
        return super().get_filterset_kwargs(filterset_class) | {"data": data}


class IndexList(ListPage):
    title = _("Indices")
    empty_text = _("No index values yet. Import the indices template.")
    empty_actions = [IMPORT_FILES, (_("Fetch from the publishers"), "marketdata:fetch_now")]
    table_class = tables.CoverageTable
    filterset_class = tables.CoverageFilter

    def get_queryset(self) -> QuerySet[IndexValue]:
        return selectors.index_coverage()


class SeriesPage(ListPage):
    template_name = "marketdata/series.html"
    empty_text = _("Every file that brought this series was voided.")
    empty_actions = [IMPORT_FILES]
    table_class = tables.SeriesTable
    filterset_class = tables.PeriodFilter

    def get_queryset(self) -> QuerySet[IndexValue]:
        self.title = self.kwargs["name"]
        values = _series(self.title).select_related("batch").defer("batch__report")
        return values.reverse()


@allow(STAFF)
def series_chart(request: HttpRequest, name: str) -> HttpResponse:
    # Of a day's several releases, the last is drawn.
    points = dict(tables.PeriodFilter(request.GET, _series(name)).qs.values_list("day", "value"))
    line = charts.Series(name, list(points), list(points.values()))
    return charts.chart_response(charts.chart([line]))


def _series(name: str) -> QuerySet[IndexValue]:
    if not name.isprintable() or not IndexValue.objects.filter(series=name).exists():
        raise Http404
    return selectors.index_values(name)


class CurvePage(DetailView):
    roles = STAFF
    template_name = "marketdata/curve.html"
    model = Curve

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        curve = self.object
        previous = selectors.previous_curve(curve)
        before = dict(previous.vertices) if previous else {}
        scale = 1 if curve.unit is Unit.PRICE else 100
        vertices = [
            (du, rate, before.get(du), (rate - before[du]) * scale if du in before else None)
            for du, rate in curve.vertices
        ]
        standing = selectors.curves().filter(name=curve.name, day=curve.day).first()
        replaced = standing != curve if curve.pk else standing is not None
        return super().get_context_data(
            previous=previous,
            vertices=vertices,
            rows=zip(vertices, curve.calendar_days or repeat(None), strict=False),
            is_price=curve.unit is Unit.PRICE,
            replaced=replaced,
            **kwargs,
        )


@allow(STAFF)
def curve_chart(request: HttpRequest, pk: int) -> HttpResponse:
    return draw_curve(get_object_or_404(Curve, pk=pk))


def draw_curve(curve: Curve) -> HttpResponse:
    lines = [_line(curve, "marked" if len(curve.points) <= 40 else "line")]
    if previous := selectors.previous_curve(curve):
        lines.append(_line(previous, "dashed"))
    unit = gettext("Price") if curve.unit is Unit.PRICE else gettext("% a year")
    svg = charts.chart(lines, x_label=gettext("Business days"), y_label=unit)
    return charts.chart_response(svg)


def _line(curve: Curve, style: Any) -> charts.Series:
    rates = dict(curve.vertices)
    return charts.Series(wording.day(curve.day), list(rates), list(rates.values()), style)


class HolidayList(ExportedPage):
    roles = STAFF
    template_name = "marketdata/holidays.html"
    intro = _("The national calendar, on which every count of business days rests.")
    export_header = [_("Date"), _("Holiday"), _("Source")]

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        years = {str(year): year for year in range(FIRST_DAY.year, LAST_DAY.year + 1)}
        year = years.get(self.request.GET.get("year") or str(timezone.localdate().year))
        if year is None:
            raise Http404
        self.title = _("Holidays of %(year)s") % {"year": year}
        return super().get_context_data(
            holidays=selectors.holidays(year),
            neighbours=[text for text in (str(year - 1), str(year + 1)) if text in years],
            **kwargs,
        )

    def export_rows(self, context: dict[str, Any]) -> Iterator[list[Any]]:
        for holiday in context["holidays"]:
            if holiday.decreed:
                yield [holiday.day, holiday.decreed.name, gettext("Decreed")]
            else:
                yield [holiday.day, gettext(holiday.name), gettext("Standing rule")]


def _holidays_url(day: date) -> str:
    return f"{reverse('marketdata:holidays')}?year={day.year}"


class HolidayNew(FormPage):
    title = _("Newly decreed holiday")
    intro = _("Only a national holiday on which the market does not settle belongs here.")
    form_class = forms.HolidayForm
    cancel_url = reverse_lazy("marketdata:holidays")

    def save(self, form: Any) -> str:
        return _holidays_url(services.holiday_add(actor=self.actor, **form.cleaned_data).day)


class HolidayWithdraw(FormPage):
    intro = _("It becomes a business day again for new prices. Past runs keep their calendar.")
    form_class = ReasonForm
    submit_label = _("Withdraw")
    done_message = _("The holiday was withdrawn.")

    def setup(self, request: HttpRequest, *args: Any, **kwargs: Any) -> None:
        super().setup(request, *args, **kwargs)
        self.holiday = get_object_or_404(Holiday, pk=kwargs["pk"])
        self.title = _("Withdraw the holiday of %(day)s") % {"day": wording.day(self.holiday.day)}
        self.cancel_url = _holidays_url(self.holiday.day)

    def save(self, form: Any) -> str:
        batch_void(actor=self.actor, batch=self.holiday.batch, **form.cleaned_data)
        return self.cancel_url
