"""Who is expected at a meeting, and who came."""

from typing import Any

from django.db import transaction
from django.utils import timezone

from committee.meetings.guards import conducted_meeting, may_take_part, require_may_steer
from committee.meetings.invitations import invite
from committee.meetings.selectors import electorate, takes_attendance
from committee.models import Attendance, Meeting, Vote
from mam.core import audit
from mam.core.errors import NotAllowed, Refused
from mam.core.messages import msg, noop
from mam.core.models import User
from mam.core.roles import MEMBERS

MARKED = audit.Action("committee.attendance.marked", noop("Attendance recorded"))
INVITED = audit.Action("committee.guest.invited", noop("Guest invited"))


@transaction.atomic
def attendance_mark(
    *, actor: User, meeting: Meeting, person: User | None = None, present: bool = True
) -> Attendance:
    """Mark a member, who is the actor unless `person` says otherwise."""
    meeting, person = conducted_meeting(actor, meeting), person or actor
    row = meeting.attendances.filter(person=person, seat__isnull=False).first()
    if row is None or (present and not may_take_part(person, MEMBERS)):
        raise Refused(msg("%(name)s is not a member at this meeting.", name=str(person)))
    votes = Vote.objects.filter(member=person, proposal__item__meeting=meeting)
    if not present and votes.exists():
        raise Refused(msg("%(name)s has voted, and so was present.", name=row.name))
    if not present and person != actor:
        require_may_steer(actor, meeting)
    return _mark(actor, meeting, row, present)


@transaction.atomic
def guest_mark(*, actor: User, guest: Attendance, present: bool = True) -> Attendance:
    meeting = conducted_meeting(actor, guest.meeting)
    return _mark(actor, meeting, meeting.attendances.get(pk=guest.pk, seat=None), present)


@transaction.atomic
def guest_add(
    *, actor: User, meeting: Meeting, name: str, title: str = "", email: str = ""
) -> Attendance:
    meeting, name = conducted_meeting(actor, meeting), " ".join(name.split())
    if not name:
        raise Refused(msg("Give the guest's name."))
    if meeting.attendances.filter(name__iexact=name).exists():
        raise Refused(msg("%(name)s is already on the list.", name=name))
    known = User.objects.filter(email__iexact=email, is_active=True) if email else []
    if any(person.roles == ["reader"] for person in known):
        raise Refused(msg("Portfolio managers take no part in the committee."))
    guest = Attendance(meeting=meeting, name=name, title=title, email=email)
    audit.save_version(guest, actor=actor)
    if email:
        invite(meeting, [guest])
    audit.record(INVITED, actor=actor, subject=meeting, name=name, title=title)
    return guest


def list_members(meeting: Meeting, actor: User) -> list[Attendance]:
    """Bring a locked meeting's list into line with the seats. Returns the newcomers."""
    seated = {(e.seat.pk, e.person.pk): e for e in electorate(meeting.day) if e.person}
    rows: dict[Any, Any] = {
        (row.seat_id, row.person_id): row for row in meeting.attendances.exclude(seat=None)
    }
    for key in rows.keys() - seated.keys():
        rows[key]._history_user = actor
        rows[key].delete()
    added = []
    for key, (seat, person, _vacant) in seated.items():
        row = rows.get(key) or Attendance(meeting=meeting, seat=seat, person=person)
        details = (str(person), seat.title, person.email if person else "")
        if (row.name, row.title, row.email) != details:
            row.name, row.title, row.email = details
            audit.save_version(row, actor=actor)
        if key not in rows:
            added.append(row)
    return added


def _mark(actor: User, meeting: Meeting, row: Attendance, present: bool) -> Attendance:
    if row.person_id != actor.pk and not takes_attendance(actor, meeting):
        raise NotAllowed(
            msg("Only the secretary, the chair or whoever called the meeting marks others.")
        )
    if present and meeting.day > timezone.localdate():
        raise Refused(msg("Attendance is taken from the day of the meeting."))
    if row.present != present:
        row.present = present
        audit.save_version(row, actor=actor)
        audit.record(MARKED, actor=actor, subject=meeting, name=row.name, present=present)
    return row
