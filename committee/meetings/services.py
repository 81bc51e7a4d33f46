"""A meeting from its call to its end. Other packages take all its services from here."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django.db import transaction
from django.utils import timezone

from committee.meetings import agenda
from committee.meetings.agenda import agenda_add, agenda_remove, attachment_add, discussion_note
from committee.meetings.attendance import attendance_mark, guest_add, guest_mark, list_members
from committee.meetings.guards import (
    conducted_meeting,
    hold_seats,
    live_meeting,
    may_take_part,
    require_may_steer,
)
from committee.meetings.invitations import invite, taken_off, uninvite
from committee.meetings.seats import NewSeat, committee_set_up
from committee.meetings.selectors import (
    ORGANISERS,
    is_seated,
    next_ordinary_meeting,
    quorum_of,
    rules_of,
    vacant_seats,
)
from committee.models import EarlierAta, Meeting, MeetingKind, MeetingStatus, ProposalStatus
from committee.rules import rules_on, rules_policy_on
from mam.core import audit
from mam.core.batches import CURRENT
from mam.core.errors import NotAllowed, Refused, Unchanged, require_reason
from mam.core.messages import msg, noop
from mam.core.models import User
from mam.core.roles import MEMBERS, require
from pricing.policies.origins import atas_cited

__all__ = [
    "NewSeat",
    "agenda_add",
    "agenda_remove",
    "attachment_add",
    "attendance_mark",
    "committee_set_up",
    "discussion_note",
    "guest_add",
    "guest_mark",
    "live_meeting",
    "meeting_call",
    "meeting_cancel",
    "meeting_close",
    "meeting_open",
    "meeting_reschedule",
]

CALLED = audit.Action("committee.meeting.called", noop("Meeting called"))
RESCHEDULED = audit.Action("committee.meeting.rescheduled", noop("Meeting rescheduled"))
CANCELLED = audit.Action("committee.meeting.cancelled", noop("Meeting cancelled"))
OPENED = audit.Action("committee.meeting.opened", noop("Meeting opened"))
CLOSED = audit.Action("committee.meeting.closed", noop("Meeting ended"))


@transaction.atomic
def meeting_call(
    *,
    actor: User,
    starts_at: datetime,
    secretary: User,
    kind: str = MeetingKind.ORDINARY,
    place: str = "",
    notice_waiver: str = "",
    topics: Sequence[str] = (),
) -> Meeting:
    """Its agenda is the proposals and reports that are waiting, then `topics`."""
    require(actor, MEMBERS)
    hold_seats()
    if not is_seated(actor, timezone.localdate()):
        raise NotAllowed(msg("Only someone who holds a seat may call a meeting."))
    meeting = Meeting(kind=MeetingKind(kind), called_by=actor, called_at=timezone.now())
    _schedule(meeting, starts_at, place, secretary, notice_waiver)
    meeting.year = meeting.day.year
    meeting.number = _last_number(meeting.year) + 1
    audit.save_version(meeting, actor=actor)
    list_members(meeting, actor)
    agenda.take_in_waiting(meeting, actor)
    if meeting == next_ordinary_meeting():
        agenda.take_in_reports(meeting, actor)
    for topic in topics:
        agenda.append_item(meeting, actor, topic)
    agenda.index(meeting)
    invite(meeting)
    audit.record(
        CALLED,
        actor=actor,
        subject=meeting,
        reason=meeting.notice_waiver,
        kind=meeting.kind,
        today=meeting.day,
        agenda=[item.title for item in meeting.items.all()],
    )
    return meeting


@transaction.atomic
def meeting_reschedule(
    *,
    actor: User,
    meeting: Meeting,
    starts_at: datetime,
    place: str,
    secretary: User,
    reason: str,
    notice_waiver: str = "",
) -> Meeting:
    hold_seats()
    meeting = _not_yet_open(actor, meeting)
    require_reason(reason)
    if (starts_at, place, secretary) == (meeting.starts_at, meeting.place, meeting.secretary):
        raise Unchanged
    require_may_steer(actor, meeting)
    earlier_day = meeting.day
    _schedule(meeting, starts_at, place, secretary, notice_waiver)
    meeting.sequence += 1
    changes = audit.save_version(meeting, actor=actor, reason=reason)
    if meeting.day != earlier_day:
        for row in meeting.attendances.filter(present=True):
            row.present = False
            audit.save_version(row, actor=actor, reason=reason)
    list_members(meeting, actor)
    agenda.index(meeting)
    uninvite(meeting, taken_off(meeting))
    invite(meeting, reason=reason)
    audit.record(RESCHEDULED, actor=actor, subject=meeting, reason=reason, changes=changes)
    return meeting


@transaction.atomic
def meeting_cancel(*, actor: User, meeting: Meeting, reason: str) -> Meeting:
    meeting = _not_yet_open(actor, meeting)
    require_reason(reason)
    require_may_steer(actor, meeting)
    meeting.cancel_reason, meeting.sequence = reason, meeting.sequence + 1
    _finish(meeting, MeetingStatus.CANCELLED, actor, reason)
    invite(meeting, reason=reason)
    audit.record(CANCELLED, actor=actor, subject=meeting, reason=reason)
    return meeting


@transaction.atomic
def meeting_open(*, actor: User, meeting: Meeting) -> Meeting:
    hold_seats()
    meeting = _not_yet_open(actor, meeting)
    if meeting.day > timezone.localdate():
        raise Refused(
            msg("The meeting is called for %(day)s. Reschedule it to meet now.", day=meeting.day)
        )
    meeting.status, meeting.opened_at = MeetingStatus.OPEN, timezone.now()
    list_members(meeting, actor)
    if not (quorum := quorum_of(meeting)).met:
        raise Refused(quorum.in_words())
    audit.save_version(meeting, actor=actor)
    audit.record(OPENED, actor=actor, subject=meeting, present=_present(meeting))
    return meeting


@transaction.atomic
def meeting_close(*, actor: User, meeting: Meeting) -> Meeting:
    """End it. Its rules, quorum, attendance and agenda never change again."""
    meeting = conducted_meeting(actor, meeting)
    # A meeting that never had a quorum is closed without being opened, and its ata says so.
    failed = meeting.starts_at <= timezone.now() and not quorum_of(meeting).met
    if meeting.status != MeetingStatus.OPEN and not failed:
        raise Refused(msg("The meeting has not been opened."))
    if voting := meeting.items.filter(proposal__status=ProposalStatus.VOTING).first():
        raise Refused(msg("Close the voting on “%(title)s” first.", title=voting.title))
    require_may_steer(actor, meeting)
    policy = rules_policy_on(meeting.day, approved_by=meeting.opened_at)
    meeting.record = {
        "rules": rules_of(meeting).model_dump(mode="json"),
        "rules_policy": policy.pk if policy else None,
        "quorum": quorum_of(meeting)._asdict(),
        "vacant": vacant_seats(meeting),
    }
    meeting.closed_at = timezone.now()
    _finish(meeting, MeetingStatus.CLOSED, actor)
    audit.record(CLOSED, actor=actor, subject=meeting, **closing_facts(meeting))
    return meeting


def closing_facts(meeting: Meeting) -> dict[str, Any]:
    """What the log keeps of a meeting's end, and `verify_audit` compares."""
    own = ["year", "number", "kind", "starts_at", "place", "called_by", "called_at", "secretary"]
    own += ["notice_waiver", "opened_at", "closed_at"]
    attendance = ("seat", "person", "name", "title", "present")
    item = ("position", "title", "proposal", "postponed", "discussion")
    contents = [
        list(Meeting.objects.filter(pk=meeting.pk).values_list(*own)),
        list(meeting.attendances.order_by("pk").values_list(*attendance)),
        list(meeting.items.values_list(*item)),
    ]
    digests = {"digest": audit.digest(meeting.record), "contents": audit.digest(contents)}
    return {"present": _present(meeting), **digests}


def _last_number(year: int) -> int:
    """The house's numbering goes on from its earlier atas, whether filed or only cited."""
    numbers = [0, *(ata.number for ata in atas_cited() if ata.year == year)]
    for rows in (Meeting.objects.all(), EarlierAta.objects.filter(withdrawn_at=None)):
        numbers += rows.filter(year=year).values_list("number", flat=True)
    return max(numbers)


def _not_yet_open(actor: User, meeting: Meeting) -> Meeting:
    meeting = conducted_meeting(actor, meeting)
    if meeting.status != MeetingStatus.CALLED:
        raise Refused(msg("The meeting is already in session."))
    return meeting


def _schedule(
    meeting: Meeting, starts_at: datetime, place: str, secretary: User, waiver: str
) -> None:
    today, day = timezone.localdate(), timezone.localdate(starts_at)
    if not 0 <= (day - today).days <= 366:
        raise Refused(msg("A meeting is called for today, or for a day in the coming year."))
    if not may_take_part(secretary, ORGANISERS):
        raise Refused(msg("The secretary must be a member or an analyst, and not a reader."))
    # Notice already given for a day still holds when only the hour, place or secretary changes.
    if not meeting.pk or day != meeting.day:
        notice = rules_on(today).notice_days if meeting.kind == MeetingKind.EXTRAORDINARY else 0
        calendar = CURRENT.calendar(today)
        short = calendar.count(today, day) < notice
        if short and not waiver.strip():
            raise Refused(
                msg(
                    "An extraordinary meeting needs %(days)s du of notice. "
                    "Choose a later day, or record that the members waived it.",
                    days=notice,
                )
            )
        meeting.notice_waiver = waiver.strip() if short else ""
    meeting.starts_at, meeting.place, meeting.secretary = starts_at, place, secretary


def _finish(meeting: Meeting, status: MeetingStatus, actor: User, reason: str = "") -> None:
    for item in meeting.items.filter(proposal__status=ProposalStatus.PENDING):
        item.postponed, item.proposal = item.proposal, None
        audit.save_version(item, actor=actor, reason=reason)
    meeting.items.update(locked=True)
    meeting.attendances.update(locked=True)
    meeting.status = status
    audit.save_version(meeting, actor=actor, reason=reason)


def _present(meeting: Meeting) -> list[str]:
    return [row.name for row in meeting.attendances.filter(present=True).order_by("pk")]
