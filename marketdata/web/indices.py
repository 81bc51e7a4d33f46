"""The indices, and each series with its chart."""

from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from mam.core import charts
from mam.core.roles import STAFF
from mam.core.visibility import visible
from mam.core.web.access import actor_of, allow
from mam.core.web.lists import IMPORT_FILES, ListPage
from mam.core.wording import say
from marketdata import selectors
from marketdata.models import IndexValue
from marketdata.series_names import series_name
from marketdata.web import tables


class IndexList(ListPage):
    title = _("Indices")
    empty_text = _("No index values yet. Import the indices template.")
    empty_actions = [IMPORT_FILES, (_("Fetch from the publishers"), "marketdata:fetch_now")]
    table_class = tables.CoverageTable
    filterset_class = tables.CoverageFilter

    def get_queryset(self) -> QuerySet[IndexValue]:
        return selectors.index_coverage(actor_of(self.request))


class SeriesPage(ListPage):
    template_name = "marketdata/series.html"
    empty_text = _("Every file that brought this series was voided.")
    empty_actions = [IMPORT_FILES]
    table_class = tables.SeriesTable
    filterset_class = tables.PeriodFilter

    def get_queryset(self) -> QuerySet[IndexValue]:
        code = self.kwargs["name"]
        self.title = say(series_name(code))
        values = _series(code).select_related("batch").defer("batch__report")
        return values.reverse()


@allow(STAFF)
def series_chart(request: HttpRequest, name: str) -> HttpResponse:
    # Of a day's several releases, the last is drawn.
    values = visible(actor_of(request), _series(name))
    points = dict(tables.PeriodFilter(request.GET, values).qs.values_list("day", "value"))
    line = charts.Series(say(series_name(name)), list(points), list(points.values()))
    return charts.chart_response(charts.chart([line]))


def _series(name: str) -> QuerySet[IndexValue]:
    if not name.isprintable() or not IndexValue.objects.filter(series=name).exists():
        raise Http404
    return selectors.index_values(name)
