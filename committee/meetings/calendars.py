"""Keeping people's calendars true when those who take part in a meeting change."""

from typing import Any

from django.dispatch import receiver

from committee.meetings.invitations import invite, newcomers, taken_off, uninvite
from committee.meetings.selectors import coming_meetings
from committee.models import Meeting, MeetingStatus
from mam.core import audit
from mam.core.accounts import person_changed
from mam.core.models import User


def calendars_update(meeting: Meeting, actor: User) -> None:
    """Under the meeting's lock, once its list of members is up to date."""
    if gone := taken_off(meeting):
        # A calendar ignores a cancellation that is no newer than its invitation.
        meeting.sequence += 1
        audit.save_version(meeting, actor=actor)
        uninvite(meeting, gone)
    invite(meeting, newcomers(meeting))


@receiver(person_changed)
def _follow_the_person(actor: User, **_: Any) -> None:
    """They may have left, come back, or moved to another address."""
    called = coming_meetings().filter(status=MeetingStatus.CALLED)
    for meeting in called.select_for_update(no_key=True):
        calendars_update(meeting, actor)
