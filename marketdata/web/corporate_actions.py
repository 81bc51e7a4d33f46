"""The list of corporate actions, and recording or withdrawing one."""

from collections.abc import Iterable
from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.db.models import OuterRef, QuerySet, Subquery
from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from django.urls import reverse_lazy
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from instruments.codes import registered_code
from instruments.models import Asset
from mam.core import wording
from mam.core.consequences import Consequence, days_resting_on
from mam.core.web.columns import DayColumn, NumberColumn, Table
from mam.core.web.forms import DayField, FormPage, NumberField, ReasonField, as_validation_error
from mam.core.web.lists import IMPORT_FILES, ChoiceFilter, DayFilter, ListPage
from mam.core.web.undoing import UndoPage
from marketdata import selectors
from marketdata.corporate_actions import KIND, action_save, action_withdraw
from marketdata.layouts import corporate_actions as layout
from marketdata.models import CorporateAction
from marketdata.models.corporate_actions import KINDS
from marketdata.web.tables import WordsFilter, code_column, source_column


class ActionTable(Table):
    day = DayColumn(_("ex date"))
    code = code_column()
    kind = tables.Column(_("kind"))
    amount = NumberColumn(_("cash per unit"))
    before = NumberColumn(_("units before"))
    after = NumberColumn(_("units after"))
    batch = source_column()


class ActionFilter(django_filters.FilterSet):
    q = WordsFilter("code")
    kind = ChoiceFilter(label=_("kind"), choices=KINDS)
    day = DayFilter(label=_("ex date"))


class ActionList(ListPage):
    title = _("Corporate actions")
    intro = _(
        "Dividends, splits and bonuses. A fund whose position is older than the ex date gets the "
        "cash or the new units. Withdraw one from its asset's page."
    )
    empty_text = _("None yet. Record one, or import the proventos template.")
    dated_by = "day"
    table_class = ActionTable
    filterset_class = ActionFilter
    actions = ((_("Record a corporate action"), "marketdata:action_new"), IMPORT_FILES)

    def get_queryset(self) -> QuerySet[CorporateAction]:
        asset = Subquery(Asset.objects.filter(code=OuterRef("code")).values("pk"))
        return selectors.corporate_actions().annotate(asset_id=asset)


class ActionForm(forms.Form):
    asset = forms.CharField(label=_("Asset"), max_length=60)
    kind = forms.ChoiceField(label=_("kind"), choices=KINDS)
    day = DayField(label=_("ex date"), help_text=_(layout.DAY_HELP))
    amount = NumberField(label=_("cash per unit"), required=False, help_text=_(layout.AMOUNT_HELP))
    before = NumberField(label=_("units before"), required=False, help_text=_(layout.BEFORE_HELP))
    after = NumberField(label=_("units after"), required=False, help_text=_(layout.AFTER_HELP))
    reason = ReasonField(required=False, help_text=_("Needed to replace one that is recorded."))

    def clean_asset(self) -> Asset:
        with as_validation_error():
            code = registered_code(self.cleaned_data["asset"])
        if asset := Asset.objects.filter(code=code).select_related("terms").first():
            return asset
        raise forms.ValidationError(gettext("No asset has this code."))


class ActionNew(FormPage):
    title = _("Record a corporate action")
    intro = _("Where cash and new units share an ex date, the cash is for each earlier unit.")
    form_class = ActionForm
    done_message = _("Saved. Reprice the days from its ex date on to use it.")
    cancel_url = reverse_lazy("marketdata:actions")
    shows_record = False
    observed = CorporateAction
    lock = f"batch:{KIND}"

    def get_initial(self) -> dict[str, Any]:
        return {"asset": self.request.GET.get("asset", "")}

    def replaced(self, data: dict[str, Any]) -> QuerySet[CorporateAction]:
        code = data["asset"].code
        return CorporateAction.objects.filter(code=code, day=data["day"], kind=data["kind"])

    def save(self, form: ActionForm) -> Asset:
        action_save(actor=self.actor, **form.cleaned_data)
        return form.cleaned_data["asset"]


class ActionWithdraw(UndoPage):
    intro = _("Funds whose position is older than the ex date lose its cash or its new units.")
    submit_label = _("Withdraw")
    done_message = _("The corporate action was withdrawn.")

    def setup(self, request: HttpRequest, *args: Any, **kwargs: Any) -> None:
        super().setup(request, *args, **kwargs)
        action = self.action = get_object_or_404(CorporateAction, pk=kwargs["pk"], withdrawn=False)
        named = {"action": action.summary, "code": action.code, "day": wording.day(action.day)}
        self.title = _("Withdraw: %(action)s of %(code)s on %(day)s") % named
        self.cancel_url = get_object_or_404(Asset, code=action.code).get_absolute_url()

    def consequences(self) -> Iterable[Consequence]:
        return days_resting_on(self.action, self.action.day)

    def save(self, form: Any) -> str:
        action_withdraw(actor=self.actor, action=self.action, **form.cleaned_data)
        return self.cancel_url
