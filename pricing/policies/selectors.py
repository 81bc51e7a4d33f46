"""Which policies are in force, and how one differs from the version before it."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple, Self

from django.utils.translation import gettext

from mam.core.messages import Message, noop
from pricing.models import Policy
from pricing.policies.content import Content, Fact
from pricing.policies.default_style import default_methodology
from pricing.policies.kinds.methodology import Methodology
from pricing.policies.origins import ORIGINAL_ATA, origin_of
from pricing.policies.outlook import outlook_of
from pricing.policies.timeline import Fate, ids_in_force

_TONES = {"draft": "warn", "submitted": "info", "approved": "good"}
_FATES: dict[Fate | None, tuple[str, str]] = {
    Fate.IN_FORCE: (noop("In force"), "good"),
    Fate.SUSPENDED: (noop("Under an urgent measure"), "warn"),
    Fate.EXPIRED: (noop("Expired"), "neutral"),
    Fate.SUPERSEDED: (noop("Superseded"), "neutral"),
    Fate.RATIFIED: (noop("Ratified"), "neutral"),
    Fate.ENDED: (noop("Ended by the committee"), "neutral"),
}


def in_force(kind: type[Content], day: date) -> dict[str, Policy]:
    """The policies of one kind that are in force on `day`, by key."""
    ids = ids_in_force(day, Policy.objects.filter(kind=kind.kind))
    return {policy.key: policy for policy in Policy.objects.filter(pk__in=ids).order_by("key")}


def methodology_on(day: date) -> Methodology:
    policy = in_force(Methodology, day).get("")
    return Methodology.model_validate(policy.data) if policy else default_methodology(day)


def replaced_by(policy: Policy) -> Policy | None:
    """The version that would apply without it, on the first day on which it makes a difference."""
    if policy.has_parts:
        return None
    (course,) = outlook_of(policy)
    if course.turn is None and policy.ratifies:
        return replaced_by(policy.ratifies)
    before = course.turn and course.turn.before
    return Policy.objects.get(pk=before.id) if before else None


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
    return [] if policy.has_parts else changes_from(replaced_by(policy), policy)


def changes_from(replaced: Policy | None, policy: Policy) -> list[Change]:
    earlier = replaced.content if replaced else None
    if earlier is None and policy.kind == Methodology.kind:
        earlier = default_methodology(policy.effective_from)
    later = None if policy.lifts_id else policy.content
    old, new = _lines(earlier, later), _lines(later, earlier)
    if origin := origin_of(policy):
        new[ORIGINAL_ATA] = Fact(Message(ORIGINAL_ATA), origin.in_words())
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


def policy_badge(policy: Policy, fates: Mapping[int, Fate]) -> tuple[str, str]:
    """Its state in words, given `fates_on` some day."""
    if fate := _FATES.get(fates.get(policy.pk)):
        return gettext(fate[0]), fate[1]
    return policy.get_status_display(), _TONES.get(policy.status, "neutral")
