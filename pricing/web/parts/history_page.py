"""A page with a history's chart, and its days in a table that says what happened on each."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import django_tables2 as tables
from django.template.loader import render_to_string
from django.utils.translation import gettext_lazy as _

from mam.core.roles import EVERYONE
from mam.core.rounding import round_half_up
from mam.core.web.columns import NumberColumn
from mam.core.web.lists import OPEN_THE_DAY, ListPage
from pricing.analysis.history import Point
from pricing.web.history_charts import Timeline

# Takes the id of a price or of a fund's value.
Cell = Callable[[int], Any]


class _NamesColumn(tables.Column):
    """For exports, which leave nothing out."""

    def __init__(self, label: Any, cell: Cell) -> None:
        self.cell = cell
        super().__init__(label, accessor="pk", orderable=False)

    def value(self, value: int) -> str | None:
        return "; ".join(self.cell(value) or ()) or None


class _EventsColumn(tables.Column):
    def __init__(self, cell: Cell) -> None:
        self.cell = cell
        attrs = {"td": {"class": "events"}}
        super().__init__(_("Events"), accessor="pk", orderable=False, attrs=attrs)

    def render(self, value: int) -> str:
        return render_to_string("history/events.html", {"events": self.cell(value)})

    def value(self, value: int) -> Any:
        return self.cell(value)


class _ChangeColumn(NumberColumn):
    def __init__(self, cell: Cell) -> None:
        self.cell = cell
        super().__init__(_("Change (%)"), accessor="pk", orderable=False, places=2)

    def render(self, value: int) -> str:
        return super().render(self.cell(value))

    def value(self, value: int) -> Any:
        return None if (change := self.cell(value)) is None else round_half_up(change, 6)


class HistoryPage(ListPage):
    roles = EVERYONE
    template_name = "history/table.html"
    empty_actions = [OPEN_THE_DAY]
    # By the id of each row that is shown or exported.
    points: dict[int, Point]

    @cached_property
    def timeline(self) -> Timeline:
        raise NotImplementedError

    def get_table_kwargs(self) -> dict[str, Any]:
        def cell(of: Callable[[Point], Any]) -> Cell:
            return lambda pk: of(self.points[pk]) if pk in self.points else None

        timeline = self.timeline
        columns: dict[str, Any] = {"change": _ChangeColumn(cell(lambda point: point.change))}
        if not self.request.GET.get("export"):
            columns["events"] = _EventsColumn(cell(timeline.events))
            return {"extra_columns": list(columns.items())}
        columns["switches"] = _NamesColumn(_("Change of source"), cell(timeline.switches))
        columns["payments"] = _NamesColumn(_("Payment"), cell(timeline.payments))
        if timeline.shows_drafts:
            columns["exceptions"] = _NamesColumn(_("Exceptions"), cell(timeline.exceptions))
        return {"extra_columns": list(columns.items())}

    def get_table(self, **kwargs: Any) -> Any:
        table, exported = super().get_table(**kwargs), self.request.GET.get("export")
        records = [row.record for row in (table.rows if exported else table.paginated_rows)]
        days = [record.run.day for record in records]
        points = self.timeline.between(min(days), max(days)) if days else []
        self.points = {point.pk: point for point in points}
        if not exported:
            # The table is wide, so a column with nothing to tell on this page gives up its room.
            for column in list(table.columns):
                if not any(row.get_cell_value(column.name) for row in table.paginated_rows):
                    table.columns.hide(column.name)
            if all(record.badge[1] == "good" for record in records):
                table.columns.hide("status")
        return table
