"""What closing a voting sets in motion. Each function runs under the proposal's locks."""

from datetime import date

from django.conf import settings
from django.utils import timezone, translation

from committee.conflicts.subjects import declared_on
from committee.meetings.agenda import agenda_add, attachment_add
from committee.meetings.selectors import coming_meetings
from committee.models import Proposal, ProposalStatus, Recusal
from committee.proposals import seals
from committee.proposals.briefs import brief_shown
from committee.proposals.figures import require_standing, require_unaltered
from committee.proposals.proposing import save_closed, save_new, the_committee
from committee.proposals.record import Poll, pack_result
from committee.proposals.tally import Outcome
from mam.core import audit
from mam.core.messages import Message, msg
from mam.core.models import User
from mam.core.wording import portuguese, say
from pricing.checks.services import referrals_move
from pricing.models import Policy, PolicyStatus
from pricing.policies import course_words
from pricing.policies.content import joined
from pricing.policies.outlook import outlook_of, refusal_day
from pricing.policies.parts import Part
from pricing.policies.published_days import (
    days_reached,
    first_day_of,
    reach_in_words,
)
from pricing.policies.services import (
    policy_draft,
    policy_draft_end,
    policy_move,
    policy_put_in_force,
)
from pricing.policies.timeline import can_be_ended


def decide(proposal: Proposal, poll: Poll, actor: User) -> Proposal:
    """`actor` closes the voting. What follows from it is the committee's doing."""
    require_standing(proposal)
    approved, committee = poll.tally.outcome == Outcome.APPROVED, the_committee()
    effects = _approve(proposal, committee) if approved else _reject(proposal, committee)
    proposal.result = pack_result(poll, poll.tally.decision_in_words(), effects)
    status = ProposalStatus.APPROVED if approved else ProposalStatus.REJECTED
    return save_closed(proposal, status, actor, "")


def adjourn(proposal: Proposal, poll: Poll, actor: User, reason: str) -> Proposal:
    """Close the voting with no decision, and return a new proposal on the same matter."""
    outcome = msg(
        "Closed without a decision (%(count)s): %(reason)s",
        count=poll.tally.count_in_words(),
        reason=_sentence(reason),
    )
    proposal.result = pack_result(poll, outcome, [msg("The matter waits for a meeting again.")])
    save_closed(proposal, ProposalStatus.ADJOURNED, actor, reason)
    again = Proposal(title=proposal.title, text=proposal.text, policy=proposal.policy)
    again.ratifies, again.asset = proposal.ratifies, proposal.asset
    follow_up(proposal, again, proposal.author if proposal.ratifies else proposal.proposer)
    referrals_move(actor=actor, proposal=proposal.pk, successor=again.pk)
    return proposal


def shelve(proposal: Proposal, poll: Poll, actor: User, reason: str) -> Proposal:
    """Close a matter that too few may vote on. Nobody decided, so no price changes."""
    outcome = msg(
        "Shelved by %(name)s, because fewer than two members are free of conflict: %(reason)s",
        name=str(actor),
        reason=_sentence(reason),
    )
    effects = []
    if proposal.ratifies:
        effects.append(msg("The urgent measure is not ratified, and lasts only to its last day."))
    if proposal.policy:
        status = PolicyStatus.CLOSED if proposal.ratifies else PolicyStatus.DRAFT
        policy_move(actor=actor, policy=proposal.policy, status=status, reason=reason)
    proposal.result = pack_result(poll, outcome, effects)
    return save_closed(proposal, ProposalStatus.SHELVED, actor, reason)


def has_lapsed(proposal: Proposal) -> bool:
    return proposal.urgent_until is not None and proposal.urgent_until < timezone.localdate()


def _approve(proposal: Proposal, actor: User) -> list[Message]:
    policy, effects, parts = proposal.policy, [], []
    require_unaltered(proposal)
    if policy:
        first = first_day_of(policy)
        lapsed = all(one.expired_by(first) for one in policy.pieces() or [policy])
        if lapsed or policy.expired_by(first) or (proposal.urgent_until or date.max) < first:
            policy_move(actor=actor, policy=policy, status=PolicyStatus.CLOSED, reason="")
            return [msg("Every day that it covers is already published, so it changes no price.")]
        parts = list(policy.parts.order_by("pk"))
        effects = _in_force(proposal, policy, first, actor)
    elif decision := brief_shown(proposal).decision:
        effects = [decision]
    if proposal.urgent_until:
        _call_for_ratification(proposal, parts)
        effects.append(msg("It goes on the next agenda for ratification."))
    return effects


def _in_force(proposal: Proposal, draft: Policy, first: date, actor: User) -> list[Message]:
    policy = _enact(proposal, draft, first, actor)
    courses = outlook_of(policy)
    effects = list(course_words.applying(policy, courses))
    if first != draft.effective_from:
        effects.append(
            msg(
                "It was proposed for %(day)s, but the days in between are already published.",
                day=draft.effective_from,
            )
        )
    if days := days_reached(policy, first):
        effects.append(reach_in_words(days))
    return [*effects, *course_words.replacing(courses), *course_words.cautions(policy, courses)]


def _reject(proposal: Proposal, actor: User) -> list[Message]:
    label, lasting = _label(proposal), proposal.policy
    if lasting:
        policy_move(actor=actor, policy=lasting, status=PolicyStatus.CLOSED, reason=label)
    if proposal.ratifies is None:
        return []
    # Of a measure with parts, only those that were put to this vote.
    measures = [one.ratifies for one in lasting.pieces() if one.ratifies] if lasting else []
    if not measures:
        return [msg("The urgent measure ends.")]
    first = refusal_day(measures[0])
    if all(measure.expired_by(first) for measure in measures):
        return [msg("The urgent measure had already expired.")]
    if not (standing := [measure for measure in measures if can_be_ended(measure, first)]):
        return [msg("The urgent measure had already been replaced or ended.")]
    for measure in standing:
        ending = policy_draft_end(actor=actor, policy=measure, reason=label, effective_from=first)
        _enact(proposal, ending, first, actor)
    if (whole := measures[0].whole) and whole.parts.count() > len(measures):
        names = joined([measure.name for measure in standing], "; ")
        return [msg("These parts no longer apply from %(day)s: %(list)s.", day=first, list=names)]
    return [msg("The urgent measure no longer applies from %(day)s.", day=first)]


def _enact(proposal: Proposal, policy: Policy, first: date, actor: User) -> Policy:
    return policy_put_in_force(
        actor=actor,
        policy=policy,
        decision=_label(proposal),
        decision_url=proposal.get_absolute_url(),
        effective_from=first,
        provisional_until=proposal.urgent_until,
    )


def _call_for_ratification(measure: Proposal, parts: list[Policy]) -> None:
    """An approved policy never changes, so the lasting version is a copy of the draft.

    `parts` are the draft's as they were before the approval cut their last days short.
    """
    system, lasting = User.objects.system(), None
    if draft := measure.policy:
        first = Policy.objects.get(pk=draft.pk).effective_from
        parts = [one for one in parts if not one.expired_by(first)]
        lasting = policy_draft(
            actor=system,
            content=draft.content,
            reason=draft.reason,
            effective_from=draft.effective_from,
            expires_on=draft.expires_on,
            evidence=draft.evidence,
            parts=[Part.like(one)._replace(ratifies=one) for one in parts],
            ratifies=draft,
        )
        policy_move(actor=system, policy=lasting, status=PolicyStatus.SUBMITTED, reason="")
    # In Portuguese, because the ata prints it.
    with portuguese():
        named = {"number": str(measure.pk), "title": measure.title}
        title = say(msg("Ratification of urgent measure %(number)s: %(title)s", **named))[:300]
    ratification = Proposal(title=title, text=measure.text, policy=lasting, ratifies=measure)
    follow_up(measure, ratification, system)
    if meeting := coming_meetings().first():
        agenda_add(actor=system, meeting=meeting, proposal=ratification)


def follow_up(earlier: Proposal, proposal: Proposal, author: User) -> None:
    """Save a proposal on the same matter, which keeps its attachments."""
    save_new(proposal, author)
    for attachment in earlier.attachments.order_by("pk"):
        attachment_add(
            actor=User.objects.system(),
            proposal=proposal,
            name=attachment.name,
            data=attachment.file.read(),
        )


def recuse(
    proposal: Proposal, member: User, reason: str, actor: User, part: Policy | None = None
) -> Recusal:
    recusal = Recusal.objects.create(
        proposal=proposal,
        member=member,
        name=str(member),
        reason=reason,
        declared_at=timezone.now(),
        subjects=sorted(declared_on(proposal, part)),
    )
    seal = seals.of_recusal(recusal)
    audit.record(seals.RECUSED, actor=actor, subject=proposal, reason=reason, **seal)
    return recusal


def _sentence(text: str) -> str:
    return text if text.endswith((".", "!", "?", "…")) else f"{text}."


def _label(proposal: Proposal) -> str:
    if proposal.meeting is None:
        return _stored(msg("Urgent measure %(number)s", number=proposal.pk))
    item = proposal.item
    place = list(item.meeting.items.all()).index(item) + 1
    return _stored(
        msg("Meeting %(number)s, item %(item)s", number=item.meeting.reference, item=place)
    )


def _stored(message: Message) -> str:
    """Text that is kept is in the installation's language, whoever happened to vote last."""
    with translation.override(settings.LANGUAGE_CODE):
        return say(message)
