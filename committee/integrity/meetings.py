"""Meetings that have ended against the log: who was there, what was said and what was attached."""

from committee.meetings import agenda, services
from committee.models import Meeting, MeetingStatus
from mam.core import audit, integrity
from mam.core.messages import Message, msg
from mam.core.models import AuditEvent
from mam.core.rotation import due, subjects


@integrity.check
def meetings() -> Message:
    # Rows are read before the log, so that a meeting which ends meanwhile is no surprise.
    ended = Meeting.objects.filter(status=MeetingStatus.CLOSED)
    stored = set(ended.values_list("pk", flat=True))
    log = AuditEvent.objects.filter(action=services.CLOSED.code)
    for event in (closings := due(log)):
        meeting = ended.filter(pk=int(event.subject_id)).first()
        if not (meeting and _as_closed(meeting, event) and _as_noted(meeting)):
            raise integrity.record_altered(event.subject_label)
    if stray := ended.filter(pk__in=stored - subjects(log)).first():
        raise integrity.record_altered(stray)
    return msg("Meetings that ended: %(count)s match the log.", count=len(closings))


def _as_closed(meeting: Meeting, closing: AuditEvent) -> bool:
    """The first release logged no `contents`."""
    facts = services.closing_facts(meeting)
    return audit.canonical({name: facts.get(name) for name in closing.details}) == closing.data


def _as_noted(meeting: Meeting) -> bool:
    events = AuditEvent.objects.filter(
        subject_type=Meeting._meta.label_lower, subject_id=str(meeting.pk)
    ).order_by("pk")
    notes = [
        (one.details["title"], one.details["changes"]["discussion"][1])
        for one in events.filter(action=agenda.NOTED.code)
    ]
    # Two items may share a title, so each has some note of that title, and one of them the last.
    discussed = set(meeting.items.exclude(discussion="").values_list("title", "discussion"))
    last = {(title, text) for title, text in dict(notes).items() if text}
    attached = events.filter(action=agenda.ATTACHED.code)
    files = set(meeting.attachments.values_list("name", "file__sha256"))
    logged = {(one.details["name"], one.details["sha256"]) for one in attached}
    return last <= discussed <= set(notes) and files == logged
