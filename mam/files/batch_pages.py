"""The list of files and form entries, and each one's page."""

from decimal import Decimal
from typing import Any

import django_filters
import django_tables2 as tables
from django.apps import apps
from django.db.models import IntegerField, QuerySet
from django.db.models.fields.json import KT
from django.db.models.functions import Cast
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.utils.text import capfirst
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.generic import DetailView

from mam.core.batches import keepers_of
from mam.core.importing import Report, all_layouts
from mam.core.importing.layout import layout_label
from mam.core.importing.report import PREVIEW_ROWS
from mam.core.models import Batch, Observation
from mam.core.roles import STAFF, Roles, require, with_auditors
from mam.core.superseding import standing_over
from mam.core.web import columns
from mam.core.web.access import actor_of, allow
from mam.core.web.downloads import stored_download
from mam.core.web.lists import ChoiceFilter, DayFilter, ListPage, SearchFilter

Cells = list[tuple[Any, bool]]


def status(batch: Batch) -> tuple[Any, str]:
    if batch.voided_at:
        return _("Voided"), "bad"
    return (_("Imported") if batch.file_id else _("Entered by form")), "good"


class BatchTable(columns.Table):
    name = tables.Column(_("Name"), linkify=True)
    kind = tables.Column(_("Layout"))
    day = columns.DayColumn(_("Reference date"))
    row_count = columns.NumberColumn(_("Rows"))
    changes = columns.NumberColumn(_("Changes"))
    warnings = columns.NumberColumn(_("Warnings"))
    created_at = columns.DayColumn(_("Entered at"))
    actor = tables.Column(_("Entered by"), order_by=("actor__first_name", "actor__username"))
    status = columns.StatusColumn(_("Status"), status=status)
    set_aside = columns.NumberColumn(
        _("Rows set aside"),
        linkify=lambda record: (
            f"{record.get_absolute_url()}#set-aside" if record.set_aside else None
        ),
    )

    def render_kind(self, value: str) -> str:
        return layout_label(value)


class BatchFilter(django_filters.FilterSet):
    q = SearchFilter()
    kind = ChoiceFilter(
        label=_("Layout"), choices=lambda: [(key, layout_label(key)) for key in all_layouts()]
    )
    day = DayFilter(label=_("Reference date"))
    status = ChoiceFilter(
        label=_("Status"),
        choices=[
            ("file", _("Imported")),
            ("set_aside", _("With rows set aside")),
            ("form", _("Entered by form")),
            ("voided", _("Voided")),
        ],
        method="by_status",
    )

    def by_status(self, batches: QuerySet[Batch], name: str, value: str) -> QuerySet[Batch]:
        if value == "voided":
            return batches.exclude(voided_at=None)
        if value == "set_aside":
            return batches.filter(voided_at=None, report__set_aside__count__gt=0)
        return batches.filter(voided_at=None, file__isnull=value == "form")


class BatchList(ListPage):
    title = _("Files")
    intro = _("Every file and form entry that can feed a price, newest first.")
    empty_text = _("Nothing has been imported yet. Start with the indices and ANBIMA's files.")
    actions = [
        (_("Import files"), "files:upload"),
        (_("Templates"), "files:templates"),
        (_("Column mappings"), "files:mappings"),
    ]
    dated_by = "day"
    table_class = BatchTable
    filterset_class = BatchFilter
    queryset = (
        Batch.objects.select_related("actor")
        .defer("report")
        .annotate(
            changes=Cast(KT("report__changes__count"), IntegerField()),
            warnings=Cast(KT("report__warnings__count"), IntegerField()),
            set_aside=Cast(KT("report__set_aside__count"), IntegerField()),
        )
        .order_by("-pk")
    )


class BatchPage(DetailView):
    roles = STAFF
    template_name = "files/detail.html"
    queryset = Batch.objects.select_related("actor", "file", "voided_by")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        batch = self.object
        report = Report.from_json(batch.report)
        if report.preview:
            previews = [_preview([_("Row"), *report.columns], report.preview)]
        else:
            previews = _stored_rows(batch)
        return super().get_context_data(
            report=report,
            previews=previews,
            may_download=actor_of(self.request).reads_as(_file_roles(batch)),
            may_undo=actor_of(self.request).has_role(keepers_of(batch.kind)),
            layout=layout_label(batch.kind),
            status=status(batch),
            superseded_by=[] if batch.voided_at else standing_over(batch),
            **kwargs,
        )


def _preview(titles: list[Any], rows: list[list[Any]]) -> tuple[Cells, list[Cells]]:
    """The header and the rows, each cell with whether its column holds numbers."""
    numeric = [any(type(v) in (int, Decimal) for v in cells) for cells in zip(*rows, strict=True)]
    header, *body = (list(zip(row, numeric, strict=True)) for row in (titles, *rows))
    return header, body


def _stored_rows(batch: Batch) -> list[tuple[Cells, list[Cells]]]:
    """A form has no file to show, so its observations stand in."""
    previews = []
    for model in apps.get_models():
        if not issubclass(model, Observation):
            continue
        fields = [
            field
            for field in model._meta.concrete_fields
            if field.name not in ("id", "batch") and field.get_internal_type() != "JSONField"
        ]
        stored = model._default_manager.filter(batch=batch).select_related().order_by("pk")
        if rows := [[_shown(row, f.name) for f in fields] for row in stored[:PREVIEW_ROWS]]:
            previews.append(
                _preview([capfirst(gettext(str(f.verbose_name))) for f in fields], rows)
            )
    return previews


def _shown(row: Observation, name: str) -> Any:
    label = getattr(row, f"get_{name}_display", None)
    return label() if label else getattr(row, name)


def _file_roles(batch: Batch) -> Roles:
    layout = all_layouts().get(batch.kind)
    return layout.file_roles if layout else STAFF


@allow(STAFF)
def download(request: HttpRequest, pk: int) -> HttpResponseBase:
    batch = get_object_or_404(Batch.objects.exclude(file=None), pk=pk)
    assert batch.file
    require(actor_of(request), with_auditors(_file_roles(batch)))
    return stored_download(batch.file, batch.name)
