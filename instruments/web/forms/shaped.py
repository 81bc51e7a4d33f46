"""The form of a product that is not fixed income, generated from its `Shape`."""

from copy import deepcopy
from decimal import Decimal
from typing import Any

from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.utils.translation import gettext

from instruments.codes import spelt_code, why_taken
from instruments.models import Asset, AssetTerms
from instruments.products import Detail, Product
from instruments.terms import terms_problems
from instruments.web.forms.assets import PLAIN_TERMS, AssetForm
from mam.core.reading import Choice, Cnpj, Day, Integer, Number, Text
from mam.core.web.forms import CnpjField, DayField, NumberField
from mam.core.wording import say

_OF_ANY_ASSET = ("isin", "internal_code", "issuer_name", "issuer_cnpj", "sector")


class ShapedForm(forms.Form):
    def __init__(self, *, product: Product, asset: Asset | None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        assert product.shape
        self.product, self.asset = product, asset
        self.fields["code"] = forms.CharField(
            label=gettext("code"), max_length=60, disabled=asset is not None
        )
        for name in product.shape.fields:
            self.fields[name] = deepcopy(AssetForm.base_fields[name])
        self.fields |= {detail.name: _field_for(detail) for detail in product.shape.details}
        for name in (*_OF_ANY_ASSET, "reason"):
            self.fields[name] = deepcopy(AssetForm.base_fields[name])
        for name in product.shape.required:
            self.fields[name].required = True
        self.fields["reason"].required = bool(asset and asset.terms_id)

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if self.errors:
            return data
        code = data["code"] = spelt_code(data["code"])
        if self.asset is None and (taken := why_taken(code)):
            self.add_error("code", say(taken))
        data["isin"] = data["isin"].upper()
        given = {name: data[name] for name in PLAIN_TERMS if data.get(name) not in (None, "")}
        earlier = self.asset.terms if self.asset else None
        if earlier and earlier.product == self.product.code:
            # A template may have set terms that this form does not show.
            given |= {n: getattr(earlier, n) for n in PLAIN_TERMS if n not in self.fields}
        self.terms = AssetTerms(**given | {"product": self.product.code})
        self.terms.set_details(data)
        for name, problem in terms_problems(code, self.terms):
            self.add_error(name if name in self.fields else None, say(problem))
        return data


class _UpperField(forms.CharField):
    def to_python(self, value: Any) -> str:
        return (super().to_python(value) or "").upper()


def _field_for(detail: Detail) -> forms.Field:
    kind = detail.kind
    options: dict[str, Any] = {"label": gettext(detail.label), "required": False}
    options["help_text"] = gettext(detail.help) if detail.help else ""
    if isinstance(kind, Choice):
        labelled = [(value, gettext(detail.labels.get(value, value))) for value in kind.options]
        return forms.ChoiceField(choices=[("", ""), *labelled], **options)
    if isinstance(kind, Text):
        text = _UpperField if kind.upper else forms.CharField
        return text(max_length=kind.max_length, **options)
    if isinstance(kind, Number):
        options["validators"] = [lambda value: _check_limits(kind, value)]
        if isinstance(kind, Integer):
            return forms.IntegerField(**options)
        limits = kind.plausible and (Decimal(kind.plausible[0]), Decimal(kind.plausible[1]))
        return NumberField(plausible=limits, **options)
    return {Day: DayField, Cnpj: CnpjField}[type(kind)](**options)


def _check_limits(kind: Number, value: Decimal) -> None:
    if kind.positive and value <= 0:
        raise forms.ValidationError(gettext("Must be greater than zero."))
    if kind.minimum is not None:
        MinValueValidator(kind.minimum)(value)
    if kind.maximum is not None:
        MaxValueValidator(kind.maximum)(value)
