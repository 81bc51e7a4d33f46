"""The matrix as it stands: what is in force, and what the open draft does to it."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple, Self

from django.db.models import Max, QuerySet
from django.utils import timezone

from mam.core.messages import Message
from mam.core.models import User
from mam.core.visibility import visible
from pricing.market.credit.curves import is_usable
from pricing.models import Policy, PolicyStatus
from pricing.policies import matrix
from pricing.policies.kinds.issuer_spread import IssuerSpread
from pricing.policies.kinds.ratings import Buckets
from pricing.policies.kinds.spread_review import SpreadReview
from pricing.policies.matrix import ROW_KINDS, Figures, Spread
from pricing.policies.origins import with_origins
from pricing.policies.published_days import first_open_day
from pricing.policies.reviews import spread_reviews_due
from pricing.policies.selectors import in_force
from pricing.policies.timeline import ids_in_force

NOT_REVIEWED, KEEP, CHANGE, END = "", "keep", "change", "end"
OPEN = (PolicyStatus.DRAFT, PolicyStatus.SUBMITTED)


class Edit(NamedTuple):
    """What a review does to a row. Only a change has figures."""

    action: str = NOT_REVIEWED
    figures: Figures | None = None

    def against(self, current: Figures | None) -> "Edit":
        """A change to what is in force already is none, and nothing can be kept or ended."""
        if self.action == CHANGE:
            return Edit(KEEP) if self.figures == current else self
        return self if current else Edit()

    def to_json(self) -> list[Any]:
        return [self.action, self.figures.to_json() if self.figures else None]

    @classmethod
    def from_json(cls, data: list[Any]) -> Self:
        return cls(data[0], Figures.from_json(data[1]) if data[1] else None)


# A row's subject, and what to do to it.
Change = tuple[Spread, Edit]


@dataclass(frozen=True)
class Row:
    subject: Spread
    name: Message
    # Where it comes in the matrix.
    place: tuple[Any, ...]
    policy: Policy | None
    edit: Edit
    # Its bucket has left the classification, so it prices nothing.
    is_gone: bool

    @property
    def key(self) -> str:
        return self.subject.key()

    @property
    def section(self) -> str:
        return matrix.section_of(self.subject)

    @cached_property
    def current(self) -> Figures | None:
        return Figures.of(self.policy.content) if self.policy else None

    @property
    def proposed(self) -> Figures | None:
        """What it will say if the draft passes."""
        return None if self.edit.action == END else self.edit.figures or self.current


def reviews() -> QuerySet[Policy]:
    return Policy.objects.filter(kind=SpreadReview.kind, lifts=None).order_by("pk")


def open_draft() -> Policy | None:
    """The review that everyone edits."""
    return reviews().filter(status=PolicyStatus.DRAFT).last()


def after_approved_reviews(day: date, viewer: User | None = None) -> date:
    """`day`, or the first day of an approved review that starts later."""
    approved = visible(viewer, reviews()).filter(status=PolicyStatus.APPROVED)
    return max(day, approved.aggregate(last=Max("effective_from"))["last"] or day)


@dataclass(frozen=True)
class Matrix:
    """On `day`, which is the draft's first. The number of queries is the same for any size."""

    draft: Policy | None
    day: date
    # As an auditor reads it: with no draft, and with no evidence from after `day`.
    is_past: bool = False

    @classmethod
    def of(cls, draft: Policy | None, day: date | None = None) -> Self:
        """By default, a new review starts as soon as it can."""
        day = day or (draft.effective_from if draft else None)
        return cls(draft, day or first_open_day(after_approved_reviews(timezone.localdate())))

    @cached_property
    def buckets(self) -> Buckets:
        policy = in_force(Buckets, self.day).get("")
        return policy.content if policy else Buckets()

    @cached_property
    def policies(self) -> dict[str, Policy]:
        ids = ids_in_force(self.day, Policy.objects.filter(kind__in=ROW_KINDS))
        return {p.key: p for p in with_origins(Policy.objects.filter(pk__in=ids))}

    @cached_property
    def parts(self) -> dict[str, Policy]:
        parts = self.draft.parts.defer("evidence") if self.draft else ()
        return {part.key: part for part in parts}

    @cached_property
    def rows(self) -> dict[str, Row]:
        """Those in force or drafted, by key and in order."""
        found = self.rows_for(policy.content for policy in (self.parts | self.policies).values())
        return {row.key: row for row in found}

    @cached_property
    def due(self) -> dict[str, date]:
        """When each row's review falls due."""
        usable = (row.policy for row in self.rows.values() if row.policy and not row.is_gone)
        return {policy.key: due for policy, due in spread_reviews_due(usable, self.day)}

    @cached_property
    def elsewhere(self) -> dict[str, Policy]:
        """By key, the other drafts and proposals that would change a row."""
        if self.is_past:
            return {}
        others = Policy.objects.filter(kind__in=ROW_KINDS, status__in=OPEN).defer("evidence")
        others = others.exclude(whole=self.draft) if self.draft else others
        return {policy.key: policy for policy in others.order_by("pk")}

    def rows_for(self, spreads: Iterable[Spread]) -> list[Row]:
        """The rows with these subjects, in order, whether or not the matrix has them yet."""
        subjects = {spread.key(): matrix.subject_of(spread) for spread in spreads}
        issuers = matrix.issuers_of(subjects.values())
        kept = set(self.draft.content.kept if self.draft else ())
        rows = []
        for key, subject in subjects.items():
            policy, part = self.policies.get(key), self.parts.get(key)
            edit = Edit(KEEP) if policy and policy.pk in kept else Edit()
            if part:
                edit = Edit(END) if part.lifts_id else Edit(CHANGE, Figures.of(part.content))
            is_gone = not (isinstance(subject, IssuerSpread) or is_usable(subject, self.buckets))
            place = matrix.place_of(subject, issuers, self.buckets)
            rows.append(
                Row(subject, matrix.name_of(subject, issuers), place, policy, edit, is_gone)
            )
        return sorted(rows, key=lambda row: row.place)
