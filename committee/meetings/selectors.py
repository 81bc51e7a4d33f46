"""Who may vote on a day, and whether a meeting has its quorum."""

from datetime import date, timedelta
from typing import NamedTuple

from django.db.models import F, Max, Q, QuerySet

from committee.models import (
    Attachment,
    Meeting,
    MeetingKind,
    MeetingStatus,
    PeriodReport,
    Proposal,
    ProposalStatus,
    Seat,
    Term,
)
from committee.rules import CommitteeRules, rules_on
from mam.core.batches import CURRENT
from mam.core.messages import Message, msg
from mam.core.models import User
from mam.core.roles import ANALYSTS, MEMBERS

ORGANISERS = ANALYSTS | MEMBERS
# However many seats are vacant, nobody decides alone.
FEWEST_PRESENT = 2


class Elector(NamedTuple):
    seat: Seat
    person: User | None
    vacant_since: date | None


class Quorum(NamedTuple):
    met: bool
    present: int
    needed: int
    # The seats that count, which may leave out vacant ones.
    seats: int
    unanimity_required: bool

    def in_words(self) -> Message:
        counts = {"present": self.present, "seats": self.seats, "needed": self.needed}
        if self.met:
            return msg("Quorum met: %(present)s of %(seats)s present, %(needed)s needed.", **counts)
        return msg("No quorum: %(present)s of %(seats)s present, %(needed)s needed.", **counts)


def is_set_up() -> bool:
    return Seat.objects.exists()


def covering(day: date) -> Q:
    """Seats or terms whose dates include `day`."""
    return Q(since__lte=day) & (Q(until=None) | Q(until__gte=day))


def electorate(day: date) -> list[Elector]:
    """Every seat that exists on `day`, the chair first."""
    begun = Term.objects.filter(since__lte=day).select_related("person").order_by("since")
    latest = {term.seat_id: term for term in begun}
    electors = []
    for seat in Seat.objects.filter(covering(day)).order_by("-is_chair", "pk"):
        term = latest.get(seat.pk)
        if term is None:
            electors.append(Elector(seat, None, seat.since))
        elif term.until and term.until < day:
            electors.append(Elector(seat, None, term.until + timedelta(days=1)))
        else:
            electors.append(Elector(seat, term.person, None))
    return electors


def is_seated(person: User, day: date) -> bool:
    return any(elector.person == person for elector in electorate(day))


def rules_of(meeting: Meeting) -> CommitteeRules:
    """The rules in force when the meeting opened, even if it then approves new ones."""
    if meeting.record:
        return CommitteeRules.model_validate(meeting.record["rules"])
    return rules_on(meeting.day, approved_by=meeting.opened_at)


def quorum_of(meeting: Meeting) -> Quorum:
    if meeting.record:
        return Quorum(**meeting.record["quorum"])
    day, rules = meeting.day, rules_of(meeting)
    electors = electorate(day)
    here = set(meeting.attendances.filter(present=True).values_list("person", flat=True))
    people = [one.person for one in electors if one.person and one.person.pk in here]
    # Once it has opened, each voting counts its own quorum.
    present = sum(1 for person in people if meeting.opened_at or person.has_role(MEMBERS))
    vacancies = [one.vacant_since for one in electors if one.vacant_since]
    seats, unanimity = len(electors) - len(vacancies), False
    if rules.vacancy_days is not None and vacancies:
        calendar = CURRENT.calendar(day)
        recent = sum(calendar.count(since, day) <= rules.vacancy_days for since in vacancies)
        seats, unanimity = seats + recent, recent < len(vacancies)
    needed = max(seats if rules.quorum == "all" else seats // 2 + 1, FEWEST_PRESENT)
    return Quorum(present >= needed, present, needed, seats, unanimity)


def vacant_seats(meeting: Meeting) -> list[str]:
    """Their titles."""
    if meeting.record:
        return list(meeting.record["vacant"])
    return [one.seat.title for one in electorate(meeting.day) if one.person is None]


def conducts(person: User, meeting: Meeting) -> bool:
    """The secretary and the members run a meeting."""
    if person.pk == meeting.secretary_id:
        return person.has_role(ORGANISERS)
    return person.has_role(MEMBERS) and is_seated(person, meeting.day)


def takes_attendance(person: User, meeting: Meeting) -> bool:
    """The secretary, the chair and whoever called the meeting may mark others present."""
    chairs = meeting.attendances.filter(person=person, seat__is_chair=True)
    named = person.pk in (meeting.secretary_id, meeting.called_by_id) or chairs.exists()
    return named and conducts(person, meeting)


def waiting_proposals() -> QuerySet[Proposal]:
    """Those on no agenda, with the ratifications of urgent measures first."""
    waiting = Proposal.objects.filter(status=ProposalStatus.PENDING, item=None, urgent_until=None)
    return waiting.order_by(F("ratifies").asc(nulls_last=True), "pk")


def waiting_reports() -> list[PeriodReport]:
    """Each month's last edition, unless it went to a meeting that was held or is still to be."""
    never_held = Q(status=MeetingStatus.CANCELLED) | Q(status=MeetingStatus.CLOSED, opened_at=None)
    taken = Attachment.objects.filter(meeting__in=Meeting.objects.exclude(never_held))
    latest = PeriodReport.objects.values("first_day", "last_day").annotate(last=Max("pk"))
    waiting = PeriodReport.objects.filter(pk__in=latest.values("last"), file__disposed_at=None)
    waiting = waiting.exclude(file__in=taken.values("file")).order_by("first_day", "last_day")
    return [report for report in waiting if report.is_for_committee]


def next_ordinary_meeting() -> Meeting | None:
    """The first that is called and not yet in session."""
    return coming_meetings().filter(kind=MeetingKind.ORDINARY, status=MeetingStatus.CALLED).first()


def coming_meetings() -> QuerySet[Meeting]:
    """Those called or in session, the earliest first."""
    live = (MeetingStatus.CALLED, MeetingStatus.OPEN)
    return Meeting.objects.filter(status__in=live).order_by("starts_at", "pk")
