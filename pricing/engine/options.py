"""Calls and puts. Rates are continuous and volatilities yearly, both as fractions."""

from __future__ import annotations

from decimal import Decimal
from math import copysign, exp, log, log1p, sqrt
from typing import NamedTuple

import numpy as np
import scipy  # Each of its parts loads on first use, and most processes need none.

from mam.core.rounding import round_half_up
from pricing.engine.arithmetic import YEAR

# Odd, as Leisen and Reimer's tree needs.
TREE_STEPS = 801
DI1_FACE = 100_000
_IMPLIED_RANGE = (1e-4, 5.0)


def continuous(rate: Decimal) -> float:
    """r = ln(1 + pré), from a rate in % a year."""
    return log1p(float(rate) / 100)


def figure(value: float, places: int = 6) -> Decimal:
    """A model's result as it is stored."""
    return round_half_up(Decimal(float(value)), places) + 0


class Vanilla(NamedTuple):
    call: bool
    strike: float
    forward: float
    du: int
    rate: float
    # What the payoff is multiplied by.
    scale: float = 1.0

    def on_rate(self, tenor: int) -> Vanilla:
        """The option on a DI1, whose strike and forward are rates in % for `tenor` du after expiry.

        Exercise pays the gap between two PUs, which is a multiple of the gap between two returns.
        """
        strike, forward = (
            (1 + rate / 100) ** (tenor / YEAR) - 1 for rate in (self.strike, self.forward)
        )
        scale = DI1_FACE / (1 + strike) / (1 + forward)
        return self._replace(strike=strike, forward=forward, scale=scale)

    @property
    def years(self) -> float:
        return self.du / YEAR

    @property
    def sign(self) -> int:
        return 1 if self.call else -1

    def distances(self, volatility: float) -> tuple[float, float]:
        """d1 and d2."""
        deviation = volatility * sqrt(self.years)
        d1 = log(self.forward / self.strike) / deviation + deviation / 2
        return d1, d1 - deviation

    def black(self, volatility: float) -> float:
        """Black-76, which is Black-Scholes when the forward is the spot grown at the rate."""
        discount, sign = self.scale * exp(-self.rate * self.years), self.sign
        if self.du == 0 or volatility == 0:
            return discount * max(sign * (self.forward - self.strike), 0.0)
        d1, d2 = self.distances(volatility)
        value = sign * (
            self.forward * scipy.special.ndtr(sign * d1)
            - self.strike * scipy.special.ndtr(sign * d2)
        )
        return discount * max(float(value), 0.0)

    def american(self, spot: float, volatility: float) -> float:
        """Leisen and Reimer's binomial tree, with exercise allowed at every node."""
        least = max(self.black(volatility), self.sign * (spot - self.strike))
        if self.du == 0 or volatility == 0:
            return least
        asset_chance, chance = map(_peizer_pratt, self.distances(volatility))
        if not 1e-9 < chance < asset_chance < 1 - 1e-9:
            # So far from the strike that every path ends on one side of it.
            return least
        growth = (self.forward / spot) ** (1 / TREE_STEPS)
        up, down = growth * asset_chance / chance, growth * (1 - asset_chance) / (1 - chance)
        discount = exp(-self.rate * self.years / TREE_STEPS)
        rises = np.arange(TREE_STEPS + 1)
        prices = spot * np.exp(rises * log(up) + rises[::-1] * log(down))
        values = np.maximum(self.sign * (prices - self.strike), 0)
        for _ in range(TREE_STEPS):
            prices = prices[:-1] / down
            held = discount * (chance * values[1:] + (1 - chance) * values[:-1])
            values = np.maximum(held, self.sign * (prices - self.strike))
        return max(float(values[0]), least)

    def implied(self, premium: float) -> float | None:
        """The volatility at which `black` gives the premium, if there is one."""
        low, high = _IMPLIED_RANGE
        if not self.black(low) < premium < self.black(high):
            return None
        return float(
            scipy.optimize.brentq(lambda tried: self.black(tried) - premium, low, high, xtol=1e-12)
        )


def black_scholes(
    call: bool, spot: float, strike: float, du: int, rate: float, volatility: float
) -> float:
    """On a share that pays nothing, or whose dividends adjust the strike, as B3's do."""
    return Vanilla(call, strike, spot * exp(rate * du / YEAR), du, rate).black(volatility)


def _peizer_pratt(distance: float) -> float:
    steps = TREE_STEPS
    scaled = distance / (steps + 1 / 3 + 0.1 / (steps + 1))
    return 0.5 + copysign(sqrt(1 - exp(-(scaled**2) * (steps + 1 / 6))), distance) / 2
