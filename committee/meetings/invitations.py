"""Telling members and guests of a meeting, by e-mail and in their calendars."""

from collections.abc import Iterable
from datetime import UTC, timedelta
from email.utils import parseaddr

from django.conf import settings
from django.utils import timezone, translation
from icalendar import Calendar, Event

from committee import mail
from committee.models import Attendance, Meeting, MeetingStatus
from mam.core import audit, wording
from mam.core.messages import Message, msg
from mam.core.models import User

LENGTH = timedelta(hours=1)


def invite(
    meeting: Meeting, people: Iterable[Attendance] | None = None, *, reason: str = ""
) -> None:
    """Write to `people`, or else to everyone, about the meeting as it now stands."""
    with translation.override(settings.LANGUAGE_CODE):
        subject, invitation = _subject(meeting), calendar_file(meeting)
    context = {"meeting": meeting, "items": list(meeting.items.all()), "reason": reason}
    mail.notify(
        _everyone(meeting) if people is None else people,
        subject,
        "meetings/mail/invitation.txt",
        context,
        meeting=meeting,
        invitation=invitation,
    )


def calendar_file(meeting: Meeting) -> str:
    """An iCalendar (RFC 5545) request or cancellation."""
    cancelled = meeting.status == MeetingStatus.CANCELLED
    url = mail.absolute(meeting.get_absolute_url())
    summary = msg("Pricing committee: meeting %(number)s", number=meeting.reference)
    event = Event()
    event.add("uid", f"{audit.digest([meeting.pk, meeting.called_at])[:32]}@mam")
    event.add("sequence", meeting.sequence)
    event.add("dtstamp", timezone.now())
    event.add("dtstart", meeting.starts_at.astimezone(UTC))
    event.add("dtend", (meeting.starts_at + LENGTH).astimezone(UTC))
    event.add("status", "CANCELLED" if cancelled else "CONFIRMED")
    event.add("summary", wording.say(summary))
    event.add("description", "\n".join([*(item.title for item in meeting.items.all()), url]))
    event.add("location", meeting.place)
    event.add("url", url)
    organiser = meeting.secretary.email or parseaddr(settings.DEFAULT_FROM_EMAIL)[1]
    event.add("organizer", f"mailto:{organiser}", {"cn": _one_line(meeting.secretary)})
    for person in _everyone(meeting):
        if person.email:
            event.add("attendee", f"mailto:{person.email}", {"cn": _one_line(person)})
    calendar = Calendar()
    calendar.add("prodid", "-//MaM//Pricing committee//EN")
    calendar.add("version", "2.0")
    calendar.add("method", "CANCEL" if cancelled else "REQUEST")
    calendar.add_component(event)
    return str(calendar.to_ical().decode())


def _everyone(meeting: Meeting) -> list[Attendance | User]:
    listed = list(meeting.attendances.order_by("pk"))
    if any(row.person_id == meeting.secretary_id for row in listed):
        return [*listed]
    return [*listed, meeting.secretary]


def _one_line(person: Attendance | User) -> str:
    return " ".join(str(person).split())


def _subject(meeting: Meeting) -> Message:
    values = {"number": meeting.reference, "when": wording.day(meeting.starts_at)}
    if meeting.status == MeetingStatus.CANCELLED:
        return msg("Cancelled: pricing committee meeting %(number)s, %(when)s", **values)
    if meeting.sequence:
        return msg("Changed: pricing committee meeting %(number)s, %(when)s", **values)
    return msg("Notice of pricing committee meeting %(number)s, %(when)s", **values)
