"""Which policy is in force on each date. Prices, previews, pages, duties and atas all ask here.

The decisions on one subject are taken in the order of their first days, and then of their approval:

- An ordinary version replaces all that came before it, for good.
- An urgent measure stands over what came before it, which applies again once it is gone.
- A ratification takes its measure's place in that order, so it cancels no later decision.
- An end removes one version, with its ratification.

Old runs read their earlier days through `fates`, so a new rule needs a field that old rows lack.
"""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime
from enum import Enum, auto
from typing import NamedTuple, Self

from django.db.models import QuerySet

from pricing.models import Policy, PolicyStatus
from pricing.models.policies import policy_kinds

# A kind and a key.
Subject = tuple[str, str]


class Fate(Enum):
    """What has become of an approved version by some day."""

    TO_COME = auto()
    IN_FORCE = auto()
    # Under an urgent measure, after which it may apply again.
    SUSPENDED = auto()
    EXPIRED = auto()
    SUPERSEDED = auto()
    RATIFIED = auto()
    ENDED = auto()


class Decision(NamedTuple):
    id: int
    first: date
    last: date | None
    lifts: int | None
    provisional: bool
    ratifies: int | None
    # A first day, whether it is yet to be approved, when it was, and an id.
    place: tuple[date, bool, datetime | None, int]

    @classmethod
    def proposed(cls, policy: Policy, first: date, urgent_until: date | None = None) -> Self:
        """As `policy_put_in_force` would store it now."""
        last = min(filter(None, (policy.expires_on, urgent_until)), default=None)
        place: tuple[date, bool, datetime | None, int] = (first, True, None, policy.pk)
        if measure := policy.ratifies:
            place = (measure.effective_from, False, measure.approved_at, measure.pk)
        urgent = urgent_until is not None
        return cls(policy.pk, first, last, policy.lifts_id, urgent, policy.ratifies_id, place)

    @classmethod
    def ending(cls, policy_id: int, first: date) -> Self:
        """An end that nobody has drafted."""
        return cls(0, first, None, policy_id, False, None, (first, True, None, 0))


def decisions_of(policies: QuerySet[Policy]) -> dict[Subject, list[Decision]]:
    """The approved ones. A whole decides nothing but through its parts."""
    wholes = [key for key, kind in policy_kinds().items() if kind.has_parts]
    rows = (
        policies.filter(status=PolicyStatus.APPROVED)
        .exclude(kind__in=wholes)
        .values_list(
            *("kind", "key", "pk", "effective_from", "expires_on", "lifts", "provisional"),
            *("approved_at", "ratifies", "ratifies__effective_from", "ratifies__approved_at"),
        )
    )
    found = defaultdict(list)
    for kind, key, pk, first, last, lifts, urgent, at, measure, since, adopted_at in rows:
        place = (since, False, adopted_at, measure) if measure else (first, False, at, pk)
        found[kind, key].append(Decision(pk, first, last, lifts, urgent, measure, place))
    return found


def fates(decisions: Iterable[Decision], day: date) -> dict[int, Fate]:
    """Of the versions of one subject, by id. At most one is in force."""
    ordered = sorted(decisions, key=lambda one: (one.place, one.id))
    ends = [one for one in ordered if one.lifts and one.first <= day]
    found: dict[int, Fate] = {}
    stack: list[Decision] = []

    def remove(gone: list[Decision], fate: Fate, when: date) -> None:
        for one in gone:
            stack.remove(one)
            ran_out = one.last is not None and one.last < when
            found[one.id] = Fate.EXPIRED if ran_out else fate

    for one in ordered:
        if one.lifts:
            if one.first <= day:
                gone = [other for other in stack if one.lifts in (other.id, other.ratifies)]
                remove(gone, Fate.ENDED, one.first)
        elif one.first > day:
            found[one.id] = Fate.TO_COME
        elif any(end.lifts == one.ratifies and end.first <= one.first for end in ends):
            found[one.id] = Fate.ENDED
        else:
            remove([] if one.provisional else stack[:], Fate.SUPERSEDED, one.first)
            if one.ratifies in found:
                found[one.ratifies] = Fate.RATIFIED
            stack.append(one)
    remove([one for one in stack if one.last and one.last < day], Fate.EXPIRED, day)
    found |= {one.id: Fate.SUSPENDED for one in stack}
    return found | {one.id: Fate.IN_FORCE for one in stack[-1:]}


def version_on(decisions: Iterable[Decision], day: date) -> int | None:
    """The id of the version in force."""
    return next((pk for pk, fate in fates(decisions, day).items() if fate is Fate.IN_FORCE), None)


def fates_on(day: date, policies: QuerySet[Policy] | None = None) -> dict[int, Fate]:
    subjects = decisions_of(Policy.objects.all() if policies is None else policies)
    return {pk: fate for one in subjects.values() for pk, fate in fates(one, day).items()}


def ids_in_force(day: date, policies: QuerySet[Policy] | None = None) -> list[int]:
    """The ids of the policies in force on `day`: at most one for each kind and key."""
    return sorted(pk for pk, fate in fates_on(day, policies).items() if fate is Fate.IN_FORCE)


def versions_beside(policy: Policy) -> QuerySet[Policy]:
    """All on its subject, and itself."""
    return Policy.objects.filter(kind=policy.kind, key=policy.key)


def others_before(policy: Policy, policies: QuerySet[Policy]) -> QuerySet[Policy]:
    """Those that were approved before it was, or by now if it was not."""
    others = policies.exclude(pk=policy.pk).exclude(whole=policy.pk)
    return others.filter(approved_at__lte=policy.approved_at) if policy.approved_at else others


def can_be_ended(policy: Policy, day: date) -> bool:
    """Whether on `day` it, or its ratification, applies or waits under an urgent measure."""
    found = fates_on(day, versions_beside(policy))
    own = (policy.pk, *policy.ratifications.values_list("pk", flat=True))
    return any(found.get(pk) in (Fate.IN_FORCE, Fate.SUSPENDED) for pk in own)
