"""Matching a table's own headers to a template, and the mappings that are remembered."""

from collections import Counter
from functools import cached_property
from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.core.files.base import ContentFile
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse, reverse_lazy
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.generic import DetailView

from mam.core.errors import Refused
from mam.core.importing import all_layouts
from mam.core.importing.layout import layout_label
from mam.core.importing.mappings import mapping_forget
from mam.core.messages import msg
from mam.core.models import ColumnMapping, Upload, UploadPart
from mam.core.parsing import excerpt, fold
from mam.core.reading import Document, Template, matching
from mam.core.reading.sheet import text_of, title_keys
from mam.core.roles import STAFF
from mam.core.web import columns
from mam.core.web.forms import DayField, FormPage, ReasonForm
from mam.core.web.lists import ChoiceFilter, ListPage
from mam.files import uploads
from mam.files.upload_pages import start_import


def _templates() -> dict[str, Template]:
    layouts = all_layouts().items()
    return {key: one.template for key, one in layouts if one.template and one.is_downloadable}


def _template_choices() -> list[tuple[str, str]]:
    return sorted(((key, layout_label(key)) for key in _templates()), key=lambda c: fold(c[1]))


class MappingForm(forms.Form):
    kind = forms.ChoiceField(label=_("Template"), choices=_template_choices)
    day = DayField(label=_("Date"), required=False, help_text=_("Only for files that carry none."))

    def __init__(
        self, header: matching.OwnHeader, template: Template, chosen: dict[str, str], **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.header, self.template = header, template
        self.names = {title: f"column_{place}" for place, title in enumerate(header.samples)}
        choices = [("", gettext("Do not read"))]
        choices += [(c.name, f"{c.name} *" if c.required else c.name) for c in template.columns]
        for title, name in self.names.items():
            self.fields[name] = forms.ChoiceField(
                label=title, choices=choices, required=False, initial=chosen.get(title)
            )

    def rows(self) -> list[tuple[forms.BoundField, list[str]]]:
        return [
            (self[name], [excerpt(text_of(cell), 30) for cell in self.header.samples[title]])
            for title, name in self.names.items()
        ]

    @property
    def pairs(self) -> list[list[str]]:
        return [[title, self.cleaned_data.get(name, "")] for title, name in self.names.items()]

    def clean(self) -> None:
        uses = Counter(name for _title, name in self.pairs if name)
        for field in self.names.values():
            if uses[self.cleaned_data.get(field, "")] > 1:
                self.add_error(field, gettext("Another column has the same choice. Keep one."))
        given = {*uses, self.template.day_column if self.cleaned_data.get("day") else ""}
        if lacking := [c.name for c in self.template.columns if c.required and c.name not in given]:
            text = gettext("Choose which of the file's columns is: %(names)s.")
            self.add_error(None, text % {"names": ", ".join(lacking)})


class MappingPage(FormPage):
    template_name = "files/mapping.html"
    intro = _(
        "Check each suggestion against the file's values. Once the file goes in, the next one with "
        "these headers imports by itself."
    )
    submit_label = _("Import and remember")

    @cached_property
    def part(self) -> UploadPart:
        own = UploadPart.objects.filter(upload__actor=self.actor, result__mappable=True)
        return get_object_or_404(own, pk=self.kwargs["pk"])

    @cached_property
    def data(self) -> bytes:
        return uploads.load(self.part)

    @cached_property
    def header(self) -> matching.OwnHeader:
        if header := matching.find_header(Document(self.part.name, self.data)):
            return header
        raise Refused(msg("The file has no row of column titles."))

    def _last_tried(self) -> dict[str, Any]:
        """So that a file corrected after a refusal need not be matched all over again."""
        tried = Upload.objects.filter(actor=self.actor, mapping__isnull=False).order_by("-pk")
        same = (
            u.mapping for u in tried if title_keys(dict(u.mapping["columns"])) == self.header.keys
        )
        return next(same, {})

    def get_form(self, form_class: Any = None) -> MappingForm:
        header, templates, last = self.header, _templates(), self._last_tried()
        kind = self.request.POST.get("kind") or self.request.GET.get("kind") or last.get("kind")
        if kind not in templates:
            kind = max(templates, key=lambda key: matching.suitability(header, templates[key]))
        same = kind == last.get("kind")
        chosen = dict(last["columns"]) if same else matching.guess(header, templates[kind])
        initial = {"kind": kind, "day": self.part.upload.day}
        form = MappingForm(
            header, templates[kind], chosen, **self.get_form_kwargs() | {"initial": initial}
        )
        form.fields["kind"].widget.attrs |= {
            "hx-get": self.request.path,
            "hx-select": "#matching",
            "hx-target": "#matching",
            "hx-swap": "outerHTML",
        }
        return form

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        self.title = _("Match the columns of %(name)s") % {"name": self.part.name}
        self.cancel_url = self.part.upload.get_absolute_url()
        return super().get_context_data(**kwargs)

    def form_valid(self, form: MappingForm) -> HttpResponse:
        mapping = ColumnMapping(kind=form.cleaned_data["kind"], columns=form.pairs)
        return start_import(self, form, [ContentFile(self.data, self.part.name)], mapping)


def _status(mapping: ColumnMapping) -> tuple[Any, str]:
    return (_("Forgotten"), "") if mapping.forgotten_at else (_("In use"), "good")


class MappingTable(columns.Table):
    id = tables.Column(_("Number"), linkify=True)
    name = tables.Column(_("Made for"), linkify=True)
    kind = tables.Column(_("Template"))
    pairs = tables.Column(_("Columns"), orderable=False)
    created_at = columns.DayColumn(_("Entered at"))
    actor = tables.Column(_("Entered by"), order_by=("actor__first_name", "actor__username"))
    status = columns.StatusColumn(_("Status"), status=_status)

    def render_kind(self, value: str) -> str:
        return layout_label(value)


class MappingFilter(django_filters.FilterSet):
    kind = ChoiceFilter(label=_("Template"), choices=_template_choices)


class MappingList(ListPage):
    title = _("Column mappings")
    intro = _("A table with one of these sets of headers is read as that template.")
    empty_text = _("None yet. Import a table with headers of its own, and match its columns.")
    actions = [(_("Import files"), "files:upload")]
    table_class = MappingTable
    filterset_class = MappingFilter
    queryset = ColumnMapping.objects.select_related("actor").order_by("-pk")


class MappingDetail(DetailView):
    roles = STAFF
    template_name = "files/mapping_detail.html"
    queryset = ColumnMapping.objects.select_related("actor")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(
            layout=layout_label(self.object.kind), status=_status(self.object), **kwargs
        )


class ForgetPage(FormPage):
    form_class = ReasonForm
    intro = _(
        "The next file with these headers must be matched again. Files already imported stay: "
        "void those that were misread."
    )
    submit_label = _("Forget")
    done_message = _("The mapping is forgotten.")
    cancel_url = reverse_lazy("files:mappings")

    @cached_property
    def mapping(self) -> ColumnMapping:
        return get_object_or_404(ColumnMapping, pk=self.kwargs["pk"])

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        self.title = _("Forget the mapping made for %(name)s") % {"name": self.mapping.name}
        return super().get_context_data(**kwargs)

    def save(self, form: ReasonForm) -> str:
        mapping_forget(actor=self.actor, mapping=self.mapping, reason=form.cleaned_data["reason"])
        return reverse("files:mappings")
