"""The lists of market data and their filters."""

from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django_tables2 import A

from mam.core.parsing import fold
from mam.core.web.columns import BatchColumn, DayColumn, NumberColumn, Table
from mam.core.web.lists import DayFilter, SearchFilter
from mam.core.wording import NOTHING, say
from marketdata.curve_units import TITLES
from marketdata.series_names import series_name


class WordsFilter(SearchFilter):
    """For rows with no search column: every word must be in one of `columns`."""

    def __init__(self, *columns: str) -> None:
        self.columns = columns
        super().__init__()

    def filter(self, qs: QuerySet[Any], value: str) -> QuerySet[Any]:
        for word in (value or "").split():
            # SQLite ignores letter case in ASCII only, and publishers write names in capitals.
            forms = {word, word.upper()}
            tests = (Q(**{f"{name}__icontains": form}) for name in self.columns for form in forms)
            qs = qs.filter(Q(*tests, _connector=Q.OR))
        return qs


def source_column() -> tables.Column:
    return BatchColumn(_("file"), orderable=False)


def _asset_url(record: Any) -> str | None:
    return record.asset_id and reverse("instruments:asset", args=[record.asset_id])


def code_column() -> tables.Column:
    """For rows that have an `asset_id` where the code is in the register."""
    return tables.Column(_("code"), linkify=_asset_url, attrs={"td": {"class": "nowrap"}})


class PublishedTable(Table):
    code = code_column()
    day = DayColumn(_("date"))
    issuer_name = tables.Column(_("issuer"))
    debtor_name = tables.Column(_("debtor"))
    remuneration = tables.Column(_("remuneration"), attrs={"td": {"class": "nowrap"}})
    maturity = DayColumn(_("maturity"))
    bid = NumberColumn(_("bid rate (%)"), places=4)
    ask = NumberColumn(_("ask rate (%)"), places=4)
    rate = NumberColumn(_("rate (%)"), places=4)
    pu = NumberColumn("PU", places=6)
    batch = source_column()


class PublishedFilter(django_filters.FilterSet):
    q = WordsFilter("code", "issuer_name", "debtor_name", "remuneration")
    day = DayFilter(label=_("date"))


class CoverageTable(Table):
    series = tables.Column(_("series"), linkify=("marketdata:series", [A("series")]))
    code = tables.Column(_("code in files"), accessor="series", attrs={"td": {"class": "hash"}})
    first_day = DayColumn(_("first date"))
    day = DayColumn(_("last date"))
    value = NumberColumn(_("last value"))
    days = NumberColumn(_("dates with a value"))

    def render_series(self, value: str) -> str:
        return say(series_name(value))


class SeriesFilter(SearchFilter):
    """Every word must be in the series' name or in its code."""

    def filter(self, qs: QuerySet[Any], value: str) -> QuerySet[Any]:
        if not (words := fold(value or "").split()):
            return qs
        codes = qs.values_list("series", flat=True)
        texts = {code: fold(f"{code} {say(series_name(code))}") for code in codes}
        return qs.filter(series__in=[c for c in texts if all(word in texts[c] for word in words)])


class CoverageFilter(django_filters.FilterSet):
    q = SeriesFilter()


class SeriesTable(Table):
    day = DayColumn(_("date"))
    value = NumberColumn(_("value"))
    released = DayColumn(_("released on"))
    batch = source_column()


class PeriodFilter(django_filters.FilterSet):
    since = DayFilter("day", lookup_expr="gte", label=_("from"))
    until = DayFilter("day", lookup_expr="lte", label=_("until"))


class CurveTable(Table):
    name = tables.Column(_("curve"), linkify=True)
    title = tables.Column(_("name"), accessor="name", orderable=False)
    day = DayColumn(_("date"))
    unit = tables.Column(_("unit"))
    origin = tables.Column(_("origin"))
    points = NumberColumn(_("vertices"), orderable=False)
    batch = source_column()

    def render_title(self, value: str) -> str:
        return gettext(TITLES[value]) if value in TITLES else NOTHING

    def render_unit(self, value: str) -> str:
        return gettext(str(value))

    def render_points(self, value: list[Any]) -> int:
        return len(value)

    value_points = render_points


class CurveFilter(PeriodFilter):
    q = WordsFilter("name")
