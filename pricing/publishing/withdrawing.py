"""Withdrawing a version that should not have gone out."""

from django.db import transaction

from mam.core import audit, locks
from mam.core.errors import Refused, require_reason
from mam.core.messages import Message, msg
from mam.core.models import User
from mam.core.roles import require
from pricing.checks.services import DECISIONS
from pricing.models import Publication, PublicationWithdrawal
from pricing.models.published import kept_publications, last_version, publication_of
from pricing.publishing import guards, seals
from pricing.publishing.signals import standing_changed


@transaction.atomic
def publication_withdraw(
    *, actor: User, publication: Publication, reason: str, whole_day: bool = False
) -> None:
    """The version before it stands again. With `whole_day`, the earlier versions go too."""
    require(actor, guards.PUBLISHERS)
    require_reason(reason)
    # Publishing takes the same lock.
    locks.hold(DECISIONS)
    if cause := against_withdrawing(publication):
        raise Refused(cause)
    versions = kept_publications().filter(day=publication.day).order_by("-version")
    highest = last_version(publication.day)
    for one in list(versions if whole_day else versions[:1]):
        withdrawal = PublicationWithdrawal.objects.create(
            publication=one, last_version=highest, actor=actor, reason=reason
        )
        facts = seals.of_withdrawal(withdrawal)
        standing_changed.send(Publication, publication=one, actor=actor)
        audit.record(seals.WITHDRAWN, actor=actor, subject=one, reason=reason, **facts)


def against_withdrawing(publication: Publication) -> Message | None:
    standing = publication_of(publication.day)
    if not standing or PublicationWithdrawal.objects.filter(publication=publication).exists():
        return msg("This version is already withdrawn.")
    if standing != publication:
        return msg(
            "Version %(version)s came later and builds on it. Withdraw that first.",
            version=standing.version,
        )
    return None
