"""The parts of a policy as its readers see them."""

from decimal import Decimal
from typing import Any, NamedTuple

from mam.core.messages import Message
from pricing.analysis.idle_decisions import why_idle
from pricing.analysis.impact.effects import Impact
from pricing.models import Policy
from pricing.policies.content import Content
from pricing.policies.kinds.bundle import Whole
from pricing.policies.kinds.earlier_decisions import EarlierDecisions
from pricing.policies.kinds.spread_review import SpreadReview
from pricing.policies.matrix_record import lines_of
from pricing.policies.origins import ORIGIN
from pricing.policies.outlook import outlook_of
from pricing.policies.selectors import Change, Comparison, changes_from

_CITED = ("ata", "day", "until", "reason")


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

    @property
    def comparison(self) -> Comparison:
        return Comparison.of(self.changes)


def parts_shown(whole: Policy, impact: Impact | None = None) -> list[PartShown]:
    """The largest effect first."""
    turns = {course.id: course.turn for course in outlook_of(whole)}
    replaces = {pk: turn.before.id for pk, turn in turns.items() if turn and turn.before}
    earlier = Policy.objects.defer("evidence").in_bulk(replaces.values())
    shown = []
    for part in whole.pieces():
        replaced = earlier.get(replaces.get(part.pk))
        before = replaced.content if replaced else None
        after = None if part.lifts_id else part.content
        effect = impact.parts.get(part.pk, Decimal(0)) if impact else None
        changes = changes_from(replaced, part)
        shown.append(PartShown(part.pk, part.name, before, after, changes, effect))
    return sorted(shown, key=lambda part: -abs(part.effect or Decimal(0)))


def layout_of(whole: Policy) -> Whole:
    """What lays its parts out. The end of any whole is a plain list."""
    return Whole() if whole.lifts_id else whole.content


def parts_context(whole: Policy, impact: Impact | None = None) -> dict[str, Any]:
    """For the kind's `parts_template`. Empty for a policy that is no whole."""
    if not whole.has_parts:
        return {}
    layout = layout_of(whole)
    return {
        "parts_template": layout.parts_template,
        "parts": parts_shown(whole, impact),
        "setting": _setting(whole, layout),
    }


def _setting(whole: Policy, layout: Whole) -> list[Any] | None:
    """What is shown around the parts, as JSON. A proposal keeps it for good."""
    if isinstance(layout, EarlierDecisions):
        parts = whole.pieces()
        idle = why_idle([part.content for part in parts], whole.effective_from)
        return [
            {"id": part.pk, "idle": cause and cause.to_json()}
            | {name: part.evidence[ORIGIN][name] for name in _CITED}
            for part, cause in zip(parts, idle, strict=True)
        ]
    if not isinstance(layout, SpreadReview):
        return None
    return [line.to_json() for line in lines_of(whole, set(layout.kept))]
