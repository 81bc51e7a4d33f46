"""What the committee decided in the period, and what it owed at the end."""

from collections.abc import Sequence
from typing import Any

from django.utils import timezone

from committee.duties import duties
from committee.meetings.selectors import is_set_up
from committee.models import Meeting, MeetingStatus, Proposal, ProposalStatus
from committee.oversight.period import Period
from committee.oversight.tables import Link, Section, Stat, Table
from committee.proposals.record import presented_of
from mam.core.calendars import FIRST_DAY
from mam.core.messages import Message, msg
from mam.core.models import User
from mam.core.roles import Role


def section(period: Period) -> Section:
    meetings, decided, overdue = tables = [_meetings(period), _decided(period), _overdue(period)]
    made = Section(
        "decisions",
        msg("Decisions and overdue reviews"),
        msg(
            "Each effect is the one that the members saw when they voted. A duty is overdue as "
            "things stood at the end of the period, even if it was met afterwards."
        ),
        tables,
        tables,
        stats=[Stat(msg("Overdue duties"), overdue.where().count())],
    )
    if is_set_up():
        made.tell(
            decided.where(),
            msg(
                "Committee meetings held: %(meetings)s. Proposals approved: %(approved)s of "
                "%(closed)s.",
                meetings=len(meetings.rows),
                approved=len(decided.where(outcome=ProposalStatus.APPROVED.label)),
                closed=len(decided.rows),
            ),
        )
    else:
        made.missing.append(msg("No committee is set up, so there are no meetings or decisions."))
    made.flag(overdue.where(), msg("Reviews and other duties overdue: %(count)s."))
    made.flag(meetings.where(sealed=False), msg("Meetings with no sealed ata: %(count)s."))
    return made


def _meetings(period: Period) -> Table:
    held = Meeting.objects.filter(status=MeetingStatus.CLOSED, opened_at__date__range=period.span)
    rows: list[Sequence[Any]] = [
        [
            Link(one.reference, one.get_absolute_url()),
            *(one.day, Message(one.get_kind_display())),
            Link(one.items.count(), one.get_absolute_url()),
            one.atas.exclude(sealed_at=None).exists(),
        ]
        for one in held.order_by("opened_at")
    ]
    columns = {
        "meeting": msg("Meeting"),
        "day": msg("Date"),
        "kind": msg("Kind"),
        "items": msg("Items"),
        "sealed": msg("Sealed ata"),
    }
    return Table("meetings", msg("Meetings"), columns, rows)


def _decided(period: Period) -> Table:
    closed = Proposal.objects.filter(closed_at__date__range=period.span)
    rows: list[Sequence[Any]] = []
    for one in closed.select_related("item__meeting").order_by("closed_at", "pk"):
        url, shown = one.get_absolute_url(), presented_of(one)
        effect = Link(shown.impact.total, url) if shown and shown.impact else None
        apart = msg("Urgent measure") if one.urgent_until else None
        where = one.meeting.reference if one.meeting else apart
        day, outcome = timezone.localdate(one.closed_at), Message(one.get_status_display())
        rows.append([Link(one.title, url), day, where, outcome, effect])
    columns = {
        "proposal": msg("Proposal"),
        "day": msg("Date"),
        "meeting": msg("Meeting"),
        "outcome": msg("Outcome"),
        "effect": msg("Effect (R$)"),
    }
    return Table("decided", msg("Decisions"), columns, rows)


def _overdue(period: Period) -> Table:
    # An auditor's view is the one in which nothing later counts.
    viewer = User(roles=[Role.AUDITOR], period_start=FIRST_DAY, period_end=period.end)
    rows: list[Sequence[Any]] = [
        [Link(duty.what, duty.url), duty.due, Link(-duty.days_left, duty.url), duty.note]
        for duty in duties(period.end, viewer)
        if duty.late
    ]
    columns = {
        "duty": msg("Duty"),
        "due": msg("Deadline"),
        "late": msg("Days late"),
        "note": msg("Note"),
    }
    return Table("overdue", msg("Overdue duties"), columns, rows)
