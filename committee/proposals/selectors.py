"""Where a voting stands, and who may do what about it."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext

from committee.conflicts.selectors import kept_from_voting
from committee.meetings.guards import may_take_part
from committee.meetings.selectors import (
    ORGANISERS,
    conducts,
    electorate,
    is_seated,
    quorum_of,
    rules_of,
)
from committee.models import Attendance, Meeting, MeetingStatus, Office, Proposal, ProposalStatus
from committee.proposals import seals
from committee.proposals.record import Poll, Voter
from committee.proposals.tally import FEWEST, Rules
from committee.rules import rules_on
from mam.core.models import AuditEvent, User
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
        day, breaker, here = timezone.localdate(), "", None
        rules = Rules(FEWEST, rules_on(day).urgent_approvals == "majority", urgent=True)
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

    One who can no longer vote, as after being deactivated, is absent. A vote already cast stands,
    unless a conflict of interest reaches its member. Before the opening, it is the poll to be.
    """
    frozen = (proposal.presented or {}).get("poll")
    opening = Poll.from_json(frozen) if frozen else opening_poll(proposal.meeting)
    here = _seen_since_opening(proposal)
    votes = list(proposal.standing_votes())
    said = {one.member_id: (one.choice, one.statement) for one in votes if not one.casting}
    said |= {pk: ("recused", one.reason) for pk, one in kept_from_voting(proposal).items()}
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
    """The chair or the secretary; any member if the chair is away or the matter is urgent.

    Whoever has a conflict counts as away. If that leaves nobody, any analyst or member presides.
    """
    aside = kept_from_voting(proposal)
    if user.pk in aside or not (proposal.urgent_until or proposal.meeting):
        return False
    able = [one for one in _presiders(proposal, aside) if may_take_part(one, ORGANISERS)]
    return user in able if able else may_take_part(user, ORGANISERS)


def is_beyond_a_vote(proposal: Proposal) -> bool:
    """Conflicts leave too few members to decide it, whoever comes to the meeting."""
    meeting = proposal.meeting
    if proposal.closed_at or meeting is None or meeting.status != MeetingStatus.OPEN:
        return False
    tally = poll_of(proposal).tally
    return tally.recused > 0 and tally.entitled < FEWEST


def waiting_for(user: User) -> list[Proposal]:
    """The proposals on which this person has yet to vote, the oldest first."""
    if not user.has_role(MEMBERS):
        return []
    voting = Proposal.objects.filter(status=ProposalStatus.VOTING).select_related("item__meeting")
    return [one for one in voting.order_by("opened_at", "pk") if may_vote(one, poll_of(one), user)]


def withdrawal_of(proposal: Proposal) -> AuditEvent | None:
    """The event that says who withdrew it, when and why."""
    if proposal.status != ProposalStatus.WITHDRAWN:
        return None
    own = AuditEvent.objects.filter(subject_type=Proposal._meta.label_lower, subject_id=proposal.pk)
    return own.filter(action=seals.CLOSED.code).first()


def withdrawn_before(proposal: Proposal) -> list[AuditEvent]:
    """The withdrawals of the same draft, or of a proposal in words with the same title."""
    matter = proposal.ratifies or proposal
    same = {"policy": matter.policy_id} | ({} if matter.policy_id else {"title": matter.title})
    earlier = Proposal.objects.filter(
        status=ProposalStatus.WITHDRAWN, pk__lt=matter.pk, closed_at__lte=matter.created_at, **same
    )
    return [event for one in earlier.order_by("pk") if (event := withdrawal_of(one))]


def last_ratification(measure: Proposal) -> Proposal | None:
    return measure.ratifications.defer("presented").order_by("pk").last()


def _presiders(proposal: Proposal, aside: Collection[int]) -> list[User]:
    if (meeting := proposal.meeting) is None or proposal.urgent_until:
        seated = [one.person for one in electorate(timezone.localdate()) if one.person]
        return [one for one in (proposal.author, *seated) if one.pk not in aside]
    rows = meeting.attendances.filter(present=True).exclude(person__in=aside)
    here = [
        (row.person, row.seat.is_chair)
        for row in rows.select_related("person", "seat")
        if row.person and row.seat and conducts(row.person, meeting)
    ]
    people = [one for one, chairs in here if chairs] or [one for one, _chairs in here]
    return people if meeting.secretary_id in aside else [*people, meeting.secretary]


def _seen_since_opening(proposal: Proposal) -> set[int | None]:
    if proposal.meeting is None:
        return set()
    marks = Attendance.history.filter(meeting=proposal.meeting, present=True, seat__isnull=False)
    arrivals = marks.filter(history_date__gt=proposal.opened_at or timezone.now())
    return _present_at(proposal.meeting) | set(arrivals.values_list("person", flat=True))


def _present_at(meeting: Meeting) -> set[int | None]:
    rows = meeting.attendances.filter(present=True, seat__isnull=False)
    return set(rows.values_list("person", flat=True))
