"""Which policies are in force, and how one differs from the version before it."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple, Self

from django.db.models import QuerySet
from django.utils.translation import gettext

from mam.core.messages import Message
from pricing.models import Policy, PolicyStatus
from pricing.policies.content import Content, Fact
from pricing.policies.kinds.methodology import Methodology, house_style


def ids_in_force(day: date, policies: QuerySet[Policy] | None = None) -> list[int]:
    """The ids of the policies in force on `day`: at most one for each kind and key."""
    approved = (Policy.objects.all() if policies is None else policies).filter(
        status=PolicyStatus.APPROVED, effective_from__lte=day
    )
    rows = approved.order_by("effective_from", "approved_at", "pk").values_list(
        "pk", "kind", "key", "lifts", "provisional", "expires_on"
    )
    stacks: dict[tuple[str, str], list[int]] = defaultdict(list)
    expired = set()
    for pk, kind, key, lifts, provisional, expires_on in rows:
        stack = stacks[kind, key]
        if lifts:
            stack[:] = [other for other in stack if other != lifts]
        elif provisional:
            stack.append(pk)
        else:
            stack[:] = [pk]
        if expires_on and expires_on < day:
            expired.add(pk)
    alive = ([pk for pk in stack if pk not in expired] for stack in stacks.values())
    return sorted(ids[-1] for ids in alive if ids)


def in_force(kind: type[Content], day: date) -> dict[str, Policy]:
    """The policies of one kind that are in force on `day`, by key."""
    ids = ids_in_force(day, Policy.objects.filter(kind=kind.kind))
    return {policy.key: policy for policy in Policy.objects.filter(pk__in=ids).order_by("key")}


def methodology_on(day: date) -> Methodology:
    policy = in_force(Methodology, day).get("")
    return Methodology.model_validate(policy.data) if policy else house_style("pmr")


def replaced_by(policy: Policy) -> Policy | None:
    """The version that applies on the policy's first day without it."""
    earlier = Policy.objects.filter(kind=policy.kind, key=policy.key).exclude(pk=policy.pk)
    if policy.approved_at:
        earlier = earlier.filter(approved_at__lte=policy.approved_at)
    return Policy.objects.filter(pk__in=ids_in_force(policy.effective_from, earlier)).first()


class Change(NamedTuple):
    label: Message
    before: Any
    after: Any
    # Only at a term of a curve that replaces another.
    basis_points: Decimal | None = None

    @property
    def differs(self) -> bool:
        return bool(self.before != self.after)


def changes_of(policy: Policy) -> list[Change]:
    """Every line of the policy, beside the same line of the version that it replaces."""
    replaced = replaced_by(policy)
    earlier = replaced.content if replaced else None
    if earlier is None and policy.kind == Methodology.kind:
        earlier = house_style("pmr")
    later = None if policy.lifts_id else policy.content
    old, new = _lines(earlier, later), _lines(later, earlier)
    return [_change(fact, old.get(text), new.get(text)) for text, fact in (new | old).items()]


def _lines(content: Content | None, other: Content | None) -> dict[str, Fact]:
    if content is None:
        return {}
    facts = content.facts_beside(other) if other else content.facts()
    return {str(fact.label): fact for fact in facts}


def _change(line: Fact, old: Fact | None, new: Fact | None) -> Change:
    blank = Fact(line.label, None)
    old, new = old or blank, new or blank
    moved = None if old.spread is None or new.spread is None else (new.spread - old.spread) * 100
    return Change(line.label, old.value, new.value, moved)


class Comparison(NamedTuple):
    """A policy's lines as pages and atas lay them out."""

    changed: list[Change]
    terms: list[Change]
    same: list[Change]

    @classmethod
    def of(cls, changes: list[Change]) -> Self:
        plain = [one for one in changes if one.basis_points is None]
        return cls(
            [one for one in plain if one.differs],
            [one for one in changes if one.basis_points is not None],
            [one for one in plain if not one.differs],
        )

    @property
    def is_interpolated(self) -> bool:
        return any(isinstance(v, Message) for one in self.terms for v in (one.before, one.after))


def badge_of(policy: Policy, day: date, current: set[int]) -> tuple[str, str]:
    """Its state in words, given the ids in force on `day`."""
    if policy.status != PolicyStatus.APPROVED:
        tones = {PolicyStatus.DRAFT.value: "warn", PolicyStatus.SUBMITTED.value: "info"}
        return policy.get_status_display(), tones.get(policy.status, "neutral")
    if policy.pk in current:
        return gettext("In force"), "good"
    if policy.effective_from > day or policy.lifts_id:
        return policy.get_status_display(), "good"
    return gettext("Expired") if policy.expired_by(day) else gettext("Superseded"), "neutral"
