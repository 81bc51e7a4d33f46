"""Pages that edit a record, and forms that hold a table of rows."""

from functools import cached_property
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext as _

from mam.core import wording
from mam.core.errors import Unchanged
from mam.core.web.forms import FormPage


class EditPage(FormPage):
    """Edits the record that the route's `pk` names, or adds one where the route has none."""

    model: Any = None
    # Where a form for a new record goes back to.
    list_url: Any = ""
    record: Any = None

    def setup(self, request: Any, *args: Any, **kwargs: Any) -> None:
        super().setup(request, *args, **kwargs)
        if "pk" in kwargs:
            self.record = get_object_or_404(self.model, pk=kwargs["pk"])
        self.cancel_url = self.record.get_absolute_url() if self.record else self.list_url

    def get_form(self, form_class: Any = None) -> Any:
        form = super().get_form(form_class)
        if self.record is None:
            form.fields.pop("reason", None)
        return form

    def refused(self, form: Any, error: Any) -> HttpResponse:
        if not isinstance(error, Unchanged):
            return super().refused(form, error)
        messages.info(self.request, wording.say(error.message))
        return redirect(self.cancel_url)


class GridForm(forms.Form):
    """Ordinary fields, and any number of rows that `row_form` checks. Blank rows are ignored.

    A formset would do, but takes seconds to draw a few hundred rows. The initial rows are
    `initial["rows"]`, and the clean ones `cleaned_data["rows"]`.
    """

    row_form: type[forms.Form]
    spare_rows = 3

    @property
    def columns(self) -> dict[str, forms.Field]:
        return self.row_form.base_fields

    @cached_property
    def rows(self) -> list[forms.Form]:
        """A bound form for each posted row in which something was typed."""
        data: Any = self.data
        posted = {name: data.getlist(f"row-{name}") for name in self.columns}
        typed = [name for name, field in self.columns.items() if not hasattr(field, "choices")]
        rows = (
            {name: "".join(cells[i : i + 1]) for name, cells in posted.items()}
            for i in range(max(map(len, posted.values())))
        )
        return [self.row_form(row) for row in rows if any(row[name].strip() for name in typed)]

    def check_rows(self) -> None:
        """Add the errors that take more than one row to see. Every row is valid by itself."""

    def clean(self) -> dict[str, Any]:
        if all(row.is_valid() for row in self.rows):
            self.check_rows()
        if not all(row.is_valid() for row in self.rows):
            raise forms.ValidationError(_("Nothing was saved. Correct the marked fields."))
        return self.cleaned_data | {"rows": [row.cleaned_data for row in self.rows]}

    def grid(self) -> list[list[dict[str, Any]]]:
        """The cells that `parts/grid.html` draws."""
        rows: list[tuple[Any, Any]]
        if self.is_bound:
            rows = [(row.data, row.errors) for row in self.rows]
        else:
            rows = [(row, {}) for row in self.initial.get("rows", ())]
        shapes = {
            name: {
                "name": f"row-{name}",
                "label": str(field.label),
                "choices": [(key, str(label)) for key, label in getattr(field, "choices", ())],
                "css": field.widget.attrs.get("class", ""),
                "placeholder": str(field.widget.attrs.get("placeholder", "")),
            }
            for name, field in self.columns.items()
        }
        return [
            [
                shapes[name] | {"value": _cell(field, values.get(name)), "errors": errors.get(name)}
                for name, field in self.columns.items()
            ]
            for values, errors in rows + [({}, {})] * self.spare_rows
        ]


def _cell(field: forms.Field, value: Any) -> Any:
    return "" if value is None else field.prepare_value(value)
