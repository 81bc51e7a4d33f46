"""What sets a day's inputs with a draft apart from those without it."""

from typing import NamedTuple, Self

from pricing.market.inputs import Inputs
from pricing.models import Policy
from pricing.policies.content import Content, all_kinds
from pricing.policies.kinds.methodology import CHECKS, Methodology

SOURCES = "waterfalls"
# Settings that no price and no fund's value reads, beside the checks' own.
_IDLE = {
    "cutoff",
    "ptax_cutoff",
    "consensus_name",
    "pool_review_months",
    "proxy_review_months",
    "spread_review",
    "default_materiality",
}


class Amendment(NamedTuple):
    # The policies that only one of the two has, other than a methodology.
    contents: list[Content]
    # The methodology's settings that differ, and may move a price or a fund.
    settings: set[str]

    @property
    def kinds(self) -> set[type[Content]]:
        return set(map(type, self.contents))

    @classmethod
    def between(cls, current: Inputs, drafted: Inputs) -> Self:
        ids = set(current.policy_ids) ^ set(drafted.policy_ids)
        changed = Policy.objects.filter(pk__in=ids).exclude(kind=Methodology.kind)
        contents = [all_kinds()[policy.kind].model_validate(policy.data) for policy in changed]
        idle = _IDLE | {
            name for name, one in Methodology.entries().items() if one.section == CHECKS
        }
        settings = {
            # A style only fills in the waterfalls that are missing.
            SOURCES if name == "style" else name
            for name, value in current.methodology
            if value != getattr(drafted.methodology, name) and name not in idle
        }
        return cls(contents, settings)
