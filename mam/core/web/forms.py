"""Form fields that use the same parser as files, and the page that hands a form to a service."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import messages
from django.forms.renderers import TemplatesSetting
from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _
from django.views.generic import FormView

from mam.core import parsing, wording
from mam.core.errors import NotAllowed, Refused
from mam.core.messages import msg
from mam.core.models import User
from mam.core.roles import ANALYSTS, Roles
from mam.core.web.access import actor_of

_LIKE_ENGLISH_THOUSANDS = re.compile(r"-?[1-9]\d{0,2},\d{3}")


class Renderer(TemplatesSetting):
    form_template_name = "parts/form.html"
    field_template_name = "parts/field.html"


@contextmanager
def as_validation_error() -> Iterator[None]:
    try:
        yield
    except Refused as error:
        raise forms.ValidationError(wording.say(error.message)) from None


def typed_number(value: Decimal) -> str:
    """A number as the parser reads it back in either language: a comma and no thousands marks."""
    text = format(value, "f").replace(".", ",")
    return (
        f"{text}0"
        if _LIKE_ENGLISH_THOUSANDS.fullmatch(text) and not wording.in_portuguese()
        else text
    )


class NumberField(forms.Field):
    """`plausible` is the range that settles whether `1.234` has a thousands mark."""

    def __init__(self, *, plausible: tuple[Decimal, Decimal] | None = None, **kwargs: Any) -> None:
        self.plausible = plausible
        super().__init__(**kwargs)

    def widget_attrs(self, widget: forms.Widget) -> dict[str, Any]:
        return {"inputmode": "decimal", "autocomplete": "off", "class": "number"}

    def prepare_value(self, value: Any) -> Any:
        return typed_number(value) if isinstance(value, Decimal) else value

    def to_python(self, value: Any) -> Decimal | None:
        if value is None or isinstance(value, Decimal):
            return value
        if not str(value).strip():
            return None
        with as_validation_error():
            text = str(value).strip()
            if not wording.in_portuguese():
                text = self._settle_english(text)
            return parsing.parse_number(text, plausible=self.plausible)

    def _settle_english(self, text: str) -> str:
        """English pages print 7351 as 7,351, which the parser would take for a decimal."""
        if text.endswith("0") and _LIKE_ENGLISH_THOUSANDS.fullmatch(text[:-1]):
            return text[:-1]
        if _LIKE_ENGLISH_THOUSANDS.fullmatch(text):
            whole = Decimal(text.replace(",", ""))
            if not self.plausible or self.plausible[0] <= whole <= self.plausible[1]:
                raise Refused(
                    msg(
                        "%(text)s reads two ways. Type %(whole)s, or %(text)s0 if decimal.",
                        text=text,
                        whole=str(whole),
                    )
                )
        return text


class DayField(forms.Field):
    """Typed day first in both languages. A browser's own picker would follow the system's order."""

    def widget_attrs(self, widget: forms.Widget) -> dict[str, Any]:
        return {"placeholder": _("dd/mm/yyyy"), "autocomplete": "off", "class": "day"}

    def prepare_value(self, value: Any) -> Any:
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


class FormPage(FormView):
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
            target = self.save(form)
        except NotAllowed:
            raise
        except Refused as error:
            return self.refused(form, error)
        messages.success(self.request, self.done_message)
        return redirect(target)

    def refused(self, form: Any, error: Refused) -> HttpResponse:
        form.add_error(None, wording.say(error.message))
        return self.form_invalid(form)
