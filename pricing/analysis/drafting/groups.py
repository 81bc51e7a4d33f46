"""The 15 groups, assigned from each issuer's mean issue rate."""

from collections import defaultdict
from collections.abc import Collection
from decimal import Decimal
from statistics import mean, quantiles
from typing import NamedTuple

from mam.core.calendars import FIRST_DAY
from mam.core.rounding import round_half_up
from pricing.market.credit.deals import issues
from pricing.market.credit.samples import Point, as_spreads
from pricing.market.credit.traits import Traits
from pricing.market.inputs import Inputs
from pricing.policies.kinds.ratings import GROUPS
from pricing.policies.kinds.spread_curve import PLACES

_PLAIN = Traits.GUARANTEED | Traits.TROUBLED


class IssueSpread(NamedTuple):
    mean: Decimal
    issues: int
    # No issue of it could be read on its own day's curves.
    borrowed: bool


def issue_spreads(inputs: Inputs) -> dict[int, IssueSpread]:
    """By payer's id, the mean spread at issue of its live paper: the plain paper, if it has any."""
    by_issuer: dict[int, list[Point]] = defaultdict(list)
    for point in as_spreads(inputs, issues(inputs, FIRST_DAY)).points:
        if point.scope.issuer and Traits.REPO not in point.traits:
            by_issuer[point.scope.issuer].append(point)
    found = {}
    for issuer, points in by_issuer.items():
        # An old fixed or real rate over today's curve says more of the curve than of the issuer.
        used = [point for point in points if not point.borrowed] or points
        used = [point for point in used if point.traits in _PLAIN] or used
        spread = round_half_up(mean(point.spread for point in used), PLACES)
        found[issuer] = IssueSpread(spread, len(used), used[0].borrowed)
    return found


def quantile_cutoffs(spreads: Collection[Decimal]) -> tuple[Decimal, ...]:
    """Cut-offs that give each group as many issuers. Empty with fewer than two issuers."""
    if len(spreads) < 2:
        return ()
    cuts = quantiles(spreads, n=len(GROUPS), method="inclusive")
    return tuple(round_half_up(cut, PLACES) for cut in cuts)
