"""Forms for a fund, its portfolio and its balances."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django import forms
from django.core.validators import MinValueValidator
from django.utils.translation import gettext_lazy as _

from instruments.models import (
    Audience,
    Category,
    Prices,
    QuotaType,
)
from instruments.web.forms.assets import PERCENTS
from mam.core.messages import Message, msg
from mam.core.web.doubts import DoubtingForm
from mam.core.web.editing import GridForm
from mam.core.web.forms import CnpjField, DayField, NumberField, ReasonField

_FIRMS = forms.TextInput({"list": "firms", "autocomplete": "off"})


class FundForm(forms.Form):
    name = forms.CharField(label=_("name"), max_length=200)
    class_name = forms.CharField(label=_("class"), max_length=200, required=False)
    cnpj = CnpjField(label="CNPJ", required=False)
    internal_code = forms.CharField(
        label=_("internal code"),
        max_length=60,
        required=False,
        help_text=_("The house's own code. Any file may then use it in place of the name."),
    )
    manager = forms.CharField(
        label=_("manager"),
        max_length=200,
        required=False,
        widget=_FIRMS,
        help_text=_("Readers who are limited to this manager see the fund."),
    )
    custodian = forms.CharField(label=_("custodian"), max_length=200, required=False, widget=_FIRMS)
    quota_type = forms.ChoiceField(label=_("quota type"), choices=QuotaType.choices)
    benchmark = forms.CharField(label=_("benchmark"), max_length=40, required=False)
    audience = forms.ChoiceField(label=_("investors"), choices=Audience.choices)
    declarations = forms.CharField(
        label=_("holders' declarations"),
        max_length=200,
        required=False,
        help_text=_("To keep assets to maturity: where every holder's declaration is filed."),
    )
    prices = forms.TypedChoiceField(
        label=_("prices"),
        choices=Prices.choices,
        required=False,
        empty_value=Prices.OURS.value,
        help_text=_("A portfolio custodied elsewhere may follow the prices in its positions."),
    )
    reason = ReasonField()


class LotForm(forms.Form):
    code = forms.CharField(label=_("code"), max_length=60)
    quantity = NumberField(label=_("quantity"))
    purchase_rate = NumberField(label=_("purchase rate (%)"), required=False, plausible=PERCENTS)
    purchase_day = DayField(label=_("purchase date"), required=False)
    category = forms.ChoiceField(label=_("category"), choices=Category.choices)


class PortfolioForm(DoubtingForm, GridForm):
    row_form = LotForm
    day = DayField(
        label=_("date"), help_text=_("Keep the date to correct it, or change it for a new day.")
    )
    reason = ReasonField()

    def check_rows(self) -> None:
        day = self.cleaned_data.get("day")
        for row in self.rows:
            bought = row.cleaned_data["purchase_day"]
            if day and bought and bought > day:
                row.add_error("purchase_day", _("Must be no later than the portfolio's date."))


class CustodiedLotForm(LotForm):
    custodian_pu = NumberField(label=_("custodian's PU"), required=False)


class CustodiedPortfolioForm(PortfolioForm):
    row_form = CustodiedLotForm

    def questions(self, data: dict[str, Any]) -> Iterator[Message]:
        """The form starts from the last position, whose prices must not pass for a new day's."""
        yield from super().questions(data)
        before = self.initial.get("day")
        old = {(row["code"], row["custodian_pu"]) for row in self.initial.get("rows", ())}
        typed = (row.cleaned_data for row in self.rows if row.is_valid())
        new = {(one["code"], one["custodian_pu"]) for one in typed if one["custodian_pu"]}
        if data["day"] != before and new and new <= old:
            yield msg("The custodian's prices are still those of %(day)s.", day=before)


class BalanceForm(DoubtingForm):
    day = PortfolioForm.base_fields["day"]
    cash = NumberField(label=_("cash"), required=False)
    receivable = NumberField(label=_("receivable"), required=False)
    payable = NumberField(
        label=_("payable"), required=False, help_text=_("Subtracted from net assets. Include fees.")
    )
    quotas = NumberField(
        label=_("number of quotas"),
        required=False,
        validators=[MinValueValidator(Decimal("1e-20"), _("Must be greater than zero."))],
        help_text=_("Without it, the fund has net assets but no quota."),
    )
    reason = ReasonField()

    def questions(self, data: dict[str, Any]) -> Iterator[Message]:
        yield from super().questions(data)
        if (data["receivable"] or 0) < 0:
            yield msg("The amount receivable is negative, so it lowers net assets.")
        if (data["payable"] or 0) < 0:
            yield msg("The amount payable is negative, so it raises net assets.")
