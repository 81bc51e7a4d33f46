"""The form for a party."""

from django import forms
from django.utils.translation import gettext_lazy as _

from mam.core.web.forms import CnpjField, ReasonField


class IssuerForm(forms.Form):
    name = forms.CharField(label=_("name"), max_length=200)
    cnpj = CnpjField(label="CNPJ", required=False)
    sector = forms.CharField(label=_("sector"), max_length=100, required=False)
    group = forms.CharField(
        label=_("economic group"),
        max_length=200,
        required=False,
        help_text=_("Parties of one group are shown together. Each keeps its own prices."),
    )
    reason = ReasonField()
