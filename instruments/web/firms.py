"""A manager's or a custodian's page, and the form that renames it."""

from typing import Any

from django import forms
from django.db.models import Q, QuerySet
from django.shortcuts import get_object_or_404
from django.urls import reverse_lazy
from django.utils.translation import gettext_lazy as _

from instruments.firms import firm_save
from instruments.models import Firm, Fund
from instruments.web.funds import FundList
from mam.core.roles import STAFF
from mam.core.web import history
from mam.core.web.editing import EditPage
from mam.core.web.forms import CnpjField, ReasonField

FIELDS = ("name", "cnpj")


class FirmPage(FundList):
    roles = STAFF
    title: Any
    template_name = "instruments/firm.html"
    empty_text = _("No fund names this firm.")

    def get_queryset(self) -> QuerySet[Fund]:
        firm = self.firm = get_object_or_404(Firm, pk=self.kwargs["pk"])
        self.title = firm.name
        return super().get_queryset().filter(Q(manager=firm) | Q(custodian=firm))

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(
            firm=self.firm,
            facts=history.facts(self.firm, FIELDS[1:]),
            versions=history.row_versions(self.firm, FIELDS),
            **kwargs,
        )


class FirmForm(forms.Form):
    name = forms.CharField(label=_("name"), max_length=200)
    cnpj = CnpjField(label="CNPJ", required=False)
    reason = ReasonField()


class FirmEdit(EditPage):
    model = Firm
    form_class = FirmForm
    list_url = reverse_lazy("instruments:funds")
    lock = "register"
    intro = _("Its funds, and who sees them, stay as they are. Files may still use its old name.")

    @property
    def title(self) -> Any:
        return _("Edit %(name)s") % {"name": self.record}

    def get_initial(self) -> dict[str, Any]:
        return {name: getattr(self.record, name) for name in FIELDS}

    def save(self, form: Any) -> Firm:
        return firm_save(actor=self.actor, firm=self.record, **form.cleaned_data)
