"""For the spread matrix and its review."""

from decimal import Decimal
from typing import Any, NamedTuple

from django import template
from django.utils.translation import gettext

from mam.core import wording
from pricing.analysis.impact.parts import PartShown
from pricing.policies.matrix_record import Line, Table, tables_of

register = template.Library()


class Review(NamedTuple):
    # The largest effect first.
    changed: list[tuple[Line, PartShown]]
    kept: int
    tables: list[Table]

    @property
    def has_idle_rows(self) -> bool:
        return any(part.effect == 0 for _, part in self.changed)

    @property
    def listed(self) -> list[tuple[Line, PartShown]]:
        """The changed rows that move money or carry a warning. The ata only counts the others."""
        return [(line, part) for line, part in self.changed if part.effect != 0 or line.doubts]

    @property
    def unlisted(self) -> int:
        return len(self.changed) - len(self.listed)


@register.simple_tag
def spread_review(setting: list[Any], parts: list[PartShown]) -> Review:
    lines = [Line.from_json(line) for line in setting]
    by_part = {line.part: line for line in lines}
    changed = [(by_part[part.id], part) for part in parts if part.id in by_part]
    return Review(changed, sum(line.is_kept for line in lines), tables_of(lines))


@register.filter
def figure(value: Decimal | None) -> str:
    """Two places, and any others that are not zero."""
    places = len(f"{value:f}".partition(".")[2].rstrip("0")) if value is not None else 0
    return wording.number(value, max(places, 2))


@register.filter
def millions(reais: float) -> str:
    """Enough to rank by, in a narrow cell."""
    if abs(reais) >= 1e9:
        return gettext("%(amount)s bn") % {"amount": wording.number(reais / 1e9, 1)}
    if abs(reais) >= 1e6:
        places = 1 if abs(reais) < 1e7 else 0
        return gettext("%(amount)s m") % {"amount": wording.number(reais / 1e6, places)}
    return gettext("%(amount)s k") % {"amount": wording.number(reais / 1e3, 0)} if reais else ""
