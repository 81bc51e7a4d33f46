from datetime import date, timedelta

import pytest
from django.db import DatabaseError, transaction
from django.utils import timezone

from committee.meetings import services
from committee.meetings.seats import NewSeat, seat_save, term_save
from committee.meetings.selectors import Quorum, electorate, quorum_of, waiting_proposals
from committee.models import Meeting, Proposal, Seat, Vote
from committee.rules import CommitteeRules, rules_in_style, rules_on
from mam.core.errors import NotAllowed, Refused
from pricing.models import Policy
from tests.made_up import approve

PIC = pytest.mark.parametrize("rules", [rules_in_style("pic")])


def call(committee, starts_at=None, **options):
    options = {"actor": committee.chair, "secretary": committee.secretary} | options
    return services.meeting_call(starts_at=starts_at or timezone.now(), **options)


def attend(meeting, *people):
    for person in people:
        services.attendance_mark(actor=person, meeting=meeting)


def propose(committee, title, **fields):
    return Proposal.objects.create(title=title, author=committee.secretary, **fields)


def end_term(committee, position, until):
    term = committee.seats[position].terms.get()
    return term_save(actor=committee.admin, term=term, until=until, reason="Left the firm")


def test_the_committee_is_set_up_once(committee):
    assert [one.person for one in electorate(date(2025, 1, 2))] == committee.members
    assert electorate(date(2020, 1, 1)) == []
    with pytest.raises(Refused, match="already set up"):
        services.committee_set_up(actor=committee.admin, rules=rules_in_style("pic"), seats=[])
    assert rules_on(timezone.localdate()) == CommitteeRules()


@pytest.mark.parametrize("roles", [("analyst",), ("member", "reader")])
def test_a_seat_needs_a_member_who_manages_no_portfolio(person, roles):
    seats = [
        NewSeat("risk", "Risk", person("member"), True),
        NewSeat("legal", "Law", person(*roles)),
    ]
    with pytest.raises(Refused, match="member's role"):
        services.committee_set_up(actor=person("admin"), rules=CommitteeRules(), seats=seats)
    assert not Seat.objects.exists()
    assert not Policy.objects.exists()


def test_one_person_one_seat_one_chair(committee, person):
    change = {"actor": committee.admin, "reason": "Test", "since": date(2024, 1, 2)}
    seat = seat_save(office="legal", title="Counsel", **change)
    with pytest.raises(Refused, match="one seat at a time"):
        term_save(seat=seat, person=committee.chair, **change)
    with pytest.raises(Refused, match="one seat at a time"):
        term_save(seat=committee.seats[0], person=person("member"), **change)
    with pytest.raises(Refused, match="already chairs"):
        seat_save(seat=seat, is_chair=True, **change)
    with pytest.raises(NotAllowed):
        seat_save(office="legal", title="Ally", **change | {"actor": committee.chair})
    end_term(committee, 0, date(2024, 1, 1))
    term_save(seat=seat, person=committee.chair, **change)
    electors = electorate(date(2024, 1, 2))
    assert electors[0] == (committee.seats[0], None, date(2024, 1, 2))
    assert electors[-1] == (seat, committee.chair, None)


def test_a_called_meeting_follows_the_seats_and_an_open_one_holds_them(committee, person):
    meeting, today = call(committee), timezone.localdate()
    end_term(committee, 2, today - timedelta(days=1))
    nina = person("member", username="nina")
    term_save(
        actor=committee.admin, seat=committee.seats[2], person=nina, since=today, reason="New"
    )
    assert {row.name for row in meeting.attendances.all()} == {"marta", "mauro", "nina"}
    assert meeting.mails.filter(name="nina").count() == 1
    attend(meeting, committee.chair, nina)
    services.meeting_open(actor=nina, meeting=meeting)
    with pytest.raises(Refused, match="in session"):
        end_term(committee, 1, today - timedelta(days=1))
    assert end_term(committee, 1, today).until == today


def test_only_a_seated_member_calls_and_numbers_restart_each_year(committee, person, clock):
    for outsider in (person("member"), committee.secretary):
        with pytest.raises(NotAllowed):
            call(committee, actor=outsider)
    with pytest.raises(Refused, match="secretary"):
        call(committee, secretary=person("reader"))
    now = clock(2025, 12, 31, 22)
    with pytest.raises(Refused, match="called for today"):
        call(committee, now - timedelta(days=1))
    meetings = [call(committee, now + timedelta(days=days)) for days in (0, 0, 2)]
    assert [one.reference for one in meetings] == ["1/2025", "2/2025", "1/2026"]


@PIC
def test_notice_counts_business_days(committee, clock):
    # Thursday 19 June 2025 is Corpus Christi, so two du from Wednesday is Monday.
    wednesday = clock(2025, 6, 18)
    friday, monday = wednesday + timedelta(days=2), wednesday + timedelta(days=5)
    with pytest.raises(Refused, match="2 du of notice"):
        call(committee, friday, kind="extraordinary")
    assert call(committee, friday, kind="extraordinary", notice_waiver="All agreed").notice_waiver
    meeting = call(committee, monday, kind="extraordinary")
    with pytest.raises(Refused, match="called for 2025-06-23"):
        services.meeting_open(actor=committee.chair, meeting=meeting)
    with pytest.raises(Refused, match="from the day"):
        attend(meeting, committee.chair)
    with pytest.raises(Refused, match="2 du of notice"):
        services.meeting_reschedule(
            actor=committee.chair,
            meeting=meeting,
            starts_at=friday,
            place="",
            secretary=committee.secretary,
            reason="Sooner",
        )


def test_the_call_takes_in_what_waits_with_ratifications_first(committee):
    propose(committee, "Curve")
    propose(committee, "Gone", status="withdrawn")
    urgent = propose(committee, "Urgent", status="approved", urgent_until=date(2030, 1, 2))
    propose(committee, "Ratify", ratifies=urgent)
    first = call(committee, topics=["Markets"])
    assert [item.title for item in first.items.all()] == ["Ratify", "Curve", "Markets"]
    second = call(committee)
    assert not second.items.exists()
    with pytest.raises(Refused, match="not waiting"):
        services.agenda_add(
            actor=committee.chair, meeting=second, proposal=first.items.first().proposal
        )
    services.meeting_cancel(actor=committee.chair, meeting=first, reason="Strike")
    assert [one.title for one in waiting_proposals()] == ["Ratify", "Curve"]


def test_guests_make_no_quorum(committee, called_meeting):
    guest = services.guest_add(actor=committee.secretary, meeting=called_meeting, name="Gil")
    services.guest_mark(actor=committee.secretary, guest=guest)
    attend(called_meeting, committee.chair)
    with pytest.raises(Refused, match="No quorum: 1 of 3 present, 2 needed"):
        services.meeting_open(actor=committee.chair, meeting=called_meeting)
    attend(called_meeting, committee.members[1])
    assert quorum_of(called_meeting) == Quorum(True, 2, 2, 3, False)


@PIC
@pytest.mark.parametrize(
    ("day", "quorum"), [(9, Quorum(False, 2, 3, 3, False)), (10, Quorum(True, 2, 2, 2, True))]
)
def test_a_seat_vacant_over_five_du_lets_the_rest_meet(committee, clock, day, quorum):
    # Vacant from Monday 2 June: five whole du have passed on the 9th, and six on the 10th.
    end_term(committee, 2, date(2025, 6, 1))
    meeting = call(committee, clock(2025, 6, day))
    attend(meeting, *committee.members[:2])
    assert quorum_of(meeting) == quorum


def test_who_marks_whom(committee, open_meeting, person):
    marta, mauro, mirna = committee.members
    leave = {"meeting": open_meeting, "present": False}
    for actor in (mauro, person("analyst"), person("member"), committee.admin):
        with pytest.raises(NotAllowed):
            services.attendance_mark(actor=actor, person=mirna, **leave)
    assert not services.attendance_mark(actor=committee.secretary, person=mirna, **leave).present
    item = services.agenda_add(actor=marta, meeting=open_meeting, proposal=propose(committee, "P"))
    Vote.objects.create(proposal=item.proposal, member=mauro, name="mauro", choice="no")
    with pytest.raises(Refused, match="has voted"):
        services.attendance_mark(actor=mauro, **leave)


def test_ending_waits_for_votes_and_frees_what_is_undecided(committee, open_meeting):
    here = {"actor": committee.chair, "meeting": open_meeting}
    voted, left = propose(committee, "Voted"), propose(committee, "Left")
    for proposal in (voted, left):
        services.agenda_add(**here, proposal=proposal)
    Proposal.objects.filter(pk=voted.pk).update(status="voting")
    with pytest.raises(Refused, match="Close the voting on “Voted”"):
        services.meeting_close(**here)
    with pytest.raises(Refused, match="once voting opens"):
        services.attachment_add(actor=committee.chair, proposal=voted, name="a.txt", data=b"a")
    Proposal.objects.filter(pk=voted.pk).update(status="approved")
    meeting = services.meeting_close(**here)
    assert [(i.proposal, i.postponed) for i in meeting.items.all()] == [(voted, None), (None, left)]
    assert call(committee).items.get().proposal == left


def test_an_ended_meeting_never_changes(committee, open_meeting):
    here = {"actor": committee.chair, "meeting": open_meeting}
    item = services.agenda_add(**here, title="Markets")
    services.attendance_mark(**here, person=committee.members[2], present=False)
    meeting = services.meeting_close(**here)
    approve(rules_in_style("pic"))
    end_term(committee, 1, date(2021, 1, 4))
    assert quorum_of(meeting) == Quorum(True, 2, 2, 3, False)
    for change in (
        lambda: services.agenda_add(**here, title="More"),
        lambda: services.attendance_mark(**here, present=False),
        lambda: services.guest_add(**here, name="Gil"),
        lambda: services.attachment_add(**here, name="a.txt", data=b"a"),
        lambda: services.discussion_note(actor=committee.chair, item=item, discussion="Later"),
        lambda: services.meeting_cancel(**here, reason="Undo"),
        lambda: services.meeting_close(**here),
    ):
        with pytest.raises(Refused, match="is over"):
            change()
    for write in (
        lambda: meeting.items.update(discussion="Later"),
        lambda: meeting.attendances.update(present=True),
        lambda: Meeting.objects.update(place="Elsewhere"),
    ):
        with pytest.raises(DatabaseError), transaction.atomic():
            write()


def test_a_meeting_with_no_quorum_ends_unopened(committee, called_meeting):
    ended = services.meeting_close(actor=committee.secretary, meeting=called_meeting)
    assert (ended.status, ended.opened_at, ended.record["quorum"]["met"]) == ("closed", None, False)
