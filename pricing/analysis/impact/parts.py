"""The parts of a policy as its readers see them."""

from decimal import Decimal
from typing import NamedTuple

from mam.core.messages import Message
from pricing.analysis.impact.effects import Impact
from pricing.models import Policy
from pricing.policies.content import Content
from pricing.policies.selectors import Change, changes_of, replaced_by


class PartShown(NamedTuple):
    id: int
    name: Message
    # None where nothing was in force.
    before: Content | None
    # None where the part ends a policy.
    after: Content | None
    changes: list[Change]
    # In reais, over the assets that it prices or priced. None without a preview.
    effect: Decimal | None


def parts_shown(whole: Policy, impact: Impact | None = None) -> list[PartShown]:
    """The largest effect first."""
    shown = []
    for part in whole.parts.order_by("pk"):
        replaced = replaced_by(part)
        before, after = replaced and replaced.content, None if part.lifts_id else part.content
        effect = impact.parts.get(part.pk, Decimal(0)) if impact else None
        shown.append(PartShown(part.pk, part.name, before, after, changes_of(part), effect))
    return sorted(shown, key=lambda part: -abs(part.effect or 0))
