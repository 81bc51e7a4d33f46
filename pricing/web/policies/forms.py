"""A policy's form, generated from the entries of its `Content`."""

from datetime import date, time
from decimal import Decimal
from typing import Any, get_args, get_origin

from django import forms
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from pydantic.fields import FieldInfo

from mam.core.web.forms import DayField, NumberField, ReasonField
from mam.core.wording import say
from pricing.policies.content import Content, Entry
from pricing.web.parts.asset_codes import AssetCodeField


def field_for(annotation: Any, spec: Entry, required: bool) -> forms.Field:
    options: dict[str, Any] = {
        "label": gettext(spec.label),
        "help_text": gettext(spec.help) if spec.help else "",
        "required": required,
    }
    kind = next((arg for arg in get_args(annotation) if arg is not type(None)), annotation)
    if (choices := spec.options()) is not None:
        listed = [(value, say(label)) for value, label in choices.items()]
        if get_origin(annotation) is tuple:
            widget = forms.CheckboxSelectMultiple
            return forms.TypedMultipleChoiceField(
                choices=listed, coerce=kind, widget=widget, **options
            )
        empty = "" if kind is str else None
        return forms.TypedChoiceField(
            choices=[("", "—"), *listed], coerce=kind, empty_value=empty, **options
        )
    if kind is bool:
        options["required"] = False
        return forms.BooleanField(**options)
    if kind is Decimal:
        limits = spec.limits and (Decimal(spec.limits[0]), Decimal(spec.limits[1]))
        return NumberField(plausible=limits, **options)
    if kind is time:
        return forms.TimeField(widget=forms.TimeInput(format="%H:%M"), **options)
    if kind is str:
        return (AssetCodeField if spec.asset else forms.CharField)(max_length=200, **options)
    return {int: forms.IntegerField, date: DayField}[kind](**options)


def _is_required(info: FieldInfo, spec: Entry) -> bool:
    return all(value not in (None, "", ()) for value in (info.default, *spec.styles.values()))


class PolicyForm(forms.Form):
    """The dates and reason that every draft has. A page with its own form extends this."""

    effective_from = DayField(label=_("In force from"), initial=timezone.localdate)
    expires_on = DayField(label=_("Last day in force"), required=False)
    reason = ReasonField(help_text=_("The committee will read this."))

    def terms(self) -> dict[str, Any]:
        """Keyword arguments for `policy_draft`."""
        return {name: self.cleaned_data[name] for name in PolicyForm.base_fields}


class ContentForm(PolicyForm):
    def __init__(self, kind: type[Content], *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.kind = kind
        self.fields["expires_on"].required = kind.needs_expiry
        own = {}
        for name, spec in kind.entries().items():
            info = kind.model_fields[name]
            own[name] = field_for(info.annotation, spec, _is_required(info, spec))
            own[name].initial = None if info.is_required() else info.default
        self.fields = own | self.fields

    def content(self, **more: Any) -> Content:
        return self.kind(**{name: self.cleaned_data[name] for name in self.kind.entries()}, **more)
