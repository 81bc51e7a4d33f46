"""Lets any page say where a day's publication stands."""

from datetime import date
from typing import Any

from django import template
from django.template.context import Context

from mam.core.memo import Memo
from mam.core.roles import STAFF
from pricing.checks.review import review_of
from pricing.models import FundValue, Policy, PolicyStatus, PublicationWithdrawal, Run
from pricing.models.published import publication_of
from pricing.models.selectors import held_for, run_of
from pricing.models.standing import Standing
from pricing.policies.published_days import days_behind, notices_of
from pricing.publishing import guards
from pricing.publishing.inherited import eve_of
from pricing.publishing.preview import Preview, preview_of
from pricing.publishing.settlement import settle

register = template.Library()
_previews: Memo[Preview] = Memo()


@register.simple_tag(takes_context=True)
def publication_state(context: Context, day: date) -> dict[str, Any]:
    """For staff it adds what the day's latest run has to publish, and what stands in the way."""
    person, publication = context["request"].user, publication_of(day)
    state: dict[str, Any] = {"publication": publication}
    state["held"] = held_for(person, publication) if publication else []
    withdrawals = PublicationWithdrawal.objects.filter(
        publication__day=day, publication__version__gt=publication.version if publication else 0
    )
    state["withdrawal"] = withdrawals.select_related("publication").order_by("publication").last()
    run = run_of(day) if person.has_role(STAFF) else None
    if run is None:
        return state
    if (
        publication
        and publication.run == run
        and not (publication.open_findings or publication.held)
    ):
        return state
    exceptions = [settle(review_of(one)) for one in (run, eve_of(run)) if one]
    basis = [run.pk, run.started_at, publication and publication.pk, exceptions]
    preview = _previews.get(basis, lambda: preview_of(run))
    obstacle = guards.against_run(run) or preview.obstacle or guards.against_person(person, run)
    return state | {"preview": preview, "obstacle": obstacle}


@register.inclusion_tag("publishing/parts/policy_reach.html")
def policy_reach(policy: Policy) -> dict[str, Any]:
    """What a draft would do to published days, or those that still lack an approved policy."""
    if not policy.affects_prices or policy.status == PolicyStatus.CLOSED:
        return {}
    if policy.status != PolicyStatus.APPROVED:
        return {"notices": list(notices_of(policy))}
    return {"days": days_behind(policy)}


@register.simple_tag(takes_context=True)
def run_state(context: Context, run: Run, row: Any = None) -> dict[str, Any]:
    """Whether a run's figures are the published ones. `row` is its price or fund value shown."""
    person = context["request"].user
    latest = run_of(run.day) if person.reads_as(STAFF) else None
    publication = publication_of(run.day)
    standing = Standing.of_run(run)
    if isinstance(row, FundValue):
        standing = Standing.of_value(row)
    elif row:
        standing = standing.where(row.is_out)
    return {
        "standing": standing,
        "stands": run == (publication.run if publication else latest),
        "publication": publication,
        "newer_run": latest if latest != run else None,
    }
