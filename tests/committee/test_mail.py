from datetime import timedelta
from email import message_from_bytes

import pytest
from kombu.exceptions import OperationalError

from committee import mail
from committee.meetings import services
from committee.models import Mail
from committee.tasks.mail import mail_send
from mam.core.errors import Refused
from tests.committee.meetings.test_meetings import call
from tests.pages import url

SEND = "django.core.mail.backends.locmem.EmailBackend.send_messages"


@pytest.fixture(autouse=True)
def _site(settings):
    settings.MAM_BASE_URL, settings.LANGUAGE_CODE = "https://mam.example.test", "en"


def calendar_lines(message):
    """The invitation as it goes over the wire, unfolded."""
    parts = message_from_bytes(message.message().as_bytes()).walk()
    part = next(part for part in parts if part.get_content_type() == "text/calendar")
    lines = part.get_payload(decode=True).decode().replace("\r\n", "\n").replace("\n ", "")
    assert f"METHOD:{part.get_param('method')}\n" in lines
    return lines.splitlines()


def test_one_calendar_event_is_called_moved_and_cancelled(committee, tasks_run, mailoutbox, clock):
    now = clock(2025, 6, 2)
    meeting = call(committee, now, place="Sala 1; térreo\nSTATUS:X", topics=["D&O <limits>"])
    assert sorted(one.to[0][:5] for one in mailoutbox) == ["marta", "mauro", "mirna", "selma"]
    assert "1. D&O <limits>" in mailoutbox[0].body
    assert f"https://mam.example.test{meeting.get_absolute_url()}" in mailoutbox[0].body
    here = {"actor": committee.secretary, "meeting": meeting, "reason": "Strike"}
    services.meeting_reschedule(
        **here, starts_at=now + timedelta(days=1), place="", secretary=committee.secretary
    )
    services.meeting_cancel(**here)
    called, moved, cancelled = events = [calendar_lines(one) for one in mailoutbox[::4]]
    assert {"DTSTART:20250602T130000Z", r"LOCATION:Sala 1\; térreo\nSTATUS:X"} <= set(called)
    assert {"DTSTART:20250603T130000Z", "SEQUENCE:1", "METHOD:REQUEST"} <= set(moved)
    assert {"STATUS:CANCELLED", "SEQUENCE:2", "METHOD:CANCEL"} <= set(cancelled)
    assert len({line for event in events for line in event if line.startswith("UID:")}) == 1


def test_a_failure_is_shown_and_retried(committee, tasks_run, mailoutbox, clock, client):
    def refuse(*_):
        raise ConnectionRefusedError("Server down")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(SEND, refuse)
        call(committee, clock(2025, 6, 2))
    client.force_login(committee.secretary)
    assert client.get(url("meetings:outbox")).text.count("Server down") == 4
    assert mail.send_pending() == 0
    client.post(url("meetings:mail_retry", Mail.objects.first()))
    assert len(mailoutbox) == 1
    clock(2025, 6, 2, 11)
    assert (mail.send_pending(), mail.send_pending(), len(mailoutbox)) == (3, 0, 4)
    with pytest.raises(Refused, match="already sent"):
        mail.mail_retry(actor=committee.secretary, mail=Mail.objects.first())


@pytest.mark.parametrize(("day", "sent"), [(3, 4), (20, 0)])
def test_with_no_server_messages_wait(committee, tasks_run, settings, clock, client, day, sent):
    working = settings.EMAIL_BACKEND
    settings.EMAIL_BACKEND, settings.EMAIL_HOST = "django.core.mail.backends.smtp.EmailBackend", ""
    meeting = call(committee, clock(2025, 6, 2))
    client.force_login(committee.chair)
    assert "No mail server is set up" in client.get(meeting.get_absolute_url()).text
    assert mail.send_pending() == 0
    settings.EMAIL_BACKEND = working
    clock(2025, 6, day)
    assert (mail.send_pending(), Mail.objects.count()) == (sent, 4)


def test_redis_being_down_loses_nothing(committee, tasks_run, settings, monkeypatch):
    def refuse():
        raise OperationalError("No broker")

    settings.REDIS_URL = "redis://unused.invalid"
    monkeypatch.setattr(mail_send, "delay", refuse)
    call(committee)
    assert mail.send_pending() == 4


def test_a_subject_is_one_line_and_a_missing_address_is_kept(committee, called_meeting, mailoutbox):
    committee.chair.email = ""
    template, context = "meetings/mail/invitation.txt", {"meeting": called_meeting}
    lost, _ = mail.notify(committee.members[:2], "Two\r\nlines", template, context)
    mail.send_pending()
    assert [one.to for one in mailoutbox if one.subject == "Two lines"] == [["mauro@example.test"]]
    assert Mail.objects.get(sent_at=None) == lost
