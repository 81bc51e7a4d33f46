"""Keeping the figures of an open voting true, so that no vote is cast or counted on old ones.

Whenever anything under them has changed, they are worked out again and kept as a `Revision`. If
they now tell members something else, the votes so far are set aside. A day's ordinary drift is not
that, and leaves the votes standing.
"""

from collections.abc import Callable
from decimal import Decimal
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from django.db import transaction
from django.utils import timezone

from committee import mail
from committee.meetings.selectors import ORGANISERS
from committee.models import Proposal, ProposalStatus, Revision
from committee.proposals import record, seals
from committee.proposals.proposing import locked
from committee.proposals.record import Presented
from mam.core import audit
from mam.core.batches import Snapshot
from mam.core.errors import Refused
from mam.core.integrity import Altered
from mam.core.messages import Message, msg
from mam.core.models import User
from mam.core.roles import require
from pricing import engine
from pricing.analysis.impact.effects import Impact
from pricing.analysis.impact.preview import book_of
from pricing.models import Policy, PolicyStatus
from pricing.policies.published_days import first_day_of
from pricing.valuation.tally import ZERO

# A fund's effect has drifted no more than usual if it is within either of these.
SHARE_OF_EFFECT = Decimal("0.1")
SHARE_OF_NET_ASSETS = Decimal("0.00001")

CHANGED = msg("The figures changed after you read them. Read them again before you decide.")

P = ParamSpec("P")
T = TypeVar("T")


def basis_of(policy: Policy) -> list[str]:
    """Digests of what its figures rest on: the committee's decisions, and then the book."""
    day, run = book_of(policy)
    book = [day, run and run.pk, Snapshot.freeze().to_json(), engine.ENGINE_VERSION]
    return [_decisions(policy), audit.digest(book if policy.affects_prices else None)]


def are_stale(proposal: Proposal) -> bool:
    policy = proposal.policy if proposal.status == ProposalStatus.VOTING else None
    return policy is not None and proposal.basis != basis_of(policy)


def require_standing(proposal: Proposal) -> None:
    """Under the proposal's locks, which keep other decisions out until it commits."""
    if proposal.policy and (proposal.basis or [""])[0] != _decisions(proposal.policy):
        raise Refused(CHANGED)


def require_unaltered(proposal: Proposal) -> None:
    """Only taking a part out changes a draft that the members have been shown."""
    policy, shown = proposal.policy, record.shown_of(proposal)
    if policy and shown and record.policy_digest(policy) != shown["digest"]:
        parts = [part["id"] for part in shown.get("parts", ())]
        if not proposal.taken_out.filter(policy__in=parts).exists():
            raise Altered(msg("The policy “%(policy)s” was altered.", policy=policy.name))


def figures_refresh(*, actor: User, proposal: Proposal) -> None:
    """It may price the book twice, so call it outside a transaction."""
    require(actor, ORGANISERS)
    proposal = Proposal.objects.get(pk=proposal.pk)
    if not (proposal.policy and are_stale(proposal)):
        return
    require_unaltered(proposal)
    known, basis = proposal.basis, basis_of(proposal.policy)
    shown = record.pack_policy(proposal.policy, proposal.urgent_until)
    with transaction.atomic():
        proposal = locked(proposal, *ProposalStatus)
        # Someone else may have done it meanwhile, or closed the voting.
        if proposal.status == ProposalStatus.VOTING and proposal.basis == known:
            Proposal.objects.filter(pk=proposal.pk).update(basis=basis)
            if not record.is_same(shown, record.shown_of(proposal) or {}):
                _revise(proposal, shown)


def on_fresh_figures(service: Callable[P, T]) -> Callable[P, T]:
    """For a service that may count votes. The new figures are kept even if it then refuses."""

    @wraps(service)
    def refreshed(*args: P.args, **kwargs: P.kwargs) -> T:
        given: dict[str, Any] = kwargs
        figures_refresh(actor=given["actor"], proposal=given["proposal"])
        return service(*args, **kwargs)

    return refreshed


def difference(old: Presented, new: Presented) -> Message | None:
    """Why a vote on `old` is not a vote on `new`, if it is not."""
    if {part.id for part in old.parts} != {part.id for part in new.parts}:
        return msg("A part was taken out, to be voted on apart.")
    # The first release kept no outlook, so there the lines that change must tell.
    sight = _turns if old.outlook else _lines
    if sight(old) != sight(new):
        return msg("Another decision changed what it replaces, or when it would apply.")
    moved = old.impact and new.impact and _has_moved(old.impact, new.impact)
    if moved or set(old.left_incomplete) != set(new.left_incomplete):
        return msg("Its effect on the funds changed.")
    return None


def _revise(proposal: Proposal, shown: dict[str, Any]) -> None:
    # Against all that a standing vote may have been cast on, so that small drifts cannot add up.
    versions, new = record.versions_of(proposal), record.unpack_policy(shown)
    causes = (difference(one.presented, new) for one in reversed(versions) if one.stands)
    cause = next(filter(None, causes), None)
    voters = list(proposal.standing_votes().values_list("member", flat=True))
    revision = Revision.objects.create(
        proposal=proposal,
        number=len(versions),
        shown=shown,
        cause=cause.to_json() if cause else None,
        at=timezone.now(),
    )
    if cause:
        mail.notify(
            User.objects.filter(pk__in=voters, is_active=True).order_by("pk"),
            msg("The figures changed, so vote again: %(title)s", title=proposal.title),
            "proposals/call_to_vote.txt",
            {"proposal": proposal, "presented": new, "cause": cause},
            meeting=proposal.meeting,
        )
    seal = seals.of_revision(revision)
    audit.record(seals.REVISED, actor=User.objects.system(), subject=proposal, **seal)


def _decisions(policy: Policy) -> str:
    approved = Policy.objects.filter(status=PolicyStatus.APPROVED).count()
    # A ratification is compared with a refusal, which would start today.
    today = timezone.localdate() if policy.ratifies_id else None
    return audit.digest([approved, first_day_of(policy), today, policy.parts.count()])


def _turns(presented: Presented) -> list[Any]:
    """Less the days on which they start, which move as each day is published."""
    return [
        (course.id, period.last, period.before, period.after)
        for course in presented.outlook
        for period in course.periods
        if period.changes
    ]


def _lines(presented: Presented) -> list[Any]:
    return [(line.before, line.after) for line in presented.changes if line.differs]


def _has_moved(old: Impact, new: Impact) -> bool:
    before, after = ({fund.id: fund for fund in impact.funds} for impact in (old, new))
    for pk, fund in (before | after).items():
        was, now = ((one[pk].change or ZERO) if pk in one else ZERO for one in (before, after))
        allowed = max(abs(was) * SHARE_OF_EFFECT, abs(fund.before or ZERO) * SHARE_OF_NET_ASSETS)
        if abs(now - was) > allowed:
            return True
    return False
