"""The calculator. Its state is in the address, so a result can be sent to a colleague."""

from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.generic import TemplateView

from instruments.models import Asset
from instruments.products import parse_federal
from mam.core.batches import CURRENT
from mam.core.calendars import FIRST_DAY, LAST_DAY
from mam.core.models import User
from mam.core.roles import EVERYONE
from mam.core.visibility import require_day, today_for, visible
from mam.core.web.access import actor_of
from mam.core.web.forms import DayField, NumberField
from pricing import engine
from pricing.analysis.calculator import Calculation, calculate, find_paper
from pricing.market.inputs import Inputs
from pricing.models import selectors
from pricing.web.parts.asset_codes import AssetCodeField

PLAUSIBLE_RATES = (Decimal(-20), Decimal(300))


class CalculatorForm(forms.Form):
    asset = AssetCodeField(
        label=_("Asset"),
        max_length=60,
        widget=forms.TextInput({"placeholder": "NTN-B 2035-05-15"}),
    )
    day = DayField(label=_("Date"))
    given = forms.ChoiceField(
        label=_("Start from"),
        choices=[("rate", _("Rate (%)")), ("pu", "PU"), ("spread", _("Spread (%)"))],
    )
    value = NumberField(label=_("Value"), required=False)

    def __init__(self, data: dict[str, Any] | None, **kwargs: Any) -> None:
        super().__init__(data, **kwargs)
        if data and data["given"] != "pu":
            self.fields["value"] = NumberField(
                label=_("Value"), required=False, plausible=PLAUSIBLE_RATES
            )

    def clean_day(self) -> Any:
        day = self.cleaned_data["day"]
        if not (FIRST_DAY <= day <= LAST_DAY and CURRENT.calendar(day).is_business_day(day)):
            raise forms.ValidationError(gettext("Choose a business day."))
        return day


class CalculatorPage(TemplateView):
    roles = EVERYONE
    template_name = "calculator/calculator.html"
    title = _("Calculator")
    intro = _(
        "PU from a rate, or the rate from a PU, for a registered asset or any federal bond. "
        "It uses the terms, indices and curves stored now, and saves nothing."
    )

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        viewer = actor_of(self.request)
        run, today = selectors.run_for(viewer, None), today_for(viewer)
        day = run.day if run else CURRENT.calendar(today).last_session(today)
        initial, asked = {"day": day, "given": "rate"}, self.request.GET.dict()
        form = CalculatorForm(initial | asked if "asset" in asked else None, initial=initial)
        answer = _answer(form, viewer) if form.is_valid() else {}
        return super().get_context_data(form=form, **answer, **kwargs)


def _answer(form: CalculatorForm, viewer: User) -> dict[str, Any]:
    asked = form.cleaned_data
    inputs = Inputs.current(require_day(viewer, asked["day"]))
    paper = find_paper(asked["asset"], inputs)
    asset = paper and visible(viewer, Asset.objects.filter(pk=paper.id)).first()
    # A federal bond is described by its code alone, whoever holds it.
    if paper is None or not (asset or parse_federal(paper.code)):
        form.add_error(
            "asset", gettext("Type a registered code, or a federal bond's type and maturity.")
        )
        return {}
    context = {"paper": paper, "asset": asset}
    try:
        result = calculate(paper, inputs, asked["given"], asked["value"])
    except engine.MissingInput as lack:
        return context | {"gap": lack}
    return context | {"result": result, "why": result.why, **_figures(result)}


def _figures(result: Calculation) -> dict[str, dict[str, Any]]:
    figures = {name: getattr(result, name) for name in ("rate", "spread", "duration")}
    gaps = {name: gap for name, gap in figures.items() if isinstance(gap, engine.MissingInput)}
    return {"figures": figures | dict.fromkeys(gaps), "gaps": gaps}
