"""Drafting a regression: the fit is shown first, and what was shown is what is saved."""

import re
from datetime import timedelta
from functools import cached_property
from typing import Any

from django import forms
from django.http import Http404, HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.http import urlencode
from django.utils.translation import gettext_lazy as _

from instruments.codes import registered_code
from mam.core import audit
from mam.core.charts import chart_response
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.web.access import allow
from mam.core.web.forms import DayField, as_validation_error
from marketdata.selectors import last_published_day
from pricing.analysis.drafting.regression_fit import Fit, fit
from pricing.models import Policy
from pricing.policies import services
from pricing.policies.kinds.regression import Regression
from pricing.web.parts.asset_codes import AssetField
from pricing.web.policies.forms import PolicyForm
from pricing.web.policies.views import DraftPage

MOST_REGRESSORS = 10
USUAL_SPAN = timedelta(days=365)
WEAK_FIT = 0.5


class FitForm(forms.Form):
    """Once valid, `cleaned_data["fit"]` has the result."""

    asset = AssetField(label=_("Asset"), max_length=60)
    regressors = forms.CharField(
        label=_("Correlated assets"), max_length=600, help_text=_("Codes, separated by commas.")
    )
    measure = forms.ChoiceField(
        label=_("Figure regressed"),
        choices=[("rate", _("Rate (%)")), ("pu", _("PU"))],
        help_text=_("Rates suit paper with coupons, whose PU falls at each payment."),
    )
    first = DayField(label=_("History from"))
    last = DayField(label=_("History until"))

    def clean_asset(self) -> str:
        return self.cleaned_data["asset"].code

    def clean_regressors(self) -> list[str]:
        parts = re.split(r"[,;]", self.cleaned_data["regressors"])
        with as_validation_error():
            codes = [registered_code(part) for part in parts if part.strip()]
            if len(codes) > MOST_REGRESSORS:
                raise Refused(msg("Name at most %(most)s assets.", most=MOST_REGRESSORS))
        return codes

    def clean(self) -> None:
        if not self.errors:
            with as_validation_error():
                self.cleaned_data["fit"] = fit(**self.cleaned_data)


class SaveForm(PolicyForm):
    shown = forms.CharField(widget=forms.HiddenInput)


class RegressionDraft(DraftPage):
    kind = Regression
    template_name = "pricing/regression_form.html"

    @cached_property
    def asked(self) -> FitForm:
        if "regressors" in self.request.GET:
            return FitForm(self.request.GET)
        if self.origin:
            line = Regression.model_validate(self.origin.data)
            chosen = {"asset": line.asset, "regressors": ", ".join(line.codes)}
            days = {"first": line.first_day, "last": line.last_day}
            return FitForm(chosen | days | {"measure": line.measure})
        last = last_published_day() or timezone.localdate()
        asset = self.request.GET.get("asset")
        return FitForm(initial={"asset": asset, "first": last - USUAL_SPAN, "last": last})

    @property
    def found(self) -> Fit | None:
        return self.asked.cleaned_data["fit"] if self.asked.is_valid() else None

    def get_form(self, form_class: Any = None) -> SaveForm:
        return SaveForm(**self.get_form_kwargs())

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        if found := self.found:
            kwargs |= {
                "line": found.content,
                "weak": found.content.r_squared < WEAK_FIT,
                "shown": audit.digest(found.sample),
                "query": urlencode({field.name: field.data for field in self.asked}),
            }
        return super().get_context_data(asked=self.asked, **kwargs)

    def save(self, form: SaveForm) -> Policy:
        found = self.found
        if found is None or form.cleaned_data["shown"] != audit.digest(found.sample):
            raise Refused(msg("The history changed meanwhile. Look at the new fit and save again."))
        return services.policy_draft(
            actor=self.actor,
            content=found.content,
            evidence={"sample": found.sample},
            draft=self.draft,
            **form.terms(),
        )


@allow(services.DRAFTERS)
def chart(request: HttpRequest) -> HttpResponse:
    form = FitForm(request.GET)
    if not form.is_valid():
        raise Http404
    line, sample = form.cleaned_data["fit"]
    return chart_response(line.chart_of(sample))
