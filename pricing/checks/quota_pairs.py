"""A fund's quotas on two days, side by side."""

from decimal import Decimal
from typing import Any, NamedTuple

from pricing.models import SubclassValue


class QuotaPair(NamedTuple):
    # Blank for a fund with one quota.
    subclass: str
    before: Decimal
    after: Decimal

    @property
    def earned(self) -> Decimal:
        return (self.after - self.before) / abs(self.before)


def quota_pairs(before: Any, after: Any) -> list[QuotaPair]:
    """Of two rows with a `quota` and `subclasses`. A quota that either lacks is left out."""
    old, new = (
        {one.name: one.quota for one in SubclassValue.listed(side.subclasses)} or {"": side.quota}
        for side in (before, after)
    )
    return [
        QuotaPair(name, earlier, quota)
        for name, quota in new.items()
        if quota is not None and (earlier := old.get(name))
    ]
