"""A day's exceptions, their resolution, and what moved a fund."""

from collections.abc import Iterator
from typing import Any

import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _
from django.views.generic import DetailView

from mam.core.errors import Refused
from mam.core.roles import STAFF
from mam.core.web.columns import MessageColumn, NumberColumn, StatusColumn, Table
from mam.core.web.forms import FormPage, ReasonField
from mam.core.web.lists import Exported
from mam.core.wording import say
from pricing.analysis.price_changes import PART_LABELS, fund_changes
from pricing.checks import benchmarks, selectors
from pricing.checks.services import findings_justify, require_justifiable
from pricing.market.inputs import Inputs
from pricing.models import NO_PRICE, Finding, FundValue, Justification, Referral
from pricing.models.selectors import run_of
from pricing.web.checks.choosing import ChosenFindings, FindingFilters
from pricing.web.parts.days import DayListPage
from pricing.web.parts.remedy_column import RemedyColumn


class FindingTable(Table):
    choose = tables.Column(_("Choose"), accessor="pk", orderable=False, exclude_from_export=True)
    subject = tables.Column(_("Asset or fund"), linkify=True, order_by=("asset__code", "fund__key"))
    kind = tables.Column()
    message = MessageColumn()
    effect = NumberColumn(places=2)
    status = StatusColumn(_("Status"), status=lambda finding: finding.badge)
    need = RemedyColumn(lambda finding: finding.asset if finding.is_open else None)

    def render_choose(self, record: Finding) -> str:
        box = '<input type="checkbox" form="chosen" name="finding" value="{}" aria-label="{}, {}">'
        words = record.subject, record.get_kind_display()
        return format_html(box, record.pk, *words) if record.is_open else ""


class FindingList(DayListPage):
    roles = STAFF
    title = _("Exceptions")
    intro = _("Largest effect first. An open exception holds every fund that it touches.")
    template_name = "checks/findings.html"
    table_class = FindingTable
    filterset_class = FindingFilters

    @property
    def empty_text(self) -> Any:
        return _("The checks raised nothing.") if self.run else super().empty_text

    def get_queryset(self) -> QuerySet[Finding]:
        findings = self.run.findings.all() if self.run else Finding.objects.none()
        return selectors.with_state(findings).select_related("asset", "fund")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        if self.run:
            still_open = self.object_list.exclude(selectors.RESOLVED)
            context["open_count"] = still_open.count()
            context["may_justify"] = still_open.exclude(kind=NO_PRICE).exists()
        return context


class FindingPage(DetailView):
    roles = STAFF
    template_name = "checks/finding.html"
    queryset = selectors.with_state(Finding.objects.select_related("run", "asset", "fund"))

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        finding, run = self.object, self.object.run
        same = {"fingerprint": finding.fingerprint}
        concerned = selectors.funds_held(run, Finding.objects.filter(pk=finding.pk))
        values = run.fund_values.filter(fund__in=concerned).select_related("fund")
        return super().get_context_data(
            standing=run_of(run.day),
            price=run.prices.filter(asset=finding.asset).first() if finding.asset else None,
            values=values.only("run", "fund", "net_assets").order_by("fund__key"),
            justification=Justification.objects.filter(**same).first(),
            referrals=Referral.objects.filter(**same).select_related("actor").order_by("pk"),
            **kwargs,
        )


class JustifyForm(forms.Form):
    reason = ReasonField(widget=forms.Textarea({"rows": 2, "autofocus": True}))


class JustifyPage(ChosenFindings, FormPage):
    title = _("Justify")
    intro = _("Say why these figures are right. The reason holds while they stay the same.")
    form_class = JustifyForm
    submit_label = _("Justify")
    done_message = _("Justified.")

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        """Refuse at once, so that nobody types a reason for an exception that cannot take one."""
        chosen = self.chosen
        try:
            require_justifiable(chosen)
        except Refused as error:
            messages.error(request, say(error.message))
            return redirect(self.cancel_url)
        return super().get(request, *args, **kwargs)

    def save(self, form: Any) -> str:
        findings_justify(actor=self.actor, findings=self.chosen, reason=form.cleaned_data["reason"])
        return self.cancel_url


class FundChangePage(Exported, DetailView):
    roles = STAFF
    title = _("What moved")
    export_header = [_("Asset"), _("Quantity"), *PART_LABELS.values(), _("Total")]
    template_name = "checks/fund.html"
    context_object_name = "value"
    queryset = FundValue.objects.select_related("run", "fund")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        value, run = self.object, self.object.run
        holdings, total = fund_changes(value)
        (comparison,) = benchmarks.compare(Inputs.from_json(run.inputs), run.pk, value.fund_id)
        return super().get_context_data(
            standing=run_of(run.day),
            comparison=comparison,
            page=Paginator(holdings, 100).get_page(self.request.GET.get("page")),
            total=total,
            labels=PART_LABELS.values(),
            any_rate=any(one.change and one.change.rate for one in holdings),
            any_price=any(one.change and one.change.price for one in holdings),
            **kwargs,
        )

    def export_rows(self, context: dict[str, Any]) -> Iterator[list[Any]]:
        unknown = [None] * (len(PART_LABELS) + 1)
        for code, _pk, quantity, change in context["page"].paginator.object_list:
            yield [code, quantity, *([*change, change.total] if change else unknown)]
