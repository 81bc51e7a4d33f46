from fractions import Fraction

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from instruments.models import QuotaSeries, Tier
from pricing.valuation.fidc import accrual
from pricing.valuation.fidc.series import share_out

seeded = settings(derandomize=True, max_examples=100, deadline=None)
CENTS = st.integers(1, 10**5) | st.integers(1, 10**15)


@seeded
@given(CENTS, CENTS, st.integers(0, 400), st.integers(1, 400))
@example(10_000, 12_100, 126, 252)
@example(2_700, 6_400, 1, 3)
@example(6_400, 2_700, 2, 3)
def test_the_fast_value_is_the_whole_number_just_below_the_exact_one(cost, face, elapsed, term):
    (value,) = accrual.accrued(*(np.array([n]) for n in (cost, face, elapsed, term))).tolist()
    elapsed = min(elapsed, term)
    # Both sides are raised to the power `term`, which needs no rounding at all.
    assert value**term <= cost ** (term - elapsed) * face**elapsed < (value + 1) ** term


@seeded
@given(CENTS, st.decimals(0, 100, places=2) | st.decimals(0, 100, places=20))
def test_a_provision_is_truncated_and_lies_between_zero_and_the_value(value, percent):
    (provision,) = accrual.provided(np.array([value]), [percent], np.array([0])).tolist()
    assert provision == int(value * Fraction(percent) / 100)
    assert 0 <= provision <= value


def _series(tier):
    target = st.none() if tier == Tier.SUBORDINATED else st.decimals(1, 2000, places=8)
    series = st.decimals(1, 5000, places=4).map(lambda n: QuotaSeries(tier=tier, quotas=n))
    return st.lists(st.tuples(series, target), min_size=tier == Tier.SUBORDINATED, max_size=3)


STRUCTURES = st.tuples(*map(_series, Tier)).map(lambda tiers: [*tiers[0], *tiers[1], *tiers[2]])
NET_ASSETS = st.decimals(0, 3 * 10**7, places=2)


def _by_tier(net_assets, structure):
    shares = share_out(net_assets, structure)
    return [sum(s.amount for s in shares if s.series.tier == tier) for tier in Tier]


@seeded
@given(NET_ASSETS, STRUCTURES)
def test_the_series_add_up_to_net_assets_and_none_passes_its_target(net_assets, structure):
    shares = share_out(net_assets, structure)
    assert sum(share.amount for share in shares) == net_assets
    for share in shares:
        assert share.amount >= 0
        assert share.target is None or share.quota <= share.target


@seeded
@given(NET_ASSETS, NET_ASSETS, STRUCTURES)
def test_losses_reach_the_subordinated_quota_first(net_assets, loss, structure):
    senior, mezzanine, junior = _by_tier(net_assets, structure)
    assert _by_tier(net_assets - loss, structure) == [
        max(senior - max(loss - junior - mezzanine, 0), 0),
        max(mezzanine - max(loss - junior, 0), 0),
        max(junior - loss, 0),
    ]
