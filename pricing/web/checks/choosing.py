"""Filtering exceptions, and the ones that a form is about."""

from functools import cached_property
from typing import Any

import django_filters
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from instruments.models import Fund, Position
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.parsing import fold
from mam.core.web.ids import ids_among
from mam.core.web.lists import ChoiceFilter, SearchFilter
from pricing.checks.selectors import RESOLVED, with_state
from pricing.models import Finding, FundValue, Verdict
from pricing.models.checks import check_choices

SHOWN = 50


class SubjectFilter(SearchFilter):
    def filter(self, qs: QuerySet[Any], value: str) -> QuerySet[Any]:
        for word in fold(value or "").split():
            qs = qs.filter(Q(asset__search__contains=word) | Q(fund__search__contains=word))
        return qs


class FindingFilters(django_filters.FilterSet):
    q = SubjectFilter()
    kind = ChoiceFilter(label=_("Check"), choices=check_choices)
    fund = django_filters.ModelChoiceFilter(
        label=_("Fund"),
        queryset=Fund.objects.order_by("key"),
        method="by_fund",
        empty_label=_("All"),
    )
    state = ChoiceFilter(
        label=_("Status"),
        method="by_state",
        choices=[
            ("open", _("Unresolved")),
            ("referred", Verdict.WAITING.label),
            ("resolved", _("Resolved")),
        ],
    )

    def by_state(self, findings: Any, _name: str, state: str) -> QuerySet[Finding]:
        if state == "resolved":
            return findings.filter(RESOLVED)
        findings = findings.exclude(RESOLVED)
        return findings.filter(verdict=Verdict.WAITING) if state == "referred" else findings

    def by_fund(self, findings: QuerySet[Finding], _name: str, fund: Fund) -> QuerySet[Finding]:
        runs = self.queryset.order_by().values("run")[:1]
        portfolios = FundValue.objects.filter(fund=fund, run__in=runs).values("portfolio")
        held = Position.objects.filter(portfolio__in=portfolios).values("asset")
        return findings.filter(Q(fund=fund) | Q(asset__in=held) | Q(asset=None, fund=None))


def list_address(run_id: int) -> str:
    return f"{reverse('checks:findings')}?run={run_id}"


class ChosenFindings:
    """For a `FormPage` about `?finding=1&finding=2`, or `?all=RUN` with the list's filters."""

    request: HttpRequest
    template_name: Any = "checks/form.html"

    @cached_property
    def chosen(self) -> list[Finding]:
        query = self.request.GET
        findings = with_state(Finding.objects.select_related("run", "asset", "fund"))
        if runs := ids_among([query.get("all", "")]):
            filters = FindingFilters(query, findings.filter(run=runs[0]).exclude(RESOLVED))
            chosen = list(filters.qs) if filters.is_valid() else []
        else:
            chosen = list(findings.filter(pk__in=ids_among(query.getlist("finding"))))
        if not chosen:
            raise Refused(msg("Go back and tick at least one open exception."))
        return chosen

    @property
    def shown(self) -> list[Finding]:
        return self.chosen[:SHOWN]

    @property
    def cancel_url(self) -> str:
        return list_address(self.chosen[0].run_id)
