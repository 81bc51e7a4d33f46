"""Discarding a run that was made by mistake."""

from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from mam.core import audit, locks
from mam.core.errors import Refused, require_reason
from mam.core.messages import Message, msg, noop
from mam.core.models import User
from mam.core.roles import ANALYSTS, require
from pricing.checks.services import DECISIONS
from pricing.models import Discard, Run
from pricing.models.published import kept_publications, last_publication
from pricing.models.selectors import kept_runs
from pricing.runs import steps

DISCARDED = audit.Action("pricing.run.discarded", noop("Run discarded"))


@transaction.atomic
def run_discard(*, actor: User, run: Run, reason: str, whole_day: bool = False) -> None:
    """Stop a run from standing for its day. `whole_day` takes the day's other drafts with it."""
    require(actor, ANALYSTS)
    require_reason(reason)
    locks.hold(f"run:{run.day}")
    # Publishing takes the same lock.
    locks.hold(DECISIONS)
    if cause := against_discarding(run):
        raise Refused(cause)
    ids = list(drafts_of(run).values_list("pk", flat=True)) if whole_day else [run.pk]
    # All are locked before the log is, which is the order that a worker takes.
    for one in list(Run.objects.select_for_update(no_key=True).filter(pk__in=ids).order_by("pk")):
        steps.fail(one.pk, msg("It was discarded before it finished."))
        discard = Discard.objects.create(run=one, actor=actor, reason=reason)
        audit.record(DISCARDED, actor=actor, subject=one, reason=reason, **seal(discard))


def against_discarding(run: Run) -> Message | None:
    if Discard.objects.filter(run=run).exists():
        return msg("This run is already discarded.")
    if publication := last_publication(run):
        return msg(
            "This run was published as version %(version)s. Withdraw that version first.",
            version=publication.version,
        )
    return None


def drafts_of(run: Run) -> QuerySet[Run]:
    """The runs of its day that may be discarded."""
    published = kept_publications().filter(day=run.day).values("run")
    return kept_runs().filter(day=run.day).exclude(pk__in=published)


def seal(discard: Discard) -> dict[str, Any]:
    return {"day": discard.run.day, "digest": audit.digest(discard.at)}
