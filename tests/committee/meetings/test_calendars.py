from datetime import timedelta

import pytest
from django.utils import timezone
from icalendar import Calendar

from committee.meetings import services
from committee.meetings.invitations import calendar_file
from committee.meetings.seats import term_save
from committee.models import Mail, Meeting
from mam.core import accounts
from tests.books import shared


@pytest.fixture
@shared
def coming(committee):
    starts_at = timezone.now() + timedelta(days=7)
    return services.meeting_call(
        actor=committee.chair, starts_at=starts_at, secretary=committee.secretary
    )


@pytest.fixture
def sent(coming):
    """Gives the address, method and sequence of each message since it was last asked."""
    seen = list(Mail.objects.values_list("pk", flat=True))
    uid = Calendar.from_ical(calendar_file(coming)).walk("VEVENT")[0]["uid"]

    def since():
        found = []
        for mail in Mail.objects.exclude(pk__in=seen).order_by("pk"):
            seen.append(mail.pk)
            calendar = Calendar.from_ical(mail.invitation)
            [event] = calendar.walk("VEVENT")
            assert event["uid"] == uid
            if calendar["method"] == "CANCEL":
                assert event["attendee"] == f"mailto:{mail.address}"
            found.append((mail.address.partition("@")[0], calendar["method"], event["sequence"]))
        return found

    return since


def end_term(committee, days=0):
    term, until = committee.seats[2].terms.get(), timezone.localdate() + timedelta(days)
    term_save(actor=committee.admin, term=term, until=until, reason="Replaced")


def test_a_replaced_member_loses_the_event_and_the_next_one_gets_it(committee, sent, person):
    end_term(committee)
    assert sent() == [("mirna", "CANCEL", 1)]

    successor, since = person("member", username="nina"), timezone.localdate() + timedelta(1)
    seat = committee.seats[2]
    term_save(actor=committee.admin, seat=seat, person=successor, since=since, reason="Appointed")

    assert sent() == [("nina", "REQUEST", 1)]
    assert Mail.objects.latest("pk").subject.startswith("Notice of")


def test_a_move_cancels_for_a_term_that_ends_first_and_for_the_old_secretary(
    committee, coming, sent
):
    end_term(committee, days=10)
    assert sent() == []

    later = {"starts_at": coming.starts_at + timedelta(days=7), "place": "", "reason": "Strike"}
    services.meeting_reschedule(
        actor=committee.chair, meeting=coming, secretary=committee.chair, **later
    )

    assert sent() == [
        *(("mirna", "CANCEL", 1), ("selma", "CANCEL", 1)),
        *(("marta", "REQUEST", 1), ("mauro", "REQUEST", 1)),
    ]


def test_the_event_follows_a_person_who_leaves_returns_or_moves(committee, sent):
    about = {"actor": committee.admin, "person": committee.members[2], "reason": "Asked"}
    accounts.person_set_active(active=False, **about)
    accounts.person_set_active(active=True, **about)
    assert sent() == [("mirna", "CANCEL", 1), ("mirna", "REQUEST", 1)]

    accounts.person_change(roles=["member"], email="nova@example.test", **about)
    assert sent() == [("mirna", "CANCEL", 2), ("nova", "REQUEST", 2)]


def test_stored_control_characters_reach_no_invitation(committee, coming):
    Meeting.objects.update(place="Sala\x0b1\x01")
    services.meeting_cancel(actor=committee.chair, meeting=coming, reason="Gre\x1bve")

    mail = Mail.objects.latest("pk")
    assert "LOCATION:Sala 1" in mail.invitation.splitlines()
    assert "Greve" in mail.body and "Sala 1\n" in mail.body
