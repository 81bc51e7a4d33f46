"""The audit events of proposals, and what each keeps for `verify_audit` to compare."""

from typing import Any

from committee.models import Proposal, Recusal, Retraction, Revision, Vote
from committee.proposals.record import STANCES
from mam.core import audit
from mam.core.messages import noop

CREATED = audit.Action("committee.proposal.created", noop("Proposal made"))
OPENED = audit.Action("committee.proposal.opened", noop("Voting opened"))
REVISED = audit.Action("committee.proposal.revised", noop("Figures worked out again"))
CLOSED = audit.Action("committee.proposal.closed", noop("Proposal closed"))
CAST = audit.Action("committee.vote.cast", noop("Vote cast"))
RECUSED = audit.Action("committee.vote.recused", noop("Conflict of interest declared"))
RETRACTED = audit.Action("committee.vote.retracted", noop("Conflict of interest taken back"))


def of_creation(proposal: Proposal) -> dict[str, Any]:
    covered: list[Any] = [proposal.title, proposal.text, proposal.policy_id, proposal.author_id]
    covered += [proposal.created_at, proposal.urgent_until, proposal.ratifies_id]
    covered += [proposal.asset_id] if proposal.asset_id else []
    covered += [{"taken_from": proposal.taken_from_id}] if proposal.taken_from_id else []
    return {"digest": audit.digest(covered)}


def of_opening(proposal: Proposal) -> dict[str, Any]:
    files = list(proposal.attachments.order_by("pk").values_list("name", "file__sha256"))
    meeting_id = proposal.item.meeting_id if hasattr(proposal, "item") else None
    return {"digest": audit.digest([proposal.opened_at, proposal.presented, files, meeting_id])}


def of_revision(revision: Revision) -> dict[str, Any]:
    digest = audit.digest([revision.number, revision.shown, revision.cause, revision.at])
    return {"digest": digest} | ({"cause": revision.cause} if revision.cause else {})


def of_closing(proposal: Proposal) -> dict[str, Any]:
    covered: list[Any] = [proposal.closed_at, proposal.result]
    covered += [] if proposal.conflicts is None else [proposal.conflicts]
    return {"status": str(proposal.status), "digest": audit.digest(covered)}


def of_vote(vote: Vote) -> dict[str, Any]:
    covered = [vote.pk, vote.member_id, vote.name, vote.choice, vote.statement, vote.cast_at]
    covered += [vote.revision] if vote.revision else []
    return {
        "vote": {"text": STANCES.get(vote.choice, vote.choice)},
        "casting": vote.casting,
        "digest": audit.digest(covered),
    }


def of_recusal(recusal: Recusal) -> dict[str, Any]:
    covered = [recusal.pk, recusal.member_id, recusal.name, recusal.reason, recusal.declared_at]
    covered += [] if recusal.subjects is None else [recusal.subjects]
    return {"digest": audit.digest(covered)}


def of_retraction(retraction: Retraction) -> dict[str, Any]:
    return {"digest": audit.digest([retraction.recusal_id, retraction.reason, retraction.at])}
