"""Listing, drafting and previewing policies. No page here puts one in force."""

from datetime import date
from functools import cached_property
from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse, reverse_lazy
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.generic import DetailView, TemplateView

from instruments.debtors import CPF_READERS
from mam.core.charts import chart_response
from mam.core.errors import NotAllowed
from mam.core.messages import msg
from mam.core.roles import STAFF
from mam.core.templatetags.mam import badge
from mam.core.visibility import today_for
from mam.core.web import history
from mam.core.web.access import actor_of, allow
from mam.core.web.columns import DayColumn, NameColumn, Table
from mam.core.web.downloads import table_download
from mam.core.web.forms import DayField, FormPage, ReasonForm
from mam.core.web.ids import id_from
from mam.core.web.lists import ChoiceFilter, ListPage, SearchFilter
from mam.core.wording import say
from pricing.analysis.impact.effects import Impact
from pricing.analysis.impact.parts import parts_context
from pricing.analysis.impact.preview import impact_of
from pricing.models import Policy, PolicyStatus
from pricing.policies import selectors, services
from pricing.policies.content import Content, all_kinds
from pricing.policies.course_words import cautions
from pricing.policies.outlook import outlook_of
from pricing.policies.presets.adopted import Preset, preset_of
from pricing.policies.timeline import Fate, fates_on, ids_in_force, versions_beside
from pricing.web.parts.days import asked_day
from pricing.web.policies.forms import ContentForm, PolicyForm

_ENDABLE = (Fate.TO_COME, Fate.IN_FORCE, Fate.SUSPENDED)


class PolicyTable(Table):
    name = NameColumn(
        _("Policy"), linkify=lambda record: record.get_absolute_url(), orderable=False
    )
    status = tables.Column(_("Status"))
    kind_label = tables.Column(_("Kind"), order_by="kind")
    effective_from = DayColumn()
    expires_on = DayColumn()
    decision_label = NameColumn()
    author = NameColumn()

    def render_name(self, record: Policy) -> str:
        return str(record)

    def render_status(self, record: Policy) -> str:
        return badge(*self._state(record))

    def value_status(self, record: Policy) -> str:
        return self._state(record)[0]

    def _state(self, policy: Policy) -> tuple[str, str]:
        return selectors.policy_badge(policy, self._fates)

    @cached_property
    def _fates(self) -> dict[int, Fate]:
        return fates_on(today_for(actor_of(self.request)))


class PolicyFilters(django_filters.FilterSet):
    q = SearchFilter()
    kind = ChoiceFilter(
        label=_("Kind"), choices=lambda: [(k, gettext(c.label)) for k, c in all_kinds().items()]
    )
    status = ChoiceFilter(
        label=_("Status"),
        method="by_status",
        choices=[("current", _("In force")), *PolicyStatus.choices],
    )

    def by_status(self, policies: QuerySet[Policy], _name: str, status: str) -> QuerySet[Policy]:
        if status == "current":
            return policies.filter(pk__in=ids_in_force(today_for(actor_of(self.request))))
        return policies.filter(status=status)


class PolicyList(ListPage):
    title = _("Policies")
    intro = _("A draft prices nothing until the committee approves it.")
    empty_text = _("There is no policy yet, so the default methodology applies.")
    actions = [(_("Draft a policy"), "pricing:policy_kinds")]
    queryset = Policy.objects.select_related("author").defer("evidence").order_by("-pk")
    dated_by = "effective_from"
    table_class = PolicyTable
    filterset_class = PolicyFilters


class KindList(TemplateView):
    roles = services.DRAFTERS
    title = _("Draft a policy")
    template_name = "pricing/policy_kinds.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        kinds = [(gettext(c.label), gettext(c.purpose), key) for key, c in all_kinds().items()]
        return super().get_context_data(kinds=sorted(kinds), **kwargs)


class PolicyPage(DetailView):
    roles = STAFF
    model = Policy
    template_name = "pricing/policy.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        policy = self.object
        is_open = policy.status in (PolicyStatus.DRAFT, PolicyStatus.SUBMITTED)
        fates = fates_on(today_for(actor_of(self.request)), versions_beside(policy))
        shown = draft_context(policy) if is_open and not policy.whole_id else _context(policy)
        current = [pk for pk, fate in fates.items() if fate is Fate.IN_FORCE]
        return super().get_context_data(
            state=selectors.policy_badge(policy, fates),
            replaced=selectors.replaced_by(policy),
            current=Policy.objects.filter(pk__in=current).exclude(pk=policy.pk).first(),
            may_end=policy.has_parts or fates.get(policy.pk) in _ENDABLE,
            **shown,
            versions=history.row_versions(
                policy, ["status", "effective_from", "expires_on", "reason"], _content_facts
            ),
            **kwargs,
        )


def draft_context(policy: Policy, urgent_until: date | None = None) -> dict[str, Any]:
    """For the page of a draft, and that of its proposal until voting opens."""
    courses = outlook_of(policy, urgent_until)
    return _context(policy) | {
        "draft": policy,
        "outlook": courses,
        "cautions": list(cautions(policy, courses)),
        "is_ratification": policy.ratifies_id is not None,
    }


def _context(policy: Policy) -> dict[str, Any]:
    changes = None if policy.has_parts else selectors.Comparison.of(selectors.changes_of(policy))
    return {"changes": changes, "has_chart": has_chart(policy), **parts_context(policy)}


def has_chart(policy: Policy) -> bool:
    """Whether to draw a chart. The end of a policy has no evidence to draw."""
    return not policy.lifts_id and type(policy.content).chart is not Content.chart


def _content_facts(row: Any) -> dict[str, str]:
    content = all_kinds()[row.kind].model_validate(row.data)
    return {say(fact.label): say(fact.value) for fact in content.facts()}


@allow(STAFF)
def impact(request: HttpRequest, pk: int) -> HttpResponse:
    policy = get_object_or_404(Policy, pk=pk)
    found = impact_of(policy, asked_day(request))
    if extension := request.GET.get("export"):
        return impact_download(found, f"impact-{pk}", extension)
    export_url = f"{request.path}?day={found.day}&export=xlsx"
    context = {"impact": found, "export_url": export_url, **parts_context(policy, found)}
    return render(request, "pricing/parts/preview.html", context)


def impact_download(found: Impact, name: str, extension: str) -> HttpResponse:
    header = [
        gettext("Fund or asset"),
        gettext("Before"),
        gettext("After"),
        gettext("Change (R$)"),
        gettext("Change (bp)"),
    ]
    effects = found.funds + found.assets
    rows = ((e.name, e.before, e.after, e.change, e.basis_points) for e in effects)
    return table_download(header, rows, name, extension)


@allow(STAFF)
def chart(request: HttpRequest, pk: int) -> HttpResponse:
    policy = get_object_or_404(Policy, pk=pk)
    if svg := policy.content.chart(policy, selectors.replaced_by(policy)):
        return chart_response(svg)
    raise Http404


class DraftPage(FormPage):
    """With `?from=id`, edits that policy if it is a draft, and else starts from a copy of it."""

    roles = services.DRAFTERS
    submit_label = _("Save the draft")
    done_message = _("Draft saved. It prices nothing until the committee approves it.")
    cancel_url = reverse_lazy("pricing:policies")
    labels = {"closed": _("No longer a draft, so saving makes a copy")}

    @cached_property
    def kind(self) -> type[Content]:
        if self.kwargs["kind"] not in all_kinds():
            raise Http404
        return all_kinds()[self.kwargs["kind"]]

    @cached_property
    def origin(self) -> Policy | None:
        number = self.request.GET.get("from", "")
        policies = Policy.objects.filter(kind=self.kind.kind, lifts=None)
        origin = get_object_or_404(policies, pk=id_from(number)) if number.isdecimal() else None
        if origin and origin.content.masks() and not self.actor.has_role(CPF_READERS):
            raise NotAllowed(msg("This policy holds a CPF, so only an analyst edits or copies it."))
        return origin

    @cached_property
    def copied(self) -> Policy | None:
        """What the form starts from. A kind that has presets has one version in force."""
        if self.origin or not self.kind.has_presets():
            return self.origin
        return selectors.in_force(self.kind, timezone.localdate()).get("")

    @property
    def draft(self) -> Policy | None:
        return self.origin if self.origin and self.origin.status == PolicyStatus.DRAFT else None

    @property
    def title(self) -> str:
        return gettext(self.kind.label)

    @property
    def intro(self) -> str:
        return gettext(self.kind.purpose)

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if "kind" in kwargs and self.kind.draft_route:
            return redirect(f"{reverse(self.kind.draft_route)}?{request.GET.urlencode()}")
        return super().dispatch(request, *args, **kwargs)

    def get_initial(self) -> dict[str, Any]:
        initial: dict[str, Any] = self.request.GET.dict()
        if self.copied:
            initial |= self.copied.content.model_dump()
        if self.draft:
            initial |= {
                n: getattr(self.draft, n) for n in ("effective_from", "expires_on", "reason")
            }
        return initial

    def get_form(self, form_class: Any = None) -> Any:
        return ContentForm(self.kind, **self.get_form_kwargs())

    def save(self, form: Any) -> Policy:
        evidence = None
        if self.kind.has_presets() and (preset := self.preset()):
            evidence = (self.draft.evidence if self.draft else {}) | preset.as_evidence()
        return services.policy_draft(
            actor=self.actor,
            content=form.content(),
            draft=self.draft,
            evidence=evidence,
            **form.terms(),
        )

    def preset(self) -> Preset | None:
        """The one that the form's first values follow."""
        return preset_of(self.copied) if self.copied else None

    def stored(self, initial: dict[str, Any]) -> dict[str, Any]:
        """Not `initial`, to which each kind's page adds its suggestions."""
        if self.origin is None:
            return {}
        terms = {name: getattr(self.origin, name) for name in PolicyForm.base_fields}
        return self.origin.content.model_dump() | terms | {"closed": self.draft is None}


class _PolicyAction(FormPage):
    roles = services.DRAFTERS

    @cached_property
    def policy(self) -> Policy:
        return get_object_or_404(Policy, pk=self.kwargs["pk"])

    @property
    def intro(self) -> str:
        return str(self.policy)

    @property
    def cancel_url(self) -> str:
        return self.policy.get_absolute_url()


class WithdrawPage(_PolicyAction):
    title = submit_label = _("Withdraw the draft")
    done_message = _("Draft withdrawn.")
    form_class = ReasonForm

    def save(self, form: Any) -> Policy:
        return services.policy_withdraw(actor=self.actor, policy=self.policy, **form.cleaned_data)


class EndForm(ReasonForm):
    effective_from = DayField(label=_("First day without it"), initial=timezone.localdate)


class EndPage(_PolicyAction):
    title = _("Propose to end the policy")
    submit_label = DraftPage.submit_label
    done_message = DraftPage.done_message
    form_class = EndForm

    def save(self, form: Any) -> Policy:
        return services.policy_draft_end(actor=self.actor, policy=self.policy, **form.cleaned_data)
