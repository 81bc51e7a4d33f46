"""Exceptions with one cause, which are one row and one decision."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from django.db import models
from django.utils.translation import gettext_lazy as _

from pricing.checks.materiality import Size
from pricing.checks.sightings import Sighting, State, badge_of


class Section(models.TextChoices):
    """In the order in which they are listed."""

    HOLDING = "holding", _("Holding a fund")
    SMALL = "small", _("Too small to hold a fund")
    RESOLVED = "resolved", _("Resolved")
    UNHELD = "unheld", _("On paper that no fund holds")


@dataclass
class Group:
    """Its members are all open or all decided, and the largest is first."""

    cause: str
    members: list[Sighting]

    @cached_property
    def shown(self) -> list[Sighting]:
        """The members that speak for it: paper that no fund holds only if there is no other."""
        return [one for one in self.members if one.sizes] or self.members

    @property
    def is_open(self) -> bool:
        return self.members[0].is_open

    @property
    def may_be_justified(self) -> bool:
        return any(one.may_be_justified for one in self.shown)

    @cached_property
    def section(self) -> Section:
        if not self.is_open:
            return Section.RESOLVED
        if any(one.holds for one in self.members):
            return Section.HOLDING
        return Section.SMALL if any(one.sizes for one in self.members) else Section.UNHELD

    @property
    def holds(self) -> set[int]:
        return {fund_id for one in self.members for fund_id in one.holds}

    @property
    def badge(self) -> tuple[str, str]:
        states = {one.state for one in self.shown}
        return badge_of(next(state for state in State if state in states))

    @cached_property
    def sizes(self) -> dict[int, Size]:
        """By fund id. An asset that several checks raise counts once, at its largest."""
        parts: dict[int, dict[int | None, Size]] = defaultdict(dict)
        for one in self.members:
            for fund_id, size in one.sizes.items():
                parts[fund_id].setdefault(one.asset_id, size)
        return {
            # What a check of the whole fund saw already includes its assets.
            fund_id: sizes.get(None) or Size.sum(list(sizes.values()))
            for fund_id, sizes in parts.items()
        }


def groups_of(sightings: list[Sighting]) -> list[Group]:
    """By section, and then in the order of their largest members."""
    members = defaultdict(list)
    for one in sightings:
        members[one.group, one.is_open].append(one)
    order = list(Section)
    groups = [Group(cause, found) for (cause, _open), found in members.items()]
    return sorted(groups, key=lambda group: order.index(group.section))
