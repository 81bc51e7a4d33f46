"""What every change to a meeting checks first."""

from committee.meetings.selectors import ORGANISERS, conducts
from committee.models import Meeting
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


def hold_seats() -> None:
    """Lock the seats, the terms and the numbering of meetings. Take it before a meeting's lock."""
    locks.hold("committee")


def may_take_part(person: User, roles: Roles) -> bool:
    """Readers are the portfolio managers, who must have no say in prices."""
    return person.has_role(roles) and Role.READER not in person.roles and not person.is_system
