"""Zero rates from the yields of coupon bonds."""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from mam.core.rounding import round_half_up
from pricing.engine import federal
from pricing.engine.market import Market
from pricing.engine.terms import Terms

# Bounds on the logarithm of a year's factor, and enough halvings to exhaust a float.
_WIDEST = 4.0
_HALVINGS = 60


def zero_rates(yields: Sequence[tuple[Terms, Decimal]], market: Market) -> dict[int, Decimal]:
    """By du of each maturity, the flat-forward curve that gives every bond its own price.

    A bond that has matured, or that no rate can fit after the shorter ones, is left out.
    """
    knots, logs = [0.0], [0.0]
    rates = {}
    for terms, rate in sorted(yields, key=lambda pair: pair[0].maturity):
        payments = federal.project(terms, market)
        years = np.array([market.calendar.count(market.day, p.day) for p in payments]) / 252
        if not payments or years[-1] <= knots[-1]:
            continue
        amounts = np.array([float(payment.amount) for payment in payments])
        price = amounts @ (1 + float(rate) / 100) ** -years
        low, high = -_WIDEST, _WIDEST
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            factors = np.interp(years, [*knots, years[-1]], [*logs, middle * years[-1]])
            low, high = (middle, high) if amounts @ np.exp(-factors) > price else (low, middle)
        if low > -_WIDEST and high < _WIDEST:
            knots.append(years[-1])
            logs.append(low * years[-1])
            rates[round(years[-1] * 252)] = round_half_up(Decimal(np.expm1(low) * 100), 6)
    return rates
