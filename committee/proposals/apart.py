"""Taking a part out of a proposal, to vote on it apart."""

from django.db import transaction

from committee.conflicts.selectors import conflicted, parts_in_conflict, require_no_conflict
from committee.meetings.agenda import agenda_add
from committee.models import Proposal, ProposalStatus
from committee.proposals import selectors
from committee.proposals.decisions import follow_up
from committee.proposals.figures import figures_refresh, require_unaltered
from committee.proposals.proposing import locked, the_committee, title_of
from mam.core.errors import NotAllowed, Refused
from mam.core.messages import Message, msg
from mam.core.models import User
from mam.core.roles import MEMBERS, require
from mam.core.wording import portuguese, say
from pricing.models import Policy
from pricing.policies.services import policy_take_out


def part_take_out(*, actor: User, proposal: Proposal, part: Policy, reason: str = "") -> Proposal:
    """It becomes the member's own proposal, on the same agenda. Any votes are cast again."""
    require(actor, MEMBERS)
    with transaction.atomic():
        proposal = locked(proposal, ProposalStatus.PENDING, ProposalStatus.VOTING)
        require_no_conflict(actor, proposal)
        if not selectors.is_member(actor, proposal):
            raise NotAllowed(msg("Only someone who holds a seat may take a part out."))
        if obstacle := _obstacle(actor, proposal):
            raise Refused(obstacle)
        apart = _take_out(actor, proposal, part, reason)
    figures_refresh(actor=actor, proposal=proposal)
    return apart


def take_out_conflicts(proposal: Proposal) -> bool:
    """Under its locks, so that each member can vote on the rest. Says whether any part came out."""
    names = {one.person: one.name for one in selectors.poll_of(proposal).electorate}
    taken = False
    while people := sorted((reached := parts_in_conflict(proposal)).keys() & names.keys()):
        # In Portuguese, because the ata prints it.
        with portuguese():
            why = say(msg("Voted apart, because %(name)s has a conflict.", name=names[people[0]]))
        for part in reached[people[0]]:
            _take_out(the_committee(), proposal, part, why)
        taken = True
    return taken


def can_be_split(user: User, proposal: Proposal) -> bool:
    return _obstacle(user, proposal) is None


def may_take_out(user: User, proposal: Proposal) -> bool:
    is_open = proposal.closed_at is None and can_be_split(user, proposal)
    return is_open and selectors.is_member(user, proposal) and user.pk not in conflicted(proposal)


def _take_out(actor: User, proposal: Proposal, part: Policy, reason: str) -> Proposal:
    assert proposal.policy
    require_unaltered(proposal)
    part = policy_take_out(actor=actor, whole=proposal.policy, part=part, reason=reason)
    apart = Proposal(title=title_of(part), text=reason.strip(), policy=part)
    apart.taken_from, apart.ratifies = proposal, proposal.ratifies
    apart.urgent_until = proposal.urgent_until
    follow_up(proposal, apart, actor)
    if proposal.meeting:
        agenda_add(actor=actor, meeting=proposal.meeting, proposal=apart)
    return apart


def _obstacle(user: User, proposal: Proposal) -> Message | None:
    """Taking a part out sets the votes aside, so it must be no way to undo one."""
    whole = proposal.policy
    if whole is None or whole.parts.count() <= int(whole.content.needs_parts):
        return msg("There is no part to take out that would leave anything to vote on.")
    if proposal.standing_votes().filter(member=user).exists():
        return msg("You have already voted on this proposal.")
    if proposal.opened_at and selectors.poll_of(proposal).tally.is_settled:
        return msg("The votes already decide the matter.")
    return None
