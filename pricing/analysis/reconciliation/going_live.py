"""Drafting the decision to go live, and how far the house has come with it."""

from datetime import date
from typing import NamedTuple

from django.db import transaction
from django.utils import timezone

from mam.core import locks
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.models import User
from mam.core.roles import require
from pricing.analysis.reconciliation import theirs
from pricing.analysis.reconciliation.periods import Period
from pricing.models import Policy, PolicyStatus
from pricing.policies.kinds.going_live import GoingLive, RowFigures, Tolerances
from pricing.policies.services import DRAFTERS, policy_draft
from pricing.policies.timeline import Fate, fates_on

# How many of the last day's causes the members and the ata are shown.
_ROWS_SHOWN = 10


class ParallelRun(NamedTuple):
    # Whether another system's marks, quotas or position files are stored.
    has_begun: bool
    # The decision to go live that stands, even if its first day is still to come.
    approved: Policy | None
    # The one that is with the committee.
    proposed: Policy | None

    @property
    def tolerances(self) -> Tolerances:
        return self.approved.content.tolerances if self.approved else Tolerances()


def parallel_run() -> ParallelRun:
    """It compares nothing, so any page may ask."""
    policies = Policy.objects.filter(kind=GoingLive.kind)
    rows = list(policies.filter(lifts=None).order_by("-pk"))
    fates = fates_on(timezone.localdate(), policies) if rows else {}
    standing = (one for one in rows if fates.get(one.pk) in (Fate.IN_FORCE, Fate.TO_COME))
    proposed = (one for one in rows if one.status == PolicyStatus.SUBMITTED)
    has_begun = theirs.last_day_given() is not None
    return ParallelRun(has_begun, next(standing, None), next(proposed, None))


def going_live_of(period: Period) -> GoingLive:
    if (last := period.last) is None:
        raise Refused(msg("No day of this period could be compared."))
    rows = []
    for row in last.rows[:_ROWS_SHOWN]:
        explanation, is_explained = period.explanations.status(last, row)
        reason = explanation.reason if explanation and is_explained else ""
        rows.append(RowFigures(row.title.to_json(), row.size.gross, reason))
    return GoingLive(
        system=period.system,
        tolerances=period.tolerances,
        days=period.days,
        days_left_out=len(period.unpriced) + len(period.not_given),
        rows=tuple(rows),
        row_count=len(last.rows),
    )


@transaction.atomic
def going_live_draft(
    *, actor: User, figures: GoingLive, reason: str, effective_from: date
) -> Policy:
    """Send it to the committee in the same transaction, which keeps a second one out."""
    require(actor, DRAFTERS)
    locks.hold("policies")
    if parallel_run().proposed:
        raise Refused(msg("A proposal to go live is already with the committee."))
    return policy_draft(actor=actor, content=figures, reason=reason, effective_from=effective_from)
