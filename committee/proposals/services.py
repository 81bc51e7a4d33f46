"""A voting from its opening to its close. Other packages take all these services from here."""

from django.db import transaction
from django.utils import timezone

from committee import mail
from committee.conflicts.selectors import conflicts_on, kept_from_voting, require_no_conflict
from committee.meetings.selectors import ORGANISERS
from committee.models import (
    Choice,
    MeetingStatus,
    Proposal,
    ProposalStatus,
    Recusal,
    Retraction,
    Vote,
)
from committee.proposals import decisions, figures, record, seals, selectors
from committee.proposals.apart import can_be_split, part_take_out, take_out_conflicts
from committee.proposals.briefs import brief_now
from committee.proposals.figures import figures_refresh, on_fresh_figures
from committee.proposals.proposing import (
    check_dates,
    locked,
    proposal_create,
    proposal_withdraw,
    the_committee,
)
from committee.proposals.tally import Outcome
from mam.core import audit, locks
from mam.core.errors import NotAllowed, Refused, require_reason
from mam.core.messages import msg
from mam.core.models import User
from mam.core.roles import MEMBERS, require
from pricing.models import Policy

__all__ = [
    "figures_refresh",
    "part_take_out",
    "proposal_create",
    "proposal_shelve",
    "proposal_withdraw",
    "recusal_declare",
    "recusal_retract",
    "vote_cast",
    "voting_adjourn",
    "voting_close",
    "voting_open",
]


def voting_open(*, actor: User, proposal: Proposal) -> Proposal:
    """Freeze what the members are shown, the electorate and the rules, and call for votes."""
    require(actor, ORGANISERS)
    proposal = Proposal.objects.get(pk=proposal.pk)
    if proposal.status == ProposalStatus.PENDING:
        with transaction.atomic():
            proposal = locked(proposal, ProposalStatus.PENDING)
            _check_may_open(actor, proposal)
            take_out_conflicts(proposal)
    # Pricing the book is slow, and no lock should wait for it.
    policy = proposal.policy if proposal.status == ProposalStatus.PENDING else None
    basis = figures.basis_of(policy) if policy else None
    shown = record.pack_policy(policy, proposal.urgent_until) if policy else None
    brief = brief_now(proposal).to_json()
    with transaction.atomic():
        proposal = locked(proposal, ProposalStatus.PENDING)
        _check_may_open(actor, proposal)
        opening = selectors.opening_poll(proposal.meeting)
        proposal.presented = {"policy": shown, "brief": brief, "poll": opening.to_json()}
        proposal.basis = basis
        poll = selectors.poll_of(proposal)
        if poll.tally.outcome == Outcome.NO_QUORUM:
            raise Refused(poll.tally.quorum_in_words())
        proposal.status, proposal.opened_at = ProposalStatus.VOTING, timezone.now()
        audit.save_version(proposal, actor=actor)
        _call_to_vote(proposal, [one for one in poll.electorate if one.stance != "recused"])
        audit.record(seals.OPENED, actor=actor, subject=proposal, **seals.of_opening(proposal))
    return proposal


def vote_cast(
    *,
    actor: User,
    proposal: Proposal,
    choice: str,
    statement: str = "",
    casting: bool = False,
    seen: int | None = None,
) -> Vote:
    """A casting vote needs `casting`, so that a vote sent twice is never taken for one.

    `seen` is the number of the revision that the member read, by default the latest so far.
    """
    require(actor, MEMBERS)
    seen = proposal.last_revision() if seen is None else seen
    figures_refresh(actor=actor, proposal=proposal)
    with transaction.atomic():
        proposal = locked(proposal, ProposalStatus.VOTING)
        figures.require_standing(proposal)
        if not proposal.first_standing_revision() <= seen <= proposal.last_revision():
            raise Refused(figures.CHANGED)
        return _cast(actor, proposal, choice, statement, casting, seen)


def _cast(
    actor: User, proposal: Proposal, choice: str, statement: str, casting: bool, seen: int
) -> Vote:
    _check_may_vote(actor, proposal, casting)
    if choice not in Choice.values:
        raise Refused(msg("Vote in favour or against, or abstain."))
    if casting and choice == Choice.ABSTAIN:
        raise Refused(msg("A casting vote is in favour or against."))
    vote = Vote.objects.create(
        proposal=proposal,
        member=actor,
        name=str(actor),
        choice=str(choice),
        casting=casting,
        statement=statement.strip(),
        cast_at=timezone.now(),
        revision=seen,
    )
    seal = seals.of_vote(vote)
    audit.record(seals.CAST, actor=actor, subject=proposal, reason=vote.statement, **seal)
    _move_on(proposal)
    return vote


@on_fresh_figures
def recusal_declare(
    *, actor: User, proposal: Proposal, reason: str, part: Policy | None = None
) -> Recusal:
    """It reaches every proposal on the subject. A vote in one that is still open stops counting.

    A conflict about one `part` takes that part out, unless that would undo a vote.
    """
    require(actor, MEMBERS)
    with transaction.atomic():
        proposal = locked(proposal, ProposalStatus.PENDING, ProposalStatus.VOTING)
        require_reason(reason)
        if not selectors.is_member(actor, proposal):
            raise NotAllowed(msg("Only someone who holds a seat may step aside."))
        if actor.pk in kept_from_voting(proposal):
            raise Refused(msg("You have stepped aside from this proposal."))
        if part and not (proposal.policy and proposal.policy.parts.filter(pk=part.pk).exists()):
            raise Refused(msg("%(policy)s is not a part of this draft.", policy=part.name))
        splits = part is not None and can_be_split(actor, proposal)
        recusal = decisions.recuse(proposal, actor, reason.strip(), actor, part)
        if not (splits and take_out_conflicts(proposal)) and proposal.opened_at:
            _move_on(proposal)
    figures_refresh(actor=actor, proposal=proposal)
    return recusal


@transaction.atomic
def recusal_retract(*, actor: User, recusal: Recusal, reason: str) -> Retraction:
    """Nobody returns to a voting after seeing how it goes, so this waits for those under way."""
    require(actor, MEMBERS)
    require_reason(reason)
    if recusal.member_id != actor.pk:
        raise NotAllowed(msg("Only the member who declared a conflict takes it back."))
    # The integrity check reads a proposal's rows under its lock. Every vote takes the second.
    proposal = Proposal.objects.select_for_update(no_key=True).get(pk=recusal.proposal_id)
    locks.hold("policies")
    if Retraction.objects.filter(recusal=recusal).exists():
        raise Refused(msg("This conflict was already taken back."))
    for begun in Proposal.objects.filter(status=ProposalStatus.VOTING).exclude(votes=None):
        if any(one.recusal == recusal.pk for one in conflicts_on(begun)):
            raise Refused(
                msg(
                    "Members have begun to vote on “%(title)s”. "
                    "Take the conflict back once that voting has closed.",
                    title=begun.title,
                )
            )
    made = Retraction.objects.create(recusal=recusal, reason=reason.strip(), at=timezone.now())
    seal = seals.of_retraction(made)
    audit.record(seals.RETRACTED, actor=actor, subject=proposal, reason=made.reason, **seal)
    return made


@transaction.atomic
def proposal_shelve(*, actor: User, proposal: Proposal, reason: str) -> Proposal:
    """Close a matter on which conflicts leave fewer than two members to vote."""
    require(actor, ORGANISERS)
    proposal = locked(proposal, ProposalStatus.PENDING, ProposalStatus.VOTING)
    require_reason(reason)
    if not selectors.is_beyond_a_vote(proposal):
        raise Refused(
            msg(
                "A proposal is shelved only at a meeting in session, "
                "and only if fewer than two members are free of conflict."
            )
        )
    _check_presides(actor, proposal)
    return decisions.shelve(proposal, selectors.poll_of(proposal), actor, reason.strip())


@on_fresh_figures
@transaction.atomic
def voting_close(*, actor: User, proposal: Proposal) -> Proposal:
    """Close before everyone has voted. Allowed once the missing votes cannot change the result."""
    proposal, poll = _presided(actor, proposal)
    if poll.tally.outcome == Outcome.NO_QUORUM:
        raise Refused(poll.tally.quorum_in_words())
    if not poll.tally.is_settled:
        raise Refused(msg("The votes still to come can change the result."))
    return decisions.decide(proposal, poll, actor)


@transaction.atomic
def voting_adjourn(*, actor: User, proposal: Proposal, reason: str) -> Proposal:
    """End a voting that cannot finish, as when a member whose vote matters has left."""
    proposal, poll = _presided(actor, proposal)
    require_reason(reason)
    if poll.tally.is_settled:
        raise Refused(msg("The votes already decide the matter. Close the voting instead."))
    return decisions.adjourn(proposal, poll, actor, reason.strip())


def _presided(actor: User, proposal: Proposal) -> tuple[Proposal, record.Poll]:
    require(actor, ORGANISERS)
    proposal = locked(proposal, ProposalStatus.VOTING)
    _check_presides(actor, proposal)
    return proposal, selectors.poll_of(proposal)


def _check_presides(actor: User, proposal: Proposal) -> None:
    if not selectors.presides(actor, proposal):
        require_no_conflict(actor, proposal)
        raise NotAllowed(msg("Only whoever presides over a voting may open or close it."))


def _check_may_open(actor: User, proposal: Proposal) -> None:
    meeting = proposal.meeting
    if not proposal.urgent_until and (meeting is None or meeting.status != MeetingStatus.OPEN):
        raise Refused(msg("A proposal is put to a vote at a meeting in session."))
    _check_presides(actor, proposal)
    check_dates(proposal)


def _check_may_vote(actor: User, proposal: Proposal, casting: bool) -> None:
    poll = selectors.poll_of(proposal)
    voter = poll.voter(actor.pk)
    if voter is None or not selectors.is_member(actor, proposal):
        raise NotAllowed(msg("Only someone who holds a seat may vote."))
    if decisions.has_lapsed(proposal):
        raise Refused(msg("This urgent measure expired before it was approved."))
    if voter.stance == "recused":
        raise Refused(msg("You have stepped aside from this proposal."))
    meeting = proposal.meeting
    if meeting and not meeting.attendances.filter(person=actor, present=True).exists():
        raise Refused(msg("Only a member who is present may vote."))
    if casting and not selectors.has_casting_vote(poll, actor):
        raise Refused(msg("There is no tie for you to break."))
    if not casting and voter.stance in Choice.values:
        raise Refused(msg("You have already voted on this proposal."))


def _move_on(proposal: Proposal) -> None:
    poll = selectors.poll_of(proposal)
    if poll.tally.closes_itself:
        decisions.decide(proposal, poll, the_committee())
    elif poll.tally.awaits_casting_vote and poll.tie_breaker:
        _call_to_vote(proposal, [poll.tie_breaker], tie=True)


def _call_to_vote(proposal: Proposal, voters: list[record.Voter], tie: bool = False) -> None:
    if tie:
        subject = msg("Your casting vote is needed: %(title)s", title=proposal.title)
    elif proposal.urgent_until:
        subject = msg("Urgent, your vote is needed: %(title)s", title=proposal.title)
    else:
        subject = msg("Your vote is needed: %(title)s", title=proposal.title)
    mail.notify(
        User.objects.filter(pk__in=[one.person for one in voters], is_active=True).order_by("pk"),
        subject,
        "proposals/call_to_vote.txt",
        {"proposal": proposal, "presented": record.presented_of(proposal), "tie": tie},
        meeting=proposal.meeting,
    )
