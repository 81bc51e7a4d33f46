"""What every change to a meeting checks first."""

from committee.conflicts.selectors import conflicted, require_no_conflict
from committee.meetings.selectors import ORGANISERS, conducts, electorate
from committee.models import Meeting, Proposal, ProposalStatus
from mam.core import locks
from mam.core.errors import NotAllowed, Refused
from mam.core.messages import msg
from mam.core.models import User
from mam.core.roles import Role, Roles, require


def live_meeting(meeting: Meeting) -> Meeting:
    """Lock the meeting, before any proposal, and read it again. Refuses one that is over."""
    fresh = Meeting.objects.select_for_update(no_key=True).get(pk=meeting.pk)
    if fresh.is_over:
        raise Refused(msg("Meeting %(number)s is over and cannot change.", number=fresh.reference))
    return fresh


def conducted_meeting(actor: User, meeting: Meeting) -> Meeting:
    """`live_meeting`, for what only its secretary and the members may do."""
    require(actor, ORGANISERS)
    fresh = live_meeting(meeting)
    if not conducts(actor, fresh):
        raise NotAllowed(msg("Only the meeting's secretary and the members may do this."))
    return fresh


def require_may_steer(actor: User, meeting: Meeting) -> None:
    """Ending, moving or cancelling a meeting, or marking another absent, steers what is not voted.

    Someone with a conflict about any of that does it only if nobody else could.
    """
    waiting = Proposal.objects.filter(item__meeting=meeting, status=ProposalStatus.PENDING)
    aside = {one: conflicted(one) for one in waiting.order_by("pk")}
    people = [meeting.secretary, *(one.person for one in electorate(meeting.day) if one.person)]
    free = (one for one in people if not any(one.pk in found for found in aside.values()))
    if aside and any(conducts(one, meeting) for one in free):
        for proposal in aside:
            require_no_conflict(actor, proposal)


def hold_seats() -> None:
    """Lock the seats, the terms and the numbering of meetings. Take it before a meeting's lock."""
    locks.hold("committee")


def may_take_part(person: User, roles: Roles) -> bool:
    """Readers are the portfolio managers, who must have no say in prices."""
    return person.has_role(roles) and Role.READER not in person.roles and not person.is_system
