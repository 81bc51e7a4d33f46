"""Drafting policies, and the one way that a draft comes into force."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from django.db import transaction
from django.utils import timezone

from instruments.debtors import masked
from instruments.merges import Merges
from instruments.models import Asset, Issuer
from mam.core import audit, locks
from mam.core.errors import Refused, require_reason
from mam.core.fields import search_text
from mam.core.messages import Message, msg, noop
from mam.core.models import User
from mam.core.roles import ANALYSTS, MEMBERS, STAFF, Roles, require
from pricing.models import Policy, PolicyStatus
from pricing.policies.content import Content
from pricing.policies.parts import TAKEN_OUT, Part, digest_of_parts
from pricing.policies.published_days import first_day_of
from pricing.policies.timeline import can_be_ended, ids_in_force, versions_beside

DRAFTED = audit.Action("pricing.policy.drafted", noop("Policy drafted"))
EDITED = audit.Action("pricing.policy.edited", noop("Draft policy edited"))
MOVED = audit.Action("pricing.policy.moved", noop("Policy changed status"))
APPROVED = audit.Action("pricing.policy.approved", noop("Policy put in force"))

DRAFTERS = ANALYSTS | MEMBERS
_OPEN = (PolicyStatus.DRAFT, PolicyStatus.SUBMITTED)


@transaction.atomic
def policy_draft(
    *,
    actor: User,
    content: Content,
    reason: str,
    effective_from: date,
    expires_on: date | None = None,
    evidence: dict[str, Any] | None = None,
    draft: Policy | None = None,
    roles: Roles = DRAFTERS,
    parts: Sequence[Part] = (),
    ratifies: Policy | None = None,
) -> Policy:
    """Save a new draft, or rewrite `draft`. A kind that has parts is given all of them."""
    require(actor, roles)
    check_draft(content, reason, effective_from, expires_on)
    if parts and not content.has_parts:
        raise ValueError("Only a `Whole` has parts.")
    if content.needs_parts and not parts:
        raise Refused(msg("The draft holds no decision yet."))
    policy = _locked(draft, PolicyStatus.DRAFT) if draft else Policy(author=actor)
    policy.reason, policy.effective_from, policy.expires_on = reason, effective_from, expires_on
    _fill(policy, Part(content, ratifies=ratifies))
    if evidence is not None:
        policy.evidence = evidence
    return _save_draft(policy, actor, EDITED if draft else DRAFTED, parts)


@transaction.atomic
def policy_draft_end(*, actor: User, policy: Policy, reason: str, effective_from: date) -> Policy:
    """Draft the end of an approved policy, which no longer applies from `effective_from`."""
    require(actor, DRAFTERS)
    require_reason(reason)
    first = max(effective_from, policy.effective_from)
    ending = Policy(reason=reason, effective_from=first, author=actor)
    _fill(ending, Part.ending(policy))
    parts = [Part.ending(one) for one in policy.parts.order_by("pk") if can_be_ended(one, first)]
    if policy.has_parts and not parts:
        raise Refused(msg("None of its parts is in force on %(day)s.", day=first))
    return _save_draft(ending, actor, DRAFTED, parts)


@transaction.atomic
def policy_withdraw(*, actor: User, policy: Policy, reason: str) -> Policy:
    require(actor, DRAFTERS)
    return _move(_locked(policy, PolicyStatus.DRAFT), PolicyStatus.CLOSED, actor, reason)


@transaction.atomic
def policy_move(*, actor: User, policy: Policy, status: PolicyStatus, reason: str) -> Policy:
    """For the committee: take a draft, which stops its editing, then hand it back or reject it."""
    require(actor, STAFF)
    if status == PolicyStatus.APPROVED:
        raise ValueError("Only policy_put_in_force approves.")
    start = PolicyStatus.DRAFT if status == PolicyStatus.SUBMITTED else PolicyStatus.SUBMITTED
    return _move(_locked(policy, start), status, actor, reason)


@transaction.atomic
def policy_take_out(*, actor: User, whole: Policy, part: Policy, reason: str = "") -> Policy:
    """The part becomes a policy of its own, in the same status."""
    require(actor, DRAFTERS)
    whole = _locked(whole, *_OPEN)
    if (own := whole.parts.filter(pk=part.pk).first()) is None:
        raise Refused(msg("%(policy)s is not a part of this draft.", policy=part.name))
    own.whole = None
    audit.save_version(own, actor=actor, reason=reason)
    audit.record(
        TAKEN_OUT, actor=actor, subject=whole, reason=reason, policy=own.title, key=own.key
    )
    return own


@transaction.atomic
def policy_put_in_force(
    *,
    actor: User,
    policy: Policy,
    decision: str,
    decision_url: str = "",
    effective_from: date | None = None,
    provisional_until: date | None = None,
) -> Policy:
    """Approve a draft. Only the committee calls this: it has no route and no command."""
    require(actor, STAFF)
    if not decision.strip():
        raise Refused(msg("Name the decision that approves the policy."))
    locks.hold("policies")
    policy = _locked(policy, *_OPEN)
    policy.effective_from = effective_from or policy.effective_from
    # Publishing takes the same lock, so the answer holds until this commits.
    if (first := first_day_of(policy)) != policy.effective_from:
        raise Refused(
            msg("A policy cannot reach a published day. The first open day is %(day)s.", day=first)
        )
    now = timezone.now()
    for one in (*policy.parts.order_by("pk"), policy):
        one.effective_from = first
        if provisional_until:
            one.provisional = True
            one.expires_on = min(provisional_until, one.expires_on or provisional_until)
        if one.whole_id and one.expired_by(first):
            _move(one, PolicyStatus.CLOSED, actor, decision)
            continue
        if one.expired_by(first):
            raise Refused(msg("The policy would expire before its first day."))
        one.status, one.approved_at = PolicyStatus.APPROVED, now
        one.decision_label, one.decision_url = decision, decision_url
        audit.save_version(one, actor=actor, reason=decision)
        audit.record(APPROVED, actor=actor, subject=one, reason=one.reason, **seal(one))
    return policy


def seal(policy: Policy) -> dict[str, Any]:
    """What the audit log keeps about an approved policy."""
    covered = [policy.key, policy.title, policy.data, policy.evidence, policy.reason]
    covered += [policy.lifts_id, policy.provisional, policy.approved_at, policy.decision_url]
    if policy.whole_id or policy.ratifies_id:
        covered += [policy.whole_id, policy.ratifies_id]
    return {
        "kind": policy.kind,
        "effective_from": policy.effective_from,
        "expires_on": policy.expires_on,
        "decision": policy.decision_label,
        "digest": audit.digest([*covered, policy.author_id]),
    }


def check_draft(content: Content, reason: str, first: date, last: date | None) -> None:
    """Raise `Refused` if it may not be drafted."""
    require_reason(reason)
    if content.needs_expiry and last is None:
        raise Refused(msg("This kind of policy needs a last day in force."))
    if last and last < first:
        raise Refused(msg("The policy would expire before its first day."))
    for name, spec in content.entries().items():
        value, label = getattr(content, name), Message(spec.label)
        if value in (None, ""):
            continue
        if spec.limits and not spec.limits[0] <= value <= spec.limits[1]:
            low, high = spec.limits
            raise Refused(
                msg("%(name)s must be from %(low)s to %(high)s.", name=label, low=low, high=high)
            )
        if spec.asset and not Asset.objects.filter(code=value).exists():
            raise Refused(msg("No asset has the code %(code)s.", code=value))
        values, options = value if isinstance(value, tuple) else (value,), spec.options()
        if options is not None and not options.keys() >= set(values):
            raise Refused(msg("%(name)s has a value that is not among its choices.", name=label))
    merges, issuer = Merges.of(), getattr(content, "issuer", None)
    for asset in Asset.objects.filter(code__in=merges.codes.keys() & content.codes_named()):
        merges.require_unmerged(asset)
    if issuer in merges.issuers:
        merges.require_unmerged(Issuer.objects.get(pk=issuer))
    content.check()


def _fill(policy: Policy, part: Part) -> None:
    content, ended = part.content, part.ends
    policy.kind, policy.lifts, policy.ratifies = content.kind, ended, part.ratifies
    if ended is None:
        policy.key, policy.data = content.key(), content.model_dump(mode="json")
        policy.title = content.title().to_json()
        return
    if ended.status != PolicyStatus.APPROVED or ended.lifts_id:
        raise Refused(msg("Only an approved policy can be ended."))
    if not (ended.has_parts or can_be_ended(ended, policy.effective_from)):
        raise Refused(_nothing_to_end(ended, policy.effective_from))
    policy.key, policy.data = ended.key, ended.data
    policy.title = msg("End of: %(policy)s", policy=ended.name).to_json()


def _nothing_to_end(ended: Policy, day: date) -> Message:
    versions = versions_beside(ended)
    if current := versions.filter(pk__in=ids_in_force(day, versions)).first():
        return msg(
            "This version is not in force on %(day)s. To end the one that is, open policy "
            "%(number)s (%(decision)s).",
            day=day,
            number=str(current.pk),
            decision=current.decision_label,
        )
    return msg("This version is not in force on %(day)s, so there is nothing to end.", day=day)


def _save_parts(whole: Policy, parts: Sequence[Part], actor: User) -> None:
    """A part keeps its row while the draft is rewritten, so its history and its address last."""
    left = {(row.kind, row.key): row for row in whole.parts.all()}
    seen = set()
    for part in parts:
        if part.subject in seen or part.content.has_parts:
            name = part.content.title()
            raise Refused(msg("%(policy)s cannot be a part of this draft twice.", policy=name))
        seen.add(part.subject)
        row = left.pop(part.subject, None) or Policy(author=actor, whole=whole)
        row.reason, row.effective_from = part.reason or whole.reason, whole.effective_from
        row.expires_on = None if part.ends else part.expires_on or whole.expires_on
        row.evidence = part.evidence or {}
        try:
            if (last := whole.expires_on) and row.expires_on and row.expires_on > last:
                raise Refused(msg("Its own last day is later than %(day)s.", day=last))
            if not part.ends:
                check_draft(part.content, row.reason, row.effective_from, row.expires_on)
            _fill(row, part)
        except Refused as refusal:
            name, cause = part.content.title(), refusal.message
            raise Refused(msg("%(policy)s: %(cause)s", policy=name, cause=cause)) from refusal
        _save_row(row, actor)
    for row in left.values():
        row.delete()


def _save_row(policy: Policy, actor: User) -> None:
    # A search for more and more of its digits would give a CPF away.
    policy.search = search_text(policy, policy.name, masked(policy.key), policy.reason)
    audit.save_version(policy, actor=actor, reason=policy.reason)


def _save_draft(
    policy: Policy, actor: User, action: audit.Action, parts: Sequence[Part] = ()
) -> Policy:
    _save_row(policy, actor)
    if policy.has_parts:
        _save_parts(policy, parts, actor)
    audit.record(
        action,
        actor=actor,
        subject=policy,
        reason=policy.reason,
        kind=policy.kind,
        effective_from=policy.effective_from,
        digest=audit.digest([policy.data, digest_of_parts(policy)] if parts else policy.data),
    )
    return policy


def _move(policy: Policy, status: PolicyStatus, actor: User, reason: str) -> Policy:
    for one in (policy, *policy.parts.all()):
        one.status = status
        audit.save_version(one, actor=actor, reason=reason)
    audit.record(MOVED, actor=actor, subject=policy, reason=reason, status=status.value)
    return policy


def _locked(policy: Policy, *allowed: PolicyStatus) -> Policy:
    fresh = Policy.objects.select_for_update(no_key=True).get(pk=policy.pk)
    if fresh.status not in allowed:
        raise Refused(msg("%(policy)s is no longer an open draft.", policy=fresh.name))
    if fresh.whole:
        raise Refused(
            msg(
                "%(policy)s is a part of “%(whole)s”, and changes only with it.",
                policy=fresh.name,
                whole=fresh.whole.name,
            )
        )
    return fresh
