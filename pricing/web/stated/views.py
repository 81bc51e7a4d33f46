"""The list of stated values, and the forms that add to it."""

from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.db.models import OuterRef, QuerySet, Subquery
from django.urls import reverse_lazy
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from instruments.models import Asset
from mam.core.batches import CURRENT
from mam.core.web.columns import DayColumn, NumberColumn, Table
from mam.core.web.forms import DayField, FormPage, NumberField, ReasonField
from mam.core.web.lists import ChoiceFilter, DayFilter, ListPage
from marketdata.models import StatedValue
from marketdata.web.tables import WordsFilter, code_column, source_column
from pricing.market.inputs import Inputs
from pricing.market.stated.quotas import doubt, quotas_of
from pricing.market.stated.services import REPORTS, quota_save, report_save
from pricing.web.parts.asset_codes import AssetField, asset_with_code
from pricing.web.parts.days import working_day


class ValueTable(Table):
    day = DayColumn(_("date"))
    code = code_column()
    kind = tables.Column(_("kind"))
    pu = NumberColumn("PU", orderable=False)
    author = tables.Column(_("stated by"))
    valid_until = DayColumn(_("valid until"))
    batch = source_column()


class ValueFilter(django_filters.FilterSet):
    q = WordsFilter("code", "author")
    kind = ChoiceFilter(label=_("kind"), choices=StatedValue.Kind.choices)
    day = DayFilter(label=_("date"))


class ValueList(ListPage):
    title = _("Quotas and appraisals")
    intro = _("What administrators, appraisers and companies state, where there is no market.")
    empty_text = _("Nothing yet. Enter a value, or import the cotas_administrador template.")
    dated_by = "day"
    table_class = ValueTable
    filterset_class = ValueFilter
    actions = (
        (_("Enter or confirm a quota"), "stated:quota"),
        (_("Attach an appraisal or statements"), "stated:report"),
    )

    def get_queryset(self) -> QuerySet[StatedValue]:
        rows = CURRENT.winning(StatedValue.objects.all(), *StatedValue.KEY)
        asset = Subquery(Asset.objects.filter(code=OuterRef("code")).values("pk"))
        rows = rows.annotate(asset_id=asset).select_related("batch").defer("batch__report")
        return rows.order_by("-day", "code")


class _ValueForm(forms.Form):
    asset = AssetField(label=_("Asset"), max_length=60)
    day = DayField(label=_("date"))


class QuotaForm(_ValueForm):
    value = NumberField(label=_("quota"))
    author = forms.CharField(label=_("The fund's administrator"), max_length=200, required=False)
    confirmed = forms.BooleanField(
        label=_("I confirmed this quota with the administrator"),
        required=False,
        help_text=_("Needed for a large move. Say how in the reason."),
    )
    reason = ReasonField(required=False)


class ReportForm(_ValueForm):
    kind = forms.ChoiceField(label=_("kind"), choices=StatedValue.Kind.choices[1:])
    value = NumberField(
        label=_("Total value (R$)"), help_text=_("The appraised value, or the company's equity.")
    )
    units = NumberField(
        label=_("units"),
        initial=1,
        help_text=_("How many units that value is for: the company's shares, or 1 for a property."),
    )
    author = forms.CharField(label=_("Appraiser or auditor"), max_length=200)
    valid_until = DayField(
        label=_("valid until"), required=False, help_text=_("If blank, a year from its date.")
    )
    report = forms.FileField(label=_("Report or financial statements"))
    reason = ReasonField(required=False)


class _ValuePage(FormPage):
    done_message = _("Saved. Reprice the day to use it.")
    cancel_url = reverse_lazy("stated:values")
    shows_record = False
    observed = StatedValue

    def get_initial(self) -> dict[str, Any]:
        return {name: self.request.GET.get(name, "") for name in ("asset", "kind")}

    def replaced(self, data: dict[str, Any]) -> QuerySet[StatedValue]:
        kind = data.get("kind", StatedValue.Kind.QUOTA)
        return StatedValue.objects.filter(code=data["asset"].code, kind=kind, day=data["day"])


class QuotaAdd(_ValuePage):
    form_class = QuotaForm
    title = _("Enter or confirm a quota")
    intro = _("On the same date, the administrator's quota replaces CVM's.")
    lock = "batch:cotas_administrador"

    def get_initial(self) -> dict[str, Any]:
        """Opens on the quota that awaits confirmation, if the asset has one."""
        initial = super().get_initial() | {"day": working_day()}
        inputs = Inputs.current(timezone.localdate())
        asset = asset_with_code(self.request.GET.get("asset", ""))
        for paper in inputs.papers([asset.pk] if asset else []):
            quotas = quotas_of(inputs, paper)
            last = max(quotas.administrator + quotas.cvm, key=lambda q: q.day, default=None)
            if last and doubt(inputs, last.day, last.value, quotas.before(last.day)):
                initial |= {"day": last.day, "value": last.value}
        return initial

    def save(self, form: QuotaForm) -> str:
        quota_save(actor=self.actor, **form.cleaned_data)
        return "stated:values"


class ReportAdd(_ValuePage):
    form_class = ReportForm
    title = _("Attach an appraisal or statements")
    intro = _("The value prices the asset from its date until it expires.")
    lock = f"batch:{REPORTS}"

    def save(self, form: ReportForm) -> str:
        data = dict(form.cleaned_data)
        asset, report, reason = data.pop("asset"), data.pop("report"), data.pop("reason")
        row = StatedValue(code=asset.code, **data)
        report_save(
            actor=self.actor, row=row, file_name=report.name, report=report.read(), reason=reason
        )
        return "stated:values"
