"""What sets a day's inputs with a draft apart from those without it."""

from collections.abc import Hashable
from typing import NamedTuple, Self

from pricing.market.inputs import Inputs
from pricing.market.reads import WATERFALLS, Reads
from pricing.models import Policy
from pricing.policies.content import Content
from pricing.policies.kinds.methodology import Methodology
from pricing.sources import all_sources, unit_values, waterfall
from pricing.valuation import valuer


class Amendment(NamedTuple):
    # The policies that only one of the two has, other than a methodology.
    contents: list[Content]
    # The methodology's settings that differ, and that a price or a fund's value reads.
    settings: set[str]

    @property
    def kinds(self) -> set[type[Content]]:
        return set(map(type, self.contents))

    @property
    def changed(self) -> set[Hashable]:
        return {*self.settings, *self.kinds}

    @classmethod
    def between(cls, current: Inputs, drafted: Inputs) -> Self:
        ids = set(current.policy_ids) ^ set(drafted.policy_ids)
        changed = Policy.objects.filter(pk__in=ids).exclude(kind=Methodology.kind)
        differing = {
            # A style only fills in the waterfalls that are missing.
            WATERFALLS if name == "style" else name
            for name, value in current.methodology
            if value != getattr(drafted.methodology, name)
        }
        read = {name for name in differing if any(name in reads for reads in declarations())}
        return cls([policy.content for policy in changed], read)


def declarations() -> list[Reads]:
    """Those of everything that works out a price or a fund's value."""
    of_sources = (source.reads for source in all_sources().values())
    return [waterfall.READS, unit_values.READS, valuer.READS, *of_sources]
