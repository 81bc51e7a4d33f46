"""Making a proposal, and taking it back."""

from datetime import date, timedelta

from django.conf import settings
from django.db import transaction
from django.utils import timezone, translation

from committee.conflicts.selectors import conflicted, conflicts_on, require_no_conflict
from committee.meetings.guards import live_meeting
from committee.meetings.selectors import ORGANISERS, coming_meetings, electorate
from committee.models import AgendaItem, Proposal, ProposalStatus
from committee.proposals import seals
from committee.rules import CommitteeRules, rules_on
from instruments.models import Asset
from mam.core import audit, locks, wording
from mam.core.errors import NotAllowed, Refused, require_reason
from mam.core.fields import search_text
from mam.core.messages import msg
from mam.core.models import User
from mam.core.roles import require
from pricing.checks.services import referrals_decide
from pricing.models import Policy, PolicyStatus, Verdict
from pricing.policies.published_days import first_day_of
from pricing.policies.services import policy_move

# For the exceptions that a proposal asks about. An adjourned one hands them to its successor.
_VERDICTS = {
    ProposalStatus.APPROVED: Verdict.ACCEPTED,
    ProposalStatus.REJECTED: Verdict.REFUSED,
    ProposalStatus.WITHDRAWN: Verdict.UNDECIDED,
    ProposalStatus.SHELVED: Verdict.UNDECIDED,
}


@transaction.atomic
def proposal_create(
    *,
    actor: User,
    title: str = "",
    text: str = "",
    policy: Policy | None = None,
    urgent_until: date | None = None,
    asset: Asset | None = None,
) -> Proposal:
    """It waits for a meeting or, if it is urgent, only for `voting_open`."""
    require(actor, ORGANISERS)
    if policy:
        policy = policy_move(actor=actor, policy=policy, status=PolicyStatus.SUBMITTED, reason="")
    title, text = " ".join(title.split()) or title_of(policy), text.strip()
    if not 0 < len(title) <= 300:
        raise Refused(msg("A proposal needs a title of up to 300 characters."))
    if not (policy or text):
        raise Refused(msg("Say what the committee is asked to decide."))
    proposal = Proposal(title=title, text=text, policy=policy, urgent_until=urgent_until)
    proposal.asset = asset
    check_dates(proposal)
    if policy:
        require_no_conflict(actor, proposal)
    return save_new(proposal, actor)


@transaction.atomic
def proposal_withdraw(*, actor: User, proposal: Proposal, reason: str) -> Proposal:
    """Its policy becomes a draft again. After the first vote, only the committee decides."""
    require(actor, ORGANISERS)
    proposal = locked(proposal, ProposalStatus.PENDING, ProposalStatus.VOTING)
    require_reason(reason)
    require_no_conflict(actor, proposal)
    if not may_withdraw(actor, proposal):
        raise NotAllowed(
            msg("A ratification, or a proposal that has a vote, can no longer be withdrawn.")
        )
    if proposal.policy:
        policy_move(actor=actor, policy=proposal.policy, status=PolicyStatus.DRAFT, reason=reason)
    return save_closed(proposal, ProposalStatus.WITHDRAWN, actor, reason)


def the_committee() -> User:
    """The actor of all that a vote sets in motion: the system's account, under that name."""
    account = User.objects.system()
    with translation.override(settings.LANGUAGE_CODE):
        account.first_name = wording.say(msg("The committee"))
    return account


def title_of(policy: Policy | None) -> str:
    """In Portuguese whoever proposes it, because the ata prints it."""
    with wording.portuguese():
        return str(policy or "")[:300]


def may_withdraw(user: User, proposal: Proposal) -> bool:
    untouched = not (proposal.closed_at or proposal.ratifies_id or proposal.votes.exists())
    return untouched and user.has_role(ORGANISERS) and user.pk not in conflicted(proposal)


def check_dates(proposal: Proposal) -> None:
    policy, until, today = proposal.policy, proposal.urgent_until, timezone.localdate()
    first = first_day_of(policy) if policy else today
    if policy and not proposal.ratifies_id and policy.expired_by(first):
        raise Refused(msg("The policy would expire before its first day."))
    if until is None:
        return
    pieces = policy.pieces() if policy else []
    if any(one.lifts_id or one.kind == CommitteeRules.kind for one in pieces):
        raise Refused(msg("Only a meeting can end a policy or change the committee's rules."))
    if not (days := rules_on(today).urgent_days):
        raise Refused(msg("The committee's rules allow no urgent measure. Call a meeting."))
    first, last = max(first, today), today + timedelta(days=days)
    if not first <= until <= last:
        raise Refused(
            msg("This urgent measure must end from %(first)s to %(last)s.", first=first, last=last)
        )


def locked(proposal: Proposal, *allowed: ProposalStatus) -> Proposal:
    """Lock its meeting, then the proposal, then the policies: all before the audit chain."""
    items = AgendaItem.objects.filter(proposal=proposal.pk).select_related("meeting")
    item = items.first()
    if item:
        live_meeting(item.meeting)
    elif proposal.urgent_until:
        # Approving an urgent measure adds its ratification to the next meeting's agenda.
        list(coming_meetings().select_for_update(no_key=True))
    fresh = Proposal.objects.select_for_update(no_key=True).get(pk=proposal.pk)
    if items.first() != item:
        raise Refused(msg("The agenda changed just now. Try again."))
    if fresh.status not in allowed:
        raise Refused(
            {
                ProposalStatus.PENDING.value: msg("Voting on this proposal has not opened."),
                ProposalStatus.VOTING.value: msg("Voting on this proposal is already open."),
            }.get(fresh.status, msg("This proposal is already closed."))
        )
    locks.hold("policies")
    return fresh


def save_new(proposal: Proposal, author: User) -> Proposal:
    proposal.author, proposal.created_at = author, timezone.now()
    policy_words = proposal.policy.search if proposal.policy else ""
    proposal.search = search_text(proposal.title, proposal.text, policy_words)
    audit.save_version(proposal, actor=author)
    seal = seals.of_creation(proposal)
    audit.record(seals.CREATED, actor=author, subject=proposal, reason=proposal.text, **seal)
    return proposal


def save_closed(proposal: Proposal, status: ProposalStatus, actor: User, reason: str) -> Proposal:
    day = proposal.meeting.day if proposal.meeting else timezone.localdate()
    seated = {one.person.pk for one in electorate(day) if one.person}
    proposal.conflicts = [
        one.to_json()
        for one in conflicts_on(proposal)
        if one.person in seated or one.proposal == proposal.pk
    ]
    proposal.status, proposal.closed_at = status, timezone.now()
    audit.save_version(proposal, actor=actor, reason=reason)
    if status in _VERDICTS:
        decider = the_committee() if proposal.result else actor
        referrals_decide(actor=decider, proposal=proposal.pk, verdict=_VERDICTS[status])
    seal = seals.of_closing(proposal)
    audit.record(seals.CLOSED, actor=actor, subject=proposal, reason=reason, **seal)
    return proposal
