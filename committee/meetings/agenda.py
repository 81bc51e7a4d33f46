"""A meeting's agenda, its notes and its supporting material."""

from typing import Any

from django.db import transaction
from django.db.models import Max
from django.utils import timezone

from committee.conflicts.selectors import require_no_conflict
from committee.meetings.guards import conducted_meeting, live_meeting
from committee.meetings.selectors import ORGANISERS, waiting_proposals, waiting_reports
from committee.models import AgendaItem, Attachment, Meeting, PeriodReport, Proposal, ProposalStatus
from mam.core import audit, limits, storage, wording
from mam.core.errors import Refused, Unchanged
from mam.core.fields import search_text
from mam.core.messages import msg, noop
from mam.core.models import StoredFile, User
from mam.core.roles import require

ADDED = audit.Action("committee.agenda.added", noop("Item put on the agenda"))
REMOVED = audit.Action("committee.agenda.removed", noop("Item taken off the agenda"))
NOTED = audit.Action("committee.agenda.noted", noop("Discussion recorded"))
ATTACHED = audit.Action("committee.attachment.added", noop("Attachment added"))


@transaction.atomic
def agenda_add(
    *, actor: User, meeting: Meeting, title: str = "", proposal: Proposal | None = None
) -> AgendaItem:
    require(actor, ORGANISERS)
    meeting = live_meeting(meeting)
    if proposal and not _lock_if_waiting(proposal):
        raise Refused(msg("“%(title)s” is not waiting for a meeting.", title=proposal.title))
    # A new default case goes on the agenda whoever reports it.
    if proposal and not (proposal.asset_id and proposal.author_id == actor.pk):
        require_no_conflict(actor, proposal)
    item = append_item(meeting, actor, title or (proposal.title if proposal else ""), proposal)
    audit.record(ADDED, actor=actor, subject=meeting, title=item.title)
    return item


@transaction.atomic
def agenda_remove(*, actor: User, item: AgendaItem) -> None:
    """A proposal that it carried waits for another meeting."""
    meeting = conducted_meeting(actor, item.meeting)
    fresh: Any = _current(meeting, item)
    if fresh.proposal:
        require_no_conflict(actor, fresh.proposal)
    if fresh.discussion or (fresh.proposal and fresh.proposal.opened_at):
        raise Refused(msg("An item that was discussed or put to a vote stays on the agenda."))
    # A policy cites its decision by the item's number, so a voted item must keep its number.
    later = meeting.items.filter(position__gt=fresh.position)
    if later.filter(proposal__result__isnull=False).exists():
        raise Refused(msg("Removing this item would renumber one that was already voted on."))
    fresh._history_user = actor
    fresh.delete()
    index(meeting)
    audit.record(REMOVED, actor=actor, subject=meeting, title=fresh.title)


@transaction.atomic
def discussion_note(*, actor: User, item: AgendaItem, discussion: str) -> AgendaItem:
    meeting = conducted_meeting(actor, item.meeting)
    item = _current(meeting, item)
    if item.proposal:
        require_no_conflict(actor, item.proposal)
    if item.discussion == discussion:
        raise Unchanged
    item.discussion = discussion
    changes = audit.save_version(item, actor=actor)
    index(meeting)
    audit.record(NOTED, actor=actor, subject=meeting, title=item.title, changes=changes)
    return item


@transaction.atomic
def attachment_add(
    *,
    actor: User,
    name: str,
    data: bytes,
    meeting: Meeting | None = None,
    proposal: Proposal | None = None,
) -> Attachment:
    """Attach a file to a meeting, or to a proposal whose voting has not opened."""
    require(actor, ORGANISERS)
    if meeting:
        live_meeting(meeting)
    elif proposal is None:
        raise ValueError("An attachment belongs to a meeting or to a proposal.")
    if proposal and _locked(proposal).status != ProposalStatus.PENDING:
        raise Refused(msg("A proposal cannot change once voting opens."))
    if proposal:
        require_no_conflict(actor, proposal)
    name = "".join(filter(str.isprintable, name)).strip()[-255:]
    if not name or not data:
        raise Refused(msg("The file is empty, or has no name."))
    if len(data) > limits.ATTACHMENT_MB * limits.MB:
        raise Refused(msg("An attachment may have at most %(size)s MB.", size=limits.ATTACHMENT_MB))
    file = storage.store(data)
    if Attachment.objects.filter(meeting=meeting, proposal=proposal, file=file).exists():
        raise Refused(msg("This file is already attached."))
    return _attach(actor, file, name, meeting, proposal)


def _attach(
    actor: User,
    file: StoredFile,
    name: str,
    meeting: Meeting | None,
    proposal: Proposal | None = None,
) -> Attachment:
    attachment = Attachment.objects.create(
        meeting=meeting,
        proposal=proposal,
        file=file,
        name=name,
        added_by=actor,
        added_at=timezone.now(),
    )
    audit.record(ATTACHED, actor=actor, subject=proposal or meeting, name=name, sha256=file.sha256)
    return attachment


def take_in_waiting(meeting: Meeting, actor: User) -> None:
    for proposal in waiting_proposals():
        if _lock_if_waiting(proposal):
            append_item(meeting, actor, proposal.title, proposal)


def take_in_reports(meeting: Meeting, actor: User) -> list[PeriodReport]:
    """Those that wait for an ordinary meeting."""
    reports = waiting_reports()
    for report in reports:
        report_take_in(meeting, actor, report)
    return reports


def report_take_in(meeting: Meeting, actor: User, report: PeriodReport) -> None:
    """A period has one item, whatever its editions."""
    # The ata quotes it.
    with wording.portuguese():
        title = wording.say(report.subject)
    if not meeting.items.filter(title=title).exists():
        append_item(meeting, actor, title)
    _attach(actor, report.file, report.file_name, meeting)


def append_item(
    meeting: Meeting, actor: User, title: str, proposal: Proposal | None = None
) -> AgendaItem:
    title = " ".join(title.split())
    if not 0 < len(title) <= 300:
        raise Refused(msg("An item needs a title of up to 300 characters."))
    last = meeting.items.aggregate(last=Max("position"))["last"] or 0
    item = AgendaItem(meeting=meeting, position=last + 1, title=title, proposal=proposal)
    audit.save_version(item, actor=actor)
    index(meeting)
    return item


def index(meeting: Meeting) -> None:
    """Rebuild the text by which the list of meetings finds this one."""
    words = [text for row in meeting.items.values_list("title", "discussion") for text in row]
    meeting.search = search_text(meeting.reference, meeting.place, *words)
    Meeting.objects.filter(pk=meeting.pk).update(search=meeting.search)


def _locked(proposal: Proposal) -> Proposal:
    return Proposal.objects.select_for_update(no_key=True).get(pk=proposal.pk)


def _lock_if_waiting(proposal: Proposal) -> bool:
    return waiting_proposals().filter(pk=_locked(proposal).pk).exists()


def _current(meeting: Meeting, item: AgendaItem) -> AgendaItem:
    if fresh := meeting.items.filter(pk=item.pk).first():
        return fresh
    raise Refused(msg("“%(title)s” is no longer on the agenda.", title=item.title))
