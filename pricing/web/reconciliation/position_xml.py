"""The export of a valued fund, and the identifiers that it needs."""

from functools import cached_property
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from stdnum import isin

from mam.core.roles import STAFF
from mam.core.web.access import allow
from mam.core.web.downloads import attachment
from mam.core.web.forms import CnpjField, FormPage
from pricing.analysis.position_xml import services, writing
from pricing.models import FundValue
from pricing.models.standing import Standing
from pricing.web.parts.standing import stamp_of

_ONLY_4 = _("Layout 4.01 needs it, and 5.0 does not.")


@allow(STAFF)
def export(request: HttpRequest, pk: int, layout: str = writing.V4) -> HttpResponse:
    value = get_object_or_404(FundValue, pk=pk)
    suffix = stamp_of(Standing.of_value(value)).suffix.removeprefix(f"-{value.run.day}")
    name = f"{writing.file_name(value, layout).removesuffix('.xml')}{suffix}.xml"
    try:
        return attachment(writing.write(value, layout=layout), name, "application/xml")
    except writing.Unwritable as refusal:
        shown = {"value": value, "causes": refusal.causes, "layout": layout}
        return render(request, "reconciliation/refused.html", shown)


class HeaderForm(forms.Form):
    isin = forms.CharField(label="ISIN", max_length=12, required=False, help_text=_ONLY_4)
    tipofundo = forms.IntegerField(
        label=_("ANBIMA's fund type"),
        min_value=0,
        max_value=9999,
        required=False,
        help_text=_ONLY_4,
    )
    cnpjadm = CnpjField(label=_("administrator's CNPJ"))
    cnpjgestor = CnpjField(label=_("manager's CNPJ"))
    cnpjcustodiante = CnpjField(label=_("custodian's CNPJ"))
    cnpjcorretora = CnpjField(label=_("futures broker's CNPJ"), required=False)
    cnpj = forms.BooleanField(label=_("It is a fund abroad, and has no CNPJ"), required=False)

    def clean_cnpj(self) -> str:
        """As back offices write it."""
        return "0" if self.cleaned_data["cnpj"] else ""

    def clean_isin(self) -> str:
        text = self.cleaned_data["isin"].upper()
        # A file's filler may stay.
        if text not in ("", self.initial.get("isin")) and not isin.is_valid(text):
            raise forms.ValidationError(gettext("%(value)s is not a valid ISIN.") % {"value": text})
        return text


class HeaderPage(FormPage):
    title = _("Identifiers for the position XML")
    form_class = HeaderForm
    lock = f"batch:{services.KIND}"

    @cached_property
    def value(self) -> FundValue:
        return get_object_or_404(FundValue, pk=self.kwargs["pk"])

    @property
    def intro(self) -> str:
        return str(self.value.fund)

    @property
    def cancel_url(self) -> str:
        return self.value.get_absolute_url()

    def get_initial(self) -> dict[str, Any]:
        given = writing.identifiers(self.value.fund)
        return given | {"cnpj": given["cnpj"] == "0"}

    def get_form(self, form_class: Any = None) -> Any:
        form = super().get_form(form_class)
        if self.value.fund.cnpj or "codcart" in form.initial:
            del form.fields["cnpj"]
        for role, firm in writing.firms_of(self.value.fund).items():
            if firm.cnpj:
                field = form.fields[f"cnpj{role}"]
                field.disabled = True
                field.help_text = _("That of %(firm)s, from the fund's record.") % {"firm": firm}
        return form

    def save(self, form: HeaderForm) -> FundValue:
        given = {k: "" if v is None else str(v) for k, v in form.cleaned_data.items()}
        services.header_save(actor=self.actor, fund=self.value.fund, elements=given)
        return self.value

    def stored(self, initial: dict[str, Any]) -> dict[str, Any]:
        return {name: initial.get(name) for name in HeaderForm.base_fields}
