"""The forms through which an analyst keeps a FIDC's inputs."""

from decimal import Decimal
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.urls import reverse, reverse_lazy
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from instruments import fidc_services as services
from instruments.holdings import standing
from instruments.models import (
    DiscountRate,
    Fund,
    MinimumSubordination,
    MoveKind,
    Projection,
    SeriesSet,
    Tier,
)
from mam.core.batches import CURRENT
from mam.core.calendars import LAST_DAY
from mam.core.web.doubts import DoubtingForm
from mam.core.web.editing import GridForm
from mam.core.web.forms import DayField, FormPage, NumberField, ReasonField
from mam.core.wording import say
from pricing.market.inputs import Inputs
from pricing.policies.kinds.fidc import LegalProvision
from pricing.valuation.fidc.services import legal_move_record
from pricing.web.parts.asset_codes import AssetCodeField

_RATES = (Decimal(0), Decimal(1000))
_SHARES = (Decimal(1), Decimal(95))


def _day_field() -> DayField:
    return DayField(label=_("Date"), initial=timezone.localdate)


class SetUpForm(forms.Form):
    fund = forms.ModelChoiceField(Fund.objects.order_by("key"), label=_("Fund"), empty_label="—")


class SetUpPage(FormPage):
    title = _("Set up a FIDC")
    intro = _("Choose a registered fund, then enter its series or its expected recoveries.")
    form_class = SetUpForm
    submit_label = _("Continue")
    done_message = ""
    cancel_url = reverse_lazy("fidc:list")

    def save(self, form: Any) -> str:
        return reverse("fidc:fund", args=[form.cleaned_data["fund"].pk])


class FundForm(FormPage):
    """A form about the fund that the route names. `store` calls the service."""

    heading: Any
    done_message = _("Saved. Reprice the day to use it.")
    # What tells one of a fund's `observed` rows from another.
    key_fields: tuple[str, ...] = ("day",)

    def setup(self, request: Any, *args: Any, **kwargs: Any) -> None:
        super().setup(request, *args, **kwargs)
        self.fund = get_object_or_404(Fund, pk=kwargs["pk"])
        self.title = f"{self.heading} · {self.fund}"
        self.cancel_url = reverse("fidc:fund", args=[self.fund.pk])

    def save(self, form: Any) -> Any:
        self.store(actor=self.actor, fund=self.fund, **form.cleaned_data)
        return self.cancel_url

    def store(self, **fields: Any) -> None:
        raise NotImplementedError

    def replaced(self, data: dict[str, Any]) -> QuerySet[Any]:
        return self.observed.objects.filter(fund=self.fund, **{n: data[n] for n in self.key_fields})


class SeriesRow(forms.Form):
    name = forms.CharField(label=_("Quota series"), max_length=100)
    tier = forms.ChoiceField(label=_("Tier"), choices=Tier.choices)
    quotas = NumberField(label=_("Number of quotas"))
    known_value = NumberField(label=_("Quota on that date"), required=False)
    index = forms.ChoiceField(
        label=_("Index"),
        choices=[("", "—"), *((name, name) for name in services.SERIES_INDEXES)],
        required=False,
    )
    index_percent = NumberField(label=_("% of the index"), plausible=_RATES, required=False)
    rate = NumberField(label=_("Rate (%)"), plausible=_RATES, required=False)
    code = AssetCodeField(label=_("Asset code"), max_length=60, required=False)

    def clean(self) -> None:
        if not self.errors:
            for field, fault in list(services.series_faults(self.cleaned_data)):
                self.add_error(field, say(fault))


class SeriesForm(DoubtingForm, GridForm):
    row_form = SeriesRow
    day = _day_field()


class SeriesPage(FundForm):
    heading = _("FIDC series")
    intro = _("List every series, with its quota on that date. Targets grow from there.")
    template_name = "grid_page.html"
    form_class = SeriesForm
    observed = SeriesSet
    lock = f"batch:{services.SERIES}"

    def get_initial(self) -> dict[str, Any]:
        last = standing(SeriesSet, CURRENT, LAST_DAY, [self.fund.pk]).get(self.fund.pk)
        if last is None:
            return {}
        return {"day": last.day, "rows": last.series.order_by("pk").values(*SeriesRow.base_fields)}

    def store(self, **fields: Any) -> None:
        services.series_save(**fields)


class MinimumForm(forms.Form):
    day = DayField(label=_("Applies from"), initial=timezone.localdate)
    total = NumberField(
        label=_("Minimum subordination (%)"),
        plausible=_SHARES,
        required=False,
        help_text=_("Mezzanine and subordinated series, in % of net assets. Blank is none."),
    )
    junior = NumberField(
        label=_("Minimum of the subordinated series alone (%)"), plausible=_SHARES, required=False
    )
    reason = ReasonField(required=False, help_text=_("Such as the regulation's clause."))

    def clean(self) -> None:
        data = self.cleaned_data
        for field, fault in list(services.minimum_faults(data.get("total"), data.get("junior"))):
            self.add_error(field, say(fault))


class MinimumPage(FundForm):
    heading = _("Minimum subordination")
    intro = _("Keep the date to correct the minimum, or change it if the regulation changed.")
    form_class = MinimumForm
    observed = MinimumSubordination
    lock = f"batch:{services.MINIMUMS}"

    def get_initial(self) -> dict[str, Any]:
        last = standing(MinimumSubordination, CURRENT, LAST_DAY, [self.fund.pk]).get(self.fund.pk)
        return {"day": last.day, "total": last.total, "junior": last.junior} if last else {}

    def store(self, **fields: Any) -> None:
        services.minimum_subordination_set(**fields)


class AuditForm(forms.Form):
    day = _day_field()
    auditor = forms.CharField(label=_("Auditor"), max_length=200)
    sampled = forms.IntegerField(label=_("Receivables examined"), min_value=1, max_value=10**9)
    failed = forms.IntegerField(label=_("Without valid documents"), min_value=0, initial=0)
    conclusion = ReasonField(label=_("Conclusion"), help_text=_("Say where the report is filed."))


class AuditPage(FundForm):
    heading = _("Lastro audit")
    form_class = AuditForm

    def store(self, **fields: Any) -> None:
        services.lastro_record(**fields)


class FlowRow(forms.Form):
    day = DayField(label=_("Date"))
    recovery = NumberField(label=_("Recovery (R$)"), required=False)
    legal_cost = NumberField(label=_("Net legal cost (R$)"), required=False)


class ProjectionForm(GridForm):
    row_form = FlowRow
    name = forms.CharField(label=_("Portfolio"), max_length=100)
    day = _day_field()
    bought = DayField(label=_("Purchase date"))
    cost = NumberField(label=_("Purchase value (R$)"))
    late_since = DayField(
        label=_("Late since"),
        required=False,
        help_text=_("Over 360 days late, it is in write-off."),
    )
    documented_change = forms.CharField(
        label=_("Documented change"),
        max_length=200,
        required=False,
        help_text=_("What changed and where it is filed. Only this lifts a value from zero."),
    )


class ProjectionPage(FundForm):
    heading = _("Expected recoveries")
    intro = _("List all that the portfolio is still expected to bring and cost. No rows end it.")
    template_name = "grid_page.html"
    form_class = ProjectionForm
    observed = Projection
    lock = f"batch:{services.PROJECTIONS}"
    key_fields = ("name",)

    def get_initial(self) -> dict[str, Any]:
        last = services.latest_projections(self.fund).get(self.request.GET.get("name", ""))
        if last is None:
            return {}
        ahead = last.flows.filter(day__gt=timezone.localdate()).order_by("day")
        kept = {name: getattr(last, name) for name in ("name", "bought", "cost", "late_since")}
        return kept | {"rows": ahead.values(*FlowRow.base_fields)}

    def store(self, **fields: Any) -> None:
        flows = [
            (row["day"], row["recovery"] or services.ZERO, row["legal_cost"] or services.ZERO)
            for row in fields.pop("rows")
        ]
        services.projection_save(flows=flows, **fields)


class RateForm(forms.Form):
    day = DayField(label=_("In force from"), initial=timezone.localdate)
    rate = NumberField(label=_("Discount rate (% a year)"), plausible=_RATES)
    reason = ReasonField()


class RatePage(FundForm):
    heading = _("FIDC-NP discount rate")
    intro = _("Set it each month. It revalues the portfolios that were bought before its date.")
    form_class = RateForm
    observed = DiscountRate
    lock = f"batch:{services.RATES}"

    def store(self, **fields: Any) -> None:
        services.discount_rate_set(**fields)


class PrepaymentForm(forms.Form):
    name = forms.ChoiceField(label=_("Portfolio"))
    day = _day_field()
    amount = NumberField(label=_("Amount (R$)"))
    settles = forms.BooleanField(
        label=_("It settles the portfolio"),
        required=False,
        help_text=_("Otherwise the amount is taken from the later recoveries, in proportion."),
    )
    reason = ReasonField()


class PrepaymentPage(FundForm):
    heading = _("Prepayment")
    intro = _("The cash itself arrives with the fund's balance.")
    form_class = PrepaymentForm

    def get_form(self, form_class: Any = None) -> Any:
        form = super().get_form(form_class)
        form.fields["name"].choices = [(n, n) for n in services.latest_projections(self.fund)]
        return form

    def store(self, **fields: Any) -> None:
        services.prepayment_record(**fields)


class MoveForm(forms.Form):
    provision = forms.ChoiceField(label=_("Legal provision"))
    day = _day_field()
    kind = forms.ChoiceField(label=_("Kind"), choices=MoveKind.choices)
    amount = NumberField(label=_("Amount (R$)"))
    reason = ReasonField()


class MovePage(FundForm):
    heading = _("Movement of a legal provision")
    intro = _("A reimbursement raises the provision, and a cost paid reverses it.")
    form_class = MoveForm

    def get_form(self, form_class: Any = None) -> Any:
        form = super().get_form(form_class)
        rules = Inputs.current(timezone.localdate()).policies(LegalProvision)
        form.fields["provision"].choices = [
            (key, rule.content.subject)
            for key, rule in rules.items()
            if rule.content.fund == self.fund.pk
        ]
        return form

    def store(self, **fields: Any) -> None:
        legal_move_record(**fields)
