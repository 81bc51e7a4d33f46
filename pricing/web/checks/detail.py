"""One exception: its funds, the others with its cause, and its history."""

from datetime import datetime
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet
from django.utils.translation import gettext
from django.views.generic import DetailView

from mam.core.bulk import among
from mam.core.models import User
from mam.core.roles import MEMBERS, STAFF
from mam.core.visibility import period_of, visible
from mam.core.web.access import actor_of
from pricing.checks.history import sightings_of
from pricing.checks.materiality import ZERO
from pricing.checks.review import Review, review_of
from pricing.checks.selectors import with_state
from pricing.checks.sightings import Sighting, State, badge_of
from pricing.models import Finding, Justification, Referral, Withdrawal
from pricing.models.selectors import run_of

MOST_ROWS = 100


class Step(NamedTuple):
    """Something that a person or the committee did about the exception."""

    at: datetime
    actor: User
    label: str
    # It has the day and the size that were decided.
    finding: Finding
    reason: str = ""
    proposal: int | None = None


class FindingPage(DetailView):
    roles = STAFF
    template_name = "checks/finding.html"
    queryset = Finding.objects.select_related("run", "asset", "fund")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        finding, run = self.object, self.object.run
        review = review_of(run)
        one = review.by_id[finding.pk]
        viewer = actor_of(self.request)
        days = list(visible(viewer, sightings_of(finding)).defer("effects", "run__inputs"))
        others = [each for each in review.sightings if each.group == one.group and each is not one]
        shown = run.findings.filter(pk__in=among(each.pk for each in others[:MOST_ROWS]))
        until = period_of(viewer)[1]
        is_member = viewer.has_role(MEMBERS)
        return super().get_context_data(
            standing=run_of(run.day),
            sighting=one,
            may_reopen=one.has_decision and (is_member or not one.acceptances),
            since=finding.event_day or days[0].run.day,
            price=run.prices.filter(asset=finding.asset).first() if finding.asset else None,
            funds=_funds(review, one),
            others=with_state(shown).select_related("asset", "fund").defer("effects"),
            other_count=len(others),
            days=days[::-1][:MOST_ROWS],
            day_count=len(days),
            steps=[one for one in _steps(finding, days) if one.finding.run.day <= until],
            most=MOST_ROWS,
            **kwargs,
        )


def _funds(review: Review, one: Sighting) -> list[dict[str, Any]]:
    """The funds that it holds first, and then by its weight in each."""
    shares = {pk: review.basis_points(pk, size.effect) for pk, size in one.sizes.items()}
    ids = sorted(shares, key=lambda pk: (pk not in one.holds, -abs(shares[pk] or ZERO)))[:MOST_ROWS]
    values = review.run.fund_values.filter(fund__in=ids).select_related("fund")
    by_fund = {value.fund_id: value for value in values.only("run", "fund", "net_assets")}
    return [
        {"value": by_fund[pk], "size": one.sizes[pk], "bp": shares[pk], "badge": _badge(one, pk)}
        for pk in ids
        if pk in by_fund
    ]


def _badge(one: Sighting, fund_id: int) -> tuple[str, str]:
    if fund_id in one.holds:
        return gettext("Holds this fund"), "bad"
    if fund_id in one.covered:
        return badge_of(one.decided_as)
    return gettext("Too small to hold it"), "neutral"


def _steps(finding: Finding, days: list[Finding]) -> list[Step]:
    """Newest first, those made on runs that were later replaced included."""
    same = Q(fingerprint=finding.fingerprint)
    if finding.key:
        span = finding.event_day or days[0].run.day, days[-1].run.day
        same |= Q(finding__key=finding.key, finding__run__day__range=span)
    justifications = _with_people(Justification.objects.filter(same))
    referrals = _with_people(Referral.objects.filter(same))
    steps = [
        Step(one.at, one.actor, str(State.JUSTIFIED.label), one.finding, one.reason)
        for one in justifications
    ]
    steps += [
        Step(one.at, one.actor, one.get_verdict_display(), one.finding, proposal=one.proposal)
        for one in referrals
    ]
    for decision in (*justifications, *referrals):
        withdrawal: Withdrawal | None = getattr(decision, "withdrawal", None)
        if withdrawal:
            label = gettext("Decision withdrawn")
            steps.append(
                Step(withdrawal.at, withdrawal.actor, label, decision.finding, withdrawal.reason)
            )
    return sorted(steps, key=lambda step: step.at, reverse=True)


def _with_people(decisions: QuerySet[Any]) -> list[Any]:
    return list(decisions.select_related("actor", "finding__run", "withdrawal__actor"))
