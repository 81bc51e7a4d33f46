"""The one list page: search, filters kept in the address, sorting, paging and export."""

from collections.abc import Iterable, Sequence
from typing import Any

import django_filters
from django import forms
from django.db.models import QuerySet
from django.http import HttpResponse
from django.urls import reverse
from django.utils.text import slugify
from django.utils.translation import gettext_lazy as _
from django.views.generic import TemplateView
from django.views.generic.base import TemplateResponseMixin
from django_filters.views import FilterView
from django_tables2 import SingleTableMixin
from django_tables2.data import TableQuerysetData

from mam.core.parsing import fold
from mam.core.roles import STAFF, Roles
from mam.core.visibility import visible
from mam.core.web.access import actor_of, may_open
from mam.core.web.downloads import Stamp, table_download
from mam.core.web.forms import DayField
from mam.core.web.periods import asked_period, is_within

IMPORT_FILES = (_("Import files"), "files:upload")
OPEN_THE_DAY = (_("Open the day"), "home")


class SearchFilter(django_filters.CharFilter):
    """Every word must be in a column filled by `search_text`."""

    def __init__(self, field_name: str = "search", **kwargs: Any) -> None:
        widget = forms.SearchInput({"autocomplete": "off"})
        super().__init__(field_name, **({"label": _("Search"), "widget": widget} | kwargs))

    def filter(self, qs: QuerySet[Any], value: str) -> QuerySet[Any]:
        for word in fold(value or "").split():
            qs = qs.filter(**{f"{self.field_name}__contains": word})
        return qs


class DayFilter(django_filters.Filter):
    field_class = DayField


class ChoiceFilter(django_filters.ChoiceFilter):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **({"empty_label": _("All")} | kwargs))


class LargeRows(TableQuerysetData):
    """Picks a page's ids first, so that the database joins that page's rows and not all."""

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, slice):
            return self.data[key]
        ids = list(self.data.values_list("pk", flat=True)[key])
        rows = self.data.order_by().in_bulk(ids)
        return [rows[pk] for pk in ids]


class ListPage(SingleTableMixin, FilterView):
    """Set `title`, `table_class`, `filterset_class`, and `queryset` or `get_queryset`.

    Its rows and its filters' choices keep to the viewer's scope.
    """

    roles: Roles = STAFF
    template_name = "list_page.html"
    table_pagination = {"per_page": 50}
    title: Any = ""
    intro: Any = ""
    # What to do next, shown when the list is empty and unfiltered.
    empty_text: Any = ""
    # Offered under `empty_text`, where the actions are not what fills the list.
    empty_actions: Sequence[tuple[Any, str]] = ()
    # Buttons as (label, route name), each shown only to those who may open it.
    actions: Sequence[tuple[Any, str]] = ()
    # The lookup of a row's date, such as "day" or "created_at__date". It adds a period's filters.
    dated_by = ""

    def get_filterset_kwargs(self, filterset_class: Any) -> dict[str, Any]:
        kwargs = super().get_filterset_kwargs(filterset_class)
        return kwargs | {"queryset": visible(actor_of(self.request), kwargs["queryset"])}

    def get_filterset(self, filterset_class: Any) -> Any:
        filterset = super().get_filterset(filterset_class)
        if self.dated_by:
            filterset.filters["since"] = DayFilter(self.dated_by, "gte", label=_("From"))
            filterset.filters["until"] = DayFilter(self.dated_by, "lte", label=_("Until"))
        for field in filterset.form.fields.values():
            if isinstance(field, forms.ModelChoiceField) and field.queryset is not None:
                field.queryset = visible(actor_of(self.request), field.queryset)
        return filterset

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        buttons = [(label, reverse(name)) for label, name in self.actions]
        return super().get_context_data(
            buttons=[button for button in buttons if may_open(self.request.user, button[1])],
            ways_to_fill=self.empty_actions or self.actions,
            filtered=any(self.request.GET.get(name) for name in self.filterset.filters),
            **kwargs,
        )

    def stamp(self) -> Stamp | None:
        """For a page of one day's figures."""
        return None

    def render_to_response(self, context: dict[str, Any], **kwargs: Any) -> HttpResponse:
        if extension := self.request.GET.get("export"):
            return table_export(context["table"], slugify(str(self.title)), extension, self.stamp())
        return super().render_to_response(context, **kwargs)


class Exported(TemplateResponseMixin):
    """Exports a page's own rows like any other list's."""

    title: Any = ""
    export_header: Sequence[Any] = ()
    # The place of a row's date among its cells, which lets an export keep to a period.
    date_column: int | None = None

    @property
    def exports_period(self) -> bool:
        return self.date_column is not None

    def export_rows(self, context: dict[str, Any]) -> Iterable[Sequence[Any]]:
        """Every row, not only this page."""
        raise NotImplementedError

    def stamp(self) -> Stamp | None:
        """For a page of one day's figures."""
        return None

    def render_to_response(self, context: dict[str, Any], **kwargs: Any) -> HttpResponse:
        if extension := self.request.GET.get("export"):
            header, name = [str(label) for label in self.export_header], slugify(str(self.title))
            rows = self.export_rows(context)
            if (place := self.date_column) is not None and (period := asked_period(self.request)):
                rows = (row for row in rows if is_within(row[place], period))
            return table_download(header, rows, name, extension, self.stamp())
        return super().render_to_response(context, **kwargs)


class ExportedPage(Exported, TemplateView):
    """A list that is worked out and not queried."""


def table_export(table: Any, name: str, extension: str, stamp: Stamp | None = None) -> HttpResponse:
    """Every row that the filters select, not only this page."""
    columns = [c for c in table.columns if not c.column.exclude_from_export]
    rows = ([row.get_cell_value(column.name) for column in columns] for row in table.rows)
    return table_download([str(column.header) for column in columns], rows, name, extension, stamp)
