"""The one draft that files of earlier decisions make.

The draft's evidence keeps each file's rows, and its parts are worked out from them. So a later
file's row replaces an earlier one's, and voiding a file brings back what it had replaced.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple, Self

from django.db import transaction
from django.db.models import Max, QuerySet
from django.dispatch import receiver

from mam.core import batches, locks, wording
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.models import Batch, User
from pricing.models import Policy, PolicyStatus
from pricing.policies.content import Content, all_kinds
from pricing.policies.kinds.earlier_decisions import EarlierDecisions
from pricing.policies.origins import ORIGIN, Origin, taken_over
from pricing.policies.parts import Part
from pricing.policies.published_days import first_open_day
from pricing.policies.services import policy_draft, policy_withdraw
from pricing.policies.timeline import Subject

BATCH_KIND = "decisoes"
LOCK = f"batch:{BATCH_KIND}"


class Earlier(NamedTuple):
    """One row of a file."""

    content: Content
    origin: Origin
    until: date | None
    reason: str
    batch: int

    @property
    def subject(self) -> Subject:
        return self.content.kind, self.content.key()

    def repeats(self, other: "Earlier") -> bool:
        return self._replace(batch=0) == other._replace(batch=0)

    def as_part(self) -> Part:
        # In Portuguese, because the ata prints it.
        with wording.portuguese():
            cited = wording.say(self.origin.in_words())
        return Part(self.content, {ORIGIN: self.to_json()}, self.reason or cited, self.until)

    def to_json(self) -> dict[str, Any]:
        return {
            "kind": self.content.kind,
            "data": self.content.model_dump(mode="json"),
            "ata": str(self.origin.ata),
            "day": self.origin.day.isoformat(),
            "until": self.until and self.until.isoformat(),
            "reason": self.reason,
            "batch": self.batch,
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        content = all_kinds()[data["kind"]].model_validate(data["data"])
        until = date.fromisoformat(data["until"]) if data["until"] else None
        return cls(content, Origin.from_json(data), until, data["reason"], data["batch"])


def adoptions() -> QuerySet[Policy]:
    """Less the withdrawn and the rejected."""
    wholes = Policy.objects.filter(kind=EarlierDecisions.kind, lifts=None)
    return wholes.exclude(status=PolicyStatus.CLOSED).order_by("pk")


def open_draft() -> Policy | None:
    return adoptions().filter(status=PolicyStatus.DRAFT).last()


def rows_of(whole: Policy | None) -> list[Earlier]:
    """Of all its files, in the order in which they came."""
    return [Earlier.from_json(row) for row in whole.evidence["rows"]] if whole else []


def standing(rows: Iterable[Earlier]) -> dict[Subject, Earlier]:
    """Of each subject, the row of the latest file."""
    return {row.subject: row for row in rows}


def elsewhere(draft: Policy | None) -> dict[Subject, tuple[Policy, Earlier]]:
    """Of each subject, the last decision taken over outside this draft."""
    others = taken_over().exclude(whole=draft) if draft else taken_over()
    found = ((one, Earlier.from_json(one.evidence[ORIGIN])) for one in others.order_by("pk"))
    return {row.subject: (policy, row) for policy, row in found}


def first_day_for(rows: Iterable[Earlier]) -> date:
    """The first open day on which all had been decided, and on which each is the latest version."""
    rows = list(rows)
    approved = Policy.objects.filter(status=PolicyStatus.APPROVED).values_list("kind", "key")
    latest = {(kind, key): day for kind, key, day in approved.annotate(Max("effective_from"))}
    days = (max(row.origin.day, latest.get(row.subject, date.min)) for row in rows)
    return first_open_day(max(days))


@transaction.atomic
def adoption_save(
    *,
    actor: User,
    draft: Policy | None,
    rows: Sequence[Earlier],
    effective_from: date | None = None,
    reason: str = "",
) -> Policy | None:
    """Draft these rows, less those that have expired. With none left, the draft is withdrawn.

    A first day that a person gives is kept when other files come.
    """
    locks.hold(LOCK)
    wanted = _not_adopted(standing(rows), elsewhere(draft))
    chosen = effective_from.isoformat() if effective_from else draft and draft.evidence["chosen"]
    first = first_day_for(wanted) if wanted else date.max
    if effective_from and effective_from < first:
        raise Refused(msg("These decisions can be adopted only from %(day)s on.", day=first))
    first = max(first, date.fromisoformat(chosen)) if chosen else first
    parts = [row.as_part() for row in wanted if not (row.until and row.until < first)]
    with wording.portuguese():
        usual = wording.say(msg("Decisions that were in force before MaM, as their atas record."))
        emptied = wording.say(msg("No decision is left in it."))
    if not (parts or effective_from):
        if draft:
            policy_withdraw(actor=actor, policy=draft, reason=emptied)
        return None
    return policy_draft(
        actor=actor,
        content=EarlierDecisions(),
        reason=reason or (draft.reason if draft else usual),
        effective_from=first,
        evidence={"rows": [row.to_json() for row in rows], "chosen": chosen},
        draft=draft,
        parts=parts,
    )


def _not_adopted(
    rows: Mapping[Subject, Earlier], others: Mapping[Subject, tuple[Policy, Earlier]]
) -> list[Earlier]:
    """A part that was taken out for a vote of its own does not come back."""
    return [row for key, row in rows.items() if not (key in others and row.repeats(others[key][1]))]


def still_stands(batch: Batch) -> bool:
    """Whether the file's rows are in a draft, a proposal or a decision, and none was replaced."""
    for whole in adoptions().reverse():
        rows = rows_of(whole)
        if own := [row for row in rows if row.batch == batch.pk]:
            latest = standing(rows)
            return all(row.repeats(latest[row.subject]) for row in own)
    return False


def obstacle_to_voiding(batch: Batch) -> Policy | None:
    """What the committee has, or approved, with a row of this file."""
    cited = taken_over().filter(evidence__origin__batch=batch.pk)
    first = cited.exclude(status=PolicyStatus.DRAFT).order_by("pk").first()
    return first and (first.whole or first)


@receiver(batches.voided)
def _take_back(batch: Batch, actor: User, reason: str, **_: Any) -> None:
    if batch.kind != BATCH_KIND:
        return
    if decided := obstacle_to_voiding(batch):
        raise Refused(
            msg(
                "Its rows went to the committee in “%(policy)s”, so voiding it would undo nothing. "
                "Withdraw that proposal first or, if it was approved, send the corrected rows or "
                "propose to end those decisions.",
                policy=decided.name,
            )
        )
    for apart in taken_over().filter(evidence__origin__batch=batch.pk, whole=None):
        policy_withdraw(actor=actor, policy=apart, reason=reason)
    for draft in adoptions().filter(status=PolicyStatus.DRAFT):
        rows = rows_of(draft)
        if (left := [row for row in rows if row.batch != batch.pk]) != rows:
            adoption_save(actor=actor, draft=draft, rows=left)
