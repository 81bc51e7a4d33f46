"""Filtering exceptions, and the ones that a form is about."""

from collections.abc import Callable
from functools import cached_property
from typing import Any
from urllib.parse import urlencode

import django_filters
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from instruments.codes import with_code
from instruments.models import Fund
from mam.core.bulk import among
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.parsing import fold
from mam.core.web.ids import ids_among
from mam.core.web.lists import ChoiceFilter, SearchFilter
from pricing.checks.groups import Group, Section
from pricing.checks.review import Review, review_of
from pricing.checks.selectors import with_state
from pricing.checks.sightings import Sighting, State
from pricing.models import Finding, Run
from pricing.models.checks import check_choices

SHOWN = 50


class SubjectFilter(SearchFilter):
    def filter(self, qs: QuerySet[Any], value: str) -> QuerySet[Any]:
        words = fold(value or "").split()
        named = (Q(asset__search__contains=word) | Q(fund__search__contains=word) for word in words)
        return qs.filter(Q(*named) | with_code(value or ""))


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
        choices=[("open", _("Unresolved")), ("referred", State.WAITING.label), *Section.choices],
    )

    def by_state(self, findings: Any, _name: str, state: str) -> QuerySet[Finding]:
        if state == "referred":
            return _where(findings, lambda _, one: one.state == State.WAITING)
        sections = (Section.HOLDING, Section.SMALL) if state == "open" else (state,)
        return _where(findings, lambda group, _: group.section in sections)

    def by_fund(self, findings: QuerySet[Finding], _name: str, fund: Fund) -> QuerySet[Finding]:
        return _where(findings, lambda _, one: fund.pk in one.sizes)

    def groups_in(self, review: Review) -> list[Group]:
        """Each group with a member that matches. Paper that no fund holds must be asked for."""
        if self.is_bound and not self.is_valid():
            return []
        if not (self.is_bound and any(self.form.cleaned_data.values())):
            return [group for group in review.groups if group.section != Section.UNHELD]
        ids = set(self.qs.values_list("pk", flat=True))
        return [group for group in review.groups if any(one.pk in ids for one in group.members)]


def _where(
    findings: QuerySet[Finding], matches: Callable[[Group, Sighting], bool]
) -> QuerySet[Finding]:
    runs = Run.objects.filter(pk__in=findings.values("run"))
    groups = [group for run in runs for group in review_of(run).groups]
    ids = (one.pk for group in groups for one in group.members if matches(group, one))
    return findings.filter(pk__in=among(ids))


def list_address(run_id: int) -> str:
    return f"{reverse('checks:findings')}?run={run_id}"


class ChosenFindings:
    """For a `FormPage` about `?finding=1&finding=2`, or about whole causes.

    `?group=1` is all that have the cause of finding 1, and `?all=RUN` takes the list's filters.
    """

    request: HttpRequest
    template_name: Any = "checks/form.html"

    def takes(self, one: Sighting) -> bool:
        """Whether the page's action applies to this member of a chosen cause."""
        return one.is_open

    @cached_property
    def chosen(self) -> list[Finding]:
        query = self.request.GET
        ids = {*ids_among(query.getlist("finding")), *self._of_causes(), *self._matching()}
        findings = Finding.objects.filter(pk__in=among(ids)).defer("effects")
        if not (chosen := list(with_state(findings).select_related("asset", "fund"))):
            raise Refused(msg("Go back and tick at least one open exception."))
        return chosen

    def _of_causes(self) -> list[int]:
        """If the action applies to none, those ticked are kept so that the service says why."""
        ticked = ids_among(self.request.GET.getlist("group"))
        ids = []
        for run in Run.objects.filter(findings__in=ticked).distinct():
            review = review_of(run)
            causes = {review.by_id[pk].group for pk in ticked if pk in review.by_id}
            ids += [one.pk for one in review.sightings if one.group in causes and self.takes(one)]
        return ids or ticked

    def _matching(self) -> list[int]:
        query = self.request.GET
        if not (run := Run.objects.filter(pk__in=ids_among([query.get("all", "")])).first()):
            return []
        groups = FindingFilters(query, run.findings.all()).groups_in(review_of(run))
        return [one.pk for group in groups for one in group.members if self.takes(one)]

    @property
    def shown(self) -> list[Finding]:
        return self.chosen[:SHOWN]

    @property
    def cancel_url(self) -> str:
        """The list, with the filters that it had."""
        query = self.request.GET
        kept = [(name, query[name]) for name in FindingFilters.base_filters if query.get(name)]
        return "&".join(filter(None, [list_address(self.chosen[0].run_id), urlencode(kept)]))
