"""Sharing a FIDC's net assets among its series."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal, localcontext
from typing import NamedTuple

from instruments.models import QuotaSeries, Tier
from mam.core.rounding import from_units, to_units, truncate
from pricing.engine import Market
from pricing.engine.daily import DailySeries

QUOTA_PLACES = 8
_DIGITS = 60


class Share(NamedTuple):
    series: QuotaSeries
    # One quota at its target rate. A subordinated series has none.
    target: Decimal | None
    amount: Decimal
    quota: Decimal


def target_quota(
    series: QuotaSeries, known_on: date, market: Market, known: Decimal | None = None
) -> Decimal | None:
    """A known quota, by default the one entered, grown to the market's day.

    Raises `MissingInput` for a missing index.
    """
    if series.tier == Tier.SUBORDINATED:
        return None
    start = market.calendar.rank(known_on)
    with localcontext(prec=_DIGITS):
        factor = (1 + (series.rate or Decimal(0)) / 100) ** (Decimal(market.rank - start) / 252)
        if series.index != "PRE":
            daily = market.derived(DailySeries, series.index)
            factor *= daily.factor(start, market.rank, series.index_percent or Decimal(100))
        return truncate((series.known_value if known is None else known) * factor, QUOTA_PLACES)


def share_out(
    net_assets: Decimal, targets: Sequence[tuple[QuotaSeries, Decimal | None]]
) -> list[Share]:
    """Each tier takes up to its target from what is left, and its series rank equally."""
    left, shares = max(to_units(net_assets, 2), 0), []
    with localcontext(prec=_DIGITS):
        for tier in Tier:
            peers = [pair for pair in targets if pair[0].tier == tier]
            if tier == Tier.SUBORDINATED:
                known = all(series.known_value for series, _ in peers)
                weights = [s.quotas * (s.known_value if known else 1) for s, _ in peers]
                amounts, whole = split_cents(left, weights), False
            else:
                owed = [to_units(series.quotas * target, 2) for series, target in peers]
                whole = sum(owed) <= left
                amounts = owed if whole else split_cents(left, [Decimal(one) for one in owed])
            left -= sum(amounts)
            for (series, target), cents in zip(peers, amounts, strict=True):
                amount = from_units(cents, 2)
                quota = target if whole else truncate(amount / series.quotas, QUOTA_PLACES)
                shares.append(Share(series, target, amount, quota or Decimal(0)))
    return shares


def split_cents(cents: int, weights: list[Decimal]) -> list[int]:
    """Split an amount in proportion. The odd cents go to the largest remainders."""
    exact = [cents * weight / sum(weights) for weight in weights]
    parts = [int(part) for part in exact]
    for place in sorted(range(len(parts)), key=lambda i: parts[i] - exact[i])[: cents - sum(parts)]:
        parts[place] += 1
    return parts
