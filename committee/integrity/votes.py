"""Proposals, votes and recusals against the events that recorded them."""

from collections import Counter

from django.db import transaction

from committee.models import Proposal, ProposalStatus, Retraction
from committee.proposals import seals
from mam.core import audit, integrity
from mam.core.messages import Message, msg
from mam.core.models import AuditEvent
from mam.core.rotation import due_ids

_ACTIONS = (
    seals.CREATED,
    seals.OPENED,
    seals.REVISED,
    seals.CLOSED,
    seals.CAST,
    seals.RECUSED,
    seals.RETRACTED,
)


@integrity.check
def votes() -> Message:
    events = AuditEvent.objects.filter(
        subject_type=Proposal._meta.label_lower, action__in=[action.code for action in _ACTIONS]
    )
    names = {int(pk): name for pk, name in events.values_list("subject_id", "subject_label")}
    names = dict(Proposal.objects.values_list("pk", "title")) | names
    for pk in (ids := due_ids(names, events)):
        # Under its lock, so that a vote cast during the check does not look like tampering.
        with transaction.atomic():
            proposal = Proposal.objects.select_for_update(no_key=True).filter(pk=pk).first()
            logged = Counter(events.filter(subject_id=str(pk)).values_list("action", "data"))
            if proposal is None or _expected(proposal) != logged or not _in_step(proposal):
                raise integrity.Altered(
                    msg("The proposal “%(title)s”, or a vote on it, was altered.", title=names[pk])
                )
    return msg("Proposals: %(count)s match the log, with their votes.", count=len(ids))


def _expected(proposal: Proposal) -> Counter[tuple[str, str]]:
    found = [(seals.CREATED, seals.of_creation(proposal))]
    found += [(seals.REVISED, seals.of_revision(one)) for one in proposal.revisions.all()]
    found += [(seals.CAST, seals.of_vote(vote)) for vote in proposal.votes.all()]
    found += [(seals.RECUSED, seals.of_recusal(one)) for one in proposal.recusals.all()]
    retractions = Retraction.objects.filter(recusal__proposal=proposal)
    found += [(seals.RETRACTED, seals.of_retraction(one)) for one in retractions]
    if proposal.opened_at or proposal.presented:
        found.append((seals.OPENED, seals.of_opening(proposal)))
    if proposal.closed_at or proposal.result:
        found.append((seals.CLOSED, seals.of_closing(proposal)))
    return Counter((action.code, audit.canonical(seal)) for action, seal in found)


def _in_step(proposal: Proposal) -> bool:
    """Whether the status agrees with the dates. A closed one's is checked against the log."""
    expected = ProposalStatus.VOTING if proposal.opened_at else ProposalStatus.PENDING
    return proposal.closed_at is not None or proposal.status == expected
