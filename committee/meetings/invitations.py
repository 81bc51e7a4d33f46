"""Telling members and guests of a meeting, by e-mail and in their calendars."""

from collections.abc import Iterable
from datetime import UTC, timedelta
from email.utils import parseaddr
from typing import Any

from django.conf import settings
from django.utils import timezone, translation

from committee import mail
from committee.mail import Addressee
from committee.meetings.selectors import ORGANISERS
from committee.models import Attendance, Mail, Meeting, MeetingStatus
from mam.core import audit, wording
from mam.core.messages import Message, msg
from mam.core.models import User
from mam.core.plain_text import plain
from mam.core.roles import MEMBERS

LENGTH = timedelta(hours=1)


def invite(
    meeting: Meeting, people: Iterable[Attendance | Addressee] | None = None, *, reason: str = ""
) -> None:
    """Write to the newcomers `people`, or else to everyone, about the meeting as it now stands."""
    changed = people is None and meeting.sequence > 0
    with translation.override(settings.LANGUAGE_CODE):
        subject, invitation = _subject(meeting, changed), calendar_file(meeting)
    items = list(meeting.items.all())
    mail.notify(
        _everyone(meeting) if people is None else people,
        subject,
        "meetings/mail/invitation.txt",
        {"meeting": meeting, "items": items, "reason": reason, "changed": changed},
        meeting=meeting,
        invitation=invitation,
    )


def uninvite(meeting: Meeting, people: Iterable[Addressee]) -> None:
    """Take a meeting that goes on without them off their calendars."""
    when = wording.day(meeting.starts_at)
    subject = msg(
        "Cancelled for you: pricing committee meeting %(number)s, %(when)s",
        number=meeting.reference,
        when=when,
    )
    for person in people:
        with translation.override(settings.LANGUAGE_CODE):
            notice = calendar_file(meeting, without=person)
        template, context = "meetings/mail/taken_off.txt", {"meeting": meeting}
        mail.notify([person], subject, template, context, meeting=meeting, invitation=notice)


def taken_off(meeting: Meeting) -> list[Addressee]:
    """Those who hold an invitation and are no longer expected."""
    expected = set(map(_key, _everyone(meeting)))
    return [one for key, one in _invited(meeting).items() if one.email and key not in expected]


def newcomers(meeting: Meeting) -> list[Addressee]:
    invited = _invited(meeting)
    return [one for one in _everyone(meeting) if _key(one) not in invited]


def calendar_file(meeting: Meeting, without: Addressee | None = None) -> str:
    """An iCalendar (RFC 5545) request or cancellation, or the cancellation for one person."""
    # Imported on use: every command loads this module.
    from icalendar import Calendar, Event

    cancelled = without is not None or meeting.status == MeetingStatus.CANCELLED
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
    agenda = [] if without else [plain(item.title) for item in meeting.items.all()]
    event.add("description", "\n".join([*agenda, url]))
    event.add("location", plain(meeting.place))
    event.add("url", url)
    organiser = meeting.secretary.email or parseaddr(settings.DEFAULT_FROM_EMAIL)[1]
    event.add("organizer", f"mailto:{organiser}", {"cn": _one_line(meeting.secretary)})
    for person in [without] if without else _everyone(meeting):
        if person.email:
            event.add("attendee", f"mailto:{person.email}", {"cn": _one_line(person)})
    calendar = Calendar()
    calendar.add("prodid", "-//MaM//Pricing committee//EN")
    calendar.add("version", "2.0")
    calendar.add("method", "CANCEL" if cancelled else "REQUEST")
    calendar.add_component(event)
    return str(calendar.to_ical().decode())


def _everyone(meeting: Meeting) -> list[Addressee]:
    """Less those who have lost their access: a leaver holds the seat until the term is ended."""
    people: dict[Any, Addressee] = {}
    for row in meeting.attendances.select_related("person").order_by("pk"):
        if row.person is None:
            people[row] = Addressee(row.name, row.email)
        elif row.person.has_role(MEMBERS):
            people[row.person] = Addressee(row.name, row.person.email)
    if (secretary := meeting.secretary).has_role(ORGANISERS):
        people.setdefault(secretary, Addressee(str(secretary), secretary.email))
    return list(people.values())


def _invited(meeting: Meeting) -> dict[str, Addressee]:
    """Those whose last message about the meeting put it on their calendar."""
    sent = Mail.objects.filter(meeting=meeting).exclude(invitation="").order_by("pk")
    invited = {}
    for name, address, invitation in sent.values_list("name", "address", "invitation"):
        person = Addressee(name, address)
        invited[_key(person)] = person
        if "METHOD:CANCEL" in invitation.splitlines():
            del invited[_key(person)]
    return invited


def _key(person: Addressee) -> str:
    return person.email.casefold() or person.name


def _one_line(person: Addressee | User) -> str:
    return " ".join(plain(str(person)).split())


def _subject(meeting: Meeting, changed: bool) -> Message:
    values = {"number": meeting.reference, "when": wording.day(meeting.starts_at)}
    if meeting.status == MeetingStatus.CANCELLED:
        return msg("Cancelled: pricing committee meeting %(number)s, %(when)s", **values)
    if changed:
        return msg("Changed: pricing committee meeting %(number)s, %(when)s", **values)
    return msg("Notice of pricing committee meeting %(number)s, %(when)s", **values)
