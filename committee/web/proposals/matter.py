"""What a proposal's page says of its policy, or of the figures behind its words."""

from typing import Any

from django.utils import timezone

from committee.models import Proposal, ProposalStatus
from committee.proposals import figures, record
from committee.proposals.adopted import effect_when_adopted
from committee.proposals.briefs import brief_shown
from mam.core.messages import Message, msg
from pricing.analysis.impact.parts import layout_of
from pricing.models import Policy
from pricing.policies.selectors import Comparison
from pricing.policies.timeline import Fate, fates_on
from pricing.web.policies.views import draft_context

_OVERTAKEN = {Fate.SUSPENDED, Fate.SUPERSEDED, Fate.ENDED}


def matter_of(proposal: Proposal) -> dict[str, Any]:
    """The policy as the members were last shown it or, until voting opens, as it stands."""
    policy, versions = proposal.policy, record.versions_of(proposal)
    if policy is None:
        return brief_shown(proposal)._asdict()
    if not (versions or proposal.status == ProposalStatus.PENDING):
        return {}
    measure = record.presented_of(proposal.ratifies) if proposal.ratifies else None
    common = {"is_ratification": measure is not None, "adopted": effect_when_adopted(proposal)}
    if not versions:
        return common | {"terms": policy} | draft_context(policy, proposal.urgent_until)
    presented = versions[-1].presented
    return common | {
        "terms": presented,
        "presented": presented,
        "shown_at": versions[-1].at,
        "figures": versions,
        "revised": _revised(versions),
        "stale": figures.are_stale(proposal),
        "changes": None if policy.has_parts else Comparison.of(presented.changes),
        "outlook": presented.outlook,
        "cautions": presented.cautions,
        "parts_template": policy.has_parts and layout_of(policy).parts_template,
        "parts": presented.parts,
        "setting": presented.setting,
        "exhibits": presented.exhibits,
        "since": _since(proposal, policy) if proposal.status == ProposalStatus.APPROVED else [],
    }


def _revised(versions: list[record.Version]) -> record.Version | None:
    """The figures that last set votes aside, if any had been cast."""
    if not any(one.votes and not one.stands for one in versions):
        return None
    return next(one for one in reversed(versions) if one.cause)


def _since(proposal: Proposal, policy: Policy) -> list[Message]:
    """What later decisions did to an approved policy, where its own effects no longer tell."""
    # Each part that was taken out has a ratification of its own.
    matters = proposal.ratifications.exclude(status=ProposalStatus.ADJOURNED).defer("presented")
    refusals = [one for one in matters.order_by("pk") if one.status == ProposalStatus.REJECTED]
    if refusals:
        said = msg("The committee refused to ratify it.")
        if len(refusals) < matters.count():
            said = msg("The committee refused to ratify a part of it.")
        results = filter(None, map(record.result_of, refusals))
        return [said, *(effect for result in results for effect in result.effects)]
    pieces = policy.pieces()
    found = fates_on(timezone.localdate(), Policy.objects.filter(key__in={p.key for p in pieces}))
    if pieces and all(found.get(piece.pk) in _OVERTAKEN for piece in pieces):
        return [msg("It does not apply today, because of a later decision.")]
    return []
