"""The parts of a policy that joins many. Nothing here writes."""

from datetime import date
from typing import Any, NamedTuple, Self

from mam.core import audit
from mam.core.messages import noop
from mam.core.models import AuditEvent
from pricing.models import Policy
from pricing.policies.content import Content


class Part(NamedTuple):
    """One decision to draft within a whole, whose reason and last day it takes by default."""

    content: Content
    evidence: dict[str, Any] | None = None
    reason: str = ""
    expires_on: date | None = None
    ends: Policy | None = None
    ratifies: Policy | None = None

    @classmethod
    def ending(cls, policy: Policy, reason: str = "") -> Self:
        return cls(policy.content, reason=reason, ends=policy)

    @classmethod
    def like(cls, row: Policy) -> Self:
        return cls(row.content, row.evidence, row.reason, row.expires_on, row.lifts)

    @property
    def subject(self) -> tuple[str, str]:
        return self.content.kind, self.ends.key if self.ends else self.content.key()


def parts_of(whole: Policy) -> list[Part]:
    """Its parts, to draft again with some of them changed."""
    return [Part.like(row) for row in whole.parts.select_related("lifts").order_by("pk")]


def digest_of_parts(whole: Policy) -> str:
    covered = ("kind", "key", "data", "evidence", "lifts", "reason", "effective_from", "expires_on")
    return audit.digest(list(whole.parts.order_by("pk").values_list(*covered)))


TAKEN_OUT = audit.Action("pricing.policy.taken_out", noop("Part taken out of a policy"))


def keys_taken_out(whole: Policy) -> set[str]:
    """Of the parts that left it. They are policies of their own, so only the log still tells."""
    own = AuditEvent.objects.filter(subject_type=Policy._meta.label_lower, subject_id=whole.pk)
    return {event.details.get("key", "") for event in own.filter(action=TAKEN_OUT.code)}
