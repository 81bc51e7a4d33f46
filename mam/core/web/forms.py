"""Form fields that use the same parser as files, and the page that hands a form to a service."""

from contextlib import suppress
from datetime import date
from typing import Any

from django import forms
from django.contrib import messages
from django.forms.renderers import TemplatesSetting
from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from mam.core import parsing, wording
from mam.core.errors import BadFields, NotAllowed, Refused
from mam.core.models import User
from mam.core.number_input import NumberField as NumberField
from mam.core.number_input import as_validation_error as as_validation_error
from mam.core.number_input import typed_number as typed_number
from mam.core.roles import ANALYSTS, Roles
from mam.core.web.access import actor_of
from mam.core.web.conflicts import Conflict, GuardedForm


class Renderer(TemplatesSetting):
    form_template_name = "parts/form.html"
    field_template_name = "parts/field.html"


class DayField(forms.Field):
    """Typed day first in both languages. A browser's own picker would follow the system's order."""

    def widget_attrs(self, widget: forms.Widget) -> dict[str, Any]:
        return {"placeholder": _("dd/mm/yyyy"), "autocomplete": "off", "class": "day"}

    def prepare_value(self, value: Any) -> Any:
        # A link gives its dates as ISO.
        with suppress(TypeError, ValueError):
            value = date.fromisoformat(value)
        return wording.day(value) if isinstance(value, date) else value

    def to_python(self, value: Any) -> date | None:
        if value is None or isinstance(value, date):
            return value
        if not value.strip():
            return None
        with as_validation_error():
            return parsing.parse_date(value)


class CnpjField(forms.CharField):
    def prepare_value(self, value: Any) -> Any:
        bare = isinstance(value, str) and len(value) == 14 and value.isalnum()
        return wording.cnpj(value) if bare else value

    def to_python(self, value: Any) -> str:
        text = super().to_python(value)
        with as_validation_error():
            return parsing.parse_cnpj(text) if text else ""


class ReasonField(forms.CharField):
    def __init__(self, **kwargs: Any) -> None:
        defaults: dict[str, Any] = {
            "label": _("Reason"),
            "max_length": 2000,
            "widget": forms.Textarea({"rows": 2}),
        }
        super().__init__(**(defaults | kwargs))


class ReasonForm(forms.Form):
    reason = ReasonField()


class FormPage(GuardedForm):
    """A form whose `save` calls a service. A refusal comes back with everything typed kept."""

    roles: Roles = ANALYSTS
    template_name = "form_page.html"
    title: Any = ""
    intro: Any = ""
    submit_label: Any = _("Save")
    done_message: Any = _("Saved.")
    cancel_url: Any = ""

    @property
    def actor(self) -> User:
        return actor_of(self.request)

    def save(self, form: Any) -> Any:
        """Call the service, and return where to go: a record, a route's name or an address."""
        raise NotImplementedError

    def form_valid(self, form: Any) -> HttpResponse:
        try:
            with self.unchanged(form):
                target = self.save(form)
        except Conflict:
            return self.form_invalid(form)
        except NotAllowed:
            raise
        except Refused as error:
            return self.refused(form, error)
        messages.success(self.request, self.done_message)
        return redirect(target)

    def refused(self, form: Any, error: Refused) -> HttpResponse:
        faults = error.faults if isinstance(error, BadFields) else [(None, "", error.message)]
        for _entry, field, cause in faults:
            form.add_error(field if field in form.fields else None, wording.say(cause))
        return self.form_invalid(form)
