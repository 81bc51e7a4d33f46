"""A FIDC's subordination, beside the minimum in its regulation. Nothing here writes."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from instruments.models import MinimumSubordination, QuotaSeries, Tier
from mam.core import bulk
from mam.core.rounding import round_half_up, truncate
from pricing.valuation.fidc.stock import reais

Summary = dict[str, Any] | None


class Ratio(NamedTuple):
    """The part of net assets that some tiers hold. Amounts are in reais, and the minimum in %."""

    amount: Decimal
    net_assets: Decimal
    minimum: Decimal | None

    @property
    def percent(self) -> Decimal | None:
        return 100 * self.amount / self.net_assets if self.net_assets else None

    @property
    def shown(self) -> Decimal | None:
        """In two decimals. A breach is truncated, so that it never reads as the minimum."""
        return self.percent and (truncate if self.shortfall else round_half_up)(self.percent, 2)

    @property
    def shortfall(self) -> Decimal:
        """What these tiers lack of their minimum share of today's net assets."""
        return max((self.minimum or 0) * self.net_assets / 100 - self.amount, Decimal(0))


class Subordination(NamedTuple):
    # Of the mezzanine and subordinated series together, and of the subordinated alone.
    total: Ratio
    junior: Ratio

    @property
    def is_breached(self) -> bool:
        return bool(self.total.shortfall or self.junior.shortfall)

    @property
    def has_minimum(self) -> bool:
        return bool(self.total.minimum or self.junior.minimum)


def tiers_in(summaries: Iterable[Summary]) -> dict[int, str]:
    """By id, the tier of each series that these `FundValue.fidc` name."""
    ids = {row[0] for summary in summaries for row in (summary or {}).get("series", ())}
    return dict(QuotaSeries.objects.filter(pk__in=bulk.among(ids)).values_list("pk", "tier"))


def subordination_of(
    summary: Summary, tiers: dict[int, str], minimum: MinimumSubordination | None
) -> Subordination:
    rows = (summary or {}).get("series", ())

    def held_by(wanted: Sequence[str]) -> Decimal:
        return reais(sum(cents for pk, _, cents, _ in rows if tiers[pk] in wanted))

    whole, least = held_by(Tier.values), minimum or MinimumSubordination()
    return Subordination(
        Ratio(held_by([Tier.MEZZANINE, Tier.SUBORDINATED]), whole, least.total or None),
        Ratio(held_by([Tier.SUBORDINATED]), whole, least.junior or None),
    )
