"""Where a voting stands, and who may do what about it."""

from dataclasses import replace
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext

from committee.meetings.guards import may_take_part
from committee.meetings.selectors import conducts, electorate, is_seated, quorum_of, rules_of
from committee.models import Attendance, Meeting, MeetingStatus, Office, Proposal, ProposalStatus
from committee.proposals.record import Poll, Voter
from committee.proposals.tally import FEWEST, Rules
from mam.core.models import User
from mam.core.roles import MEMBERS

_TONES = {"pending": "warn", "voting": "info", "approved": "good", "rejected": "bad"}


def badge_of(proposal: Proposal) -> tuple[Any, str]:
    meeting = proposal.meeting if proposal.status == ProposalStatus.PENDING else None
    if meeting and not meeting.is_over:
        return gettext("To be voted"), _TONES["pending"]
    return proposal.get_status_display(), _TONES.get(proposal.status, "neutral")


def opening_poll(meeting: Meeting | None) -> Poll:
    """The members and the rules of a meeting or, without one, of an urgent measure."""
    if meeting is None:
        day, rules, breaker, here = timezone.localdate(), Rules(FEWEST, urgent=True), "", None
    else:
        quorum, written = quorum_of(meeting), rules_of(meeting)
        rules = Rules(quorum.needed, written.majority_of == "members", quorum.unanimity_required)
        day, breaker, here = meeting.day, written.tie_breaker, _present_at(meeting)
    voters = []
    for seat, person, _vacant in electorate(day):
        if person:
            breaks = {"chair": seat.is_chair, "fiduciary": seat.office == Office.FIDUCIARY}
            present = may_take_part(person, MEMBERS) if here is None else person.pk in here
            stance = "waiting" if present else "absent"
            voters.append(
                Voter(person.pk, str(person), seat.title, breaks.get(breaker, False), stance)
            )
    return Poll(voters, rules)


def poll_of(proposal: Proposal) -> Poll:
    """The state of an open voting. A member who arrives late is added; one who leaves stays.

    One who can no longer vote, as after being deactivated, is absent. A vote already cast stands.
    """
    opening = Poll.from_json((proposal.presented or {})["poll"])
    here = _seen_since_opening(proposal)
    said = {one.member_id: ("recused", one.reason) for one in proposal.recusals.all()}
    votes = list(proposal.votes.all())
    said |= {one.member_id: (one.choice, one.statement) for one in votes if not one.casting}
    people = User.objects.filter(pk__in=[voter.person for voter in opening.electorate])
    able = {person.pk for person in people if may_take_part(person, MEMBERS)}
    voters, casting = [], None
    for voter in opening.electorate:
        silent = "waiting" if voter.person in here else voter.stance
        stance, statement = said.get(
            voter.person, (silent if voter.person in able else "absent", "")
        )
        voters.append(replace(voter, stance=stance, statement=statement))
        for vote in votes:
            if vote.casting and vote.member_id == voter.person:
                casting = replace(voter, stance=vote.choice, statement=vote.statement)
    return Poll(voters, opening.rules, casting)


def has_casting_vote(poll: Poll, user: User) -> bool:
    breaker = poll.tie_breaker
    return poll.tally.awaits_casting_vote and breaker is not None and breaker.person == user.pk


def may_vote(proposal: Proposal, poll: Poll, user: User) -> bool:
    """A member who is absent so far may still arrive."""
    voter = poll.voter(user.pk)
    silent = voter is not None and voter.stance in ("waiting", "absent")
    return (silent or has_casting_vote(poll, user)) and is_member(user, proposal)


def is_member(user: User, proposal: Proposal) -> bool:
    """By today's seats, or by those with which the proposal's meeting opened."""
    meeting, day = proposal.meeting, timezone.localdate()
    if meeting and meeting.status == MeetingStatus.OPEN:
        day = meeting.day
    return may_take_part(user, MEMBERS) and is_seated(user, day)


def presides(user: User, proposal: Proposal) -> bool:
    """The chair or the secretary; any member if the chair is away or the matter is urgent."""
    if proposal.urgent_until:
        return user.pk == proposal.author_id or is_member(user, proposal)
    meeting = proposal.meeting
    if meeting is None or not conducts(user, meeting):
        return False
    chair = meeting.attendances.filter(seat__is_chair=True, present=True).first()
    if chair is None:
        return user.pk in _present_at(meeting) | {meeting.secretary_id}
    return user.pk in (chair.person_id, meeting.secretary_id)


def waiting_for(user: User) -> list[Proposal]:
    """The proposals on which this person has yet to vote, the oldest first."""
    if not user.has_role(MEMBERS):
        return []
    voting = Proposal.objects.filter(status=ProposalStatus.VOTING).select_related("item__meeting")
    return [one for one in voting.order_by("opened_at", "pk") if may_vote(one, poll_of(one), user)]


def last_ratification(measure: Proposal) -> Proposal | None:
    return measure.ratifications.defer("presented").order_by("pk").last()


def _seen_since_opening(proposal: Proposal) -> set[int | None]:
    if proposal.meeting is None:
        return set()
    marks = Attendance.history.filter(meeting=proposal.meeting, present=True, seat__isnull=False)
    arrivals = marks.filter(history_date__gt=proposal.opened_at or timezone.now())
    return _present_at(proposal.meeting) | set(arrivals.values_list("person", flat=True))


def _present_at(meeting: Meeting) -> set[int | None]:
    rows = meeting.attendances.filter(present=True, seat__isnull=False)
    return set(rows.values_list("person", flat=True))
