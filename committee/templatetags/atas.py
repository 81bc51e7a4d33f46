from datetime import date
from typing import Any, NamedTuple

from django import template

from committee.atas import earlier, selectors
from committee.models import EarlierAta
from pricing.analysis.impact.parts import PartShown
from pricing.policies.origins import ORIGINAL_ATA, AtaNumber, Origin
from pricing.policies.selectors import Change

register = template.Library()
register.filter("may_issue", selectors.may_issue)
register.filter("ata_state", selectors.badge_of)

# The fields of a decision that its title gives.
_TITLED = ("asset", "issuer", "reference", "fund", "family")


class Adopted(NamedTuple):
    """One part of an adoption of earlier decisions."""

    part: PartShown
    origin: Origin
    until: date | None
    reason: str
    # A message, if the methodology never asked its source.
    idle: dict[str, Any] | None
    filed: EarlierAta | None

    @property
    def figures(self) -> list[Change]:
        """Less what its title and its other columns say."""
        entries = self.part.after.entries() if self.part.after else {}
        named = {spec.label for name, spec in entries.items() if name in _TITLED}
        return [
            one
            for one in self.part.changes
            if one.label.text not in (*named, ORIGINAL_ATA) and not _is_blank(one)
        ]


def _is_blank(change: Change) -> bool:
    return all(value is None or str(value) in ("", "—") for value in (change.before, change.after))


@register.simple_tag
def adopted_rows(parts: list[PartShown], setting: list[Any]) -> list[Adopted]:
    """`setting` is what the proposal keeps of each part. Whether an ata is filed is as of now."""
    kept = {row["id"]: row for row in setting}
    origins = {pk: Origin.from_json(row) for pk, row in kept.items()}
    filed = earlier.by_number(origin.ata for origin in origins.values())
    rows = []
    for part in parts:
        origin, row = origins[part.id], kept[part.id]
        last = date.fromisoformat(row["until"]) if row["until"] else None
        rows.append(Adopted(part, origin, last, row["reason"], row["idle"], filed.get(origin.ata)))
    return sorted(rows, key=lambda row: (row.origin.day, row.part.id))


@register.filter
def atas_cited(rows: list[Adopted]) -> list[tuple[AtaNumber, EarlierAta | None]]:
    return sorted({row.origin.ata: row.filed for row in rows}.items())
