"""Zero rates from the yields of coupon bonds."""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import scipy  # Each of its parts loads on first use, and most processes need none.

from mam.core.rounding import Floats, round_half_up
from pricing.engine import federal
from pricing.engine.market import Market
from pricing.engine.terms import Terms

# ln(1 + rate) is sought within plus or minus this: from -98% to 5,360% a year.
_WIDEST = 4.0


def zero_rates(yields: Sequence[tuple[Terms, Decimal]], market: Market) -> dict[int, Decimal]:
    """By du of each maturity, the flat-forward curve that gives every bond its own price.

    A bond that has matured, or that no rate can fit after the shorter ones, is left out.
    """
    # The curve so far: terms in years, and the logarithm of the growth up to each.
    knots, logs = [0.0], [0.0]
    rates = {}
    for terms, rate in sorted(yields, key=lambda pair: pair[0].maturity):
        payments = federal.project(terms, market)
        years = np.array([market.calendar.count(market.day, p.day) for p in payments]) / 252
        if not payments or years[-1] <= knots[-1]:
            continue
        amounts = np.array([float(payment.amount) for payment in payments])
        price = amounts @ (1 + float(rate) / 100) ** -years
        log_rate = _fitted(years, amounts, price, knots, logs)
        if log_rate is not None:
            knots.append(years[-1])
            logs.append(log_rate * years[-1])
            rates[round(years[-1] * 252)] = round_half_up(Decimal(np.expm1(log_rate) * 100), 6)
    return rates


def _fitted(
    years: Floats, amounts: Floats, price: float, knots: list[float], logs: list[float]
) -> float | None:
    """The ln(1 + rate) at the last payment that extends the curve so far to give this price."""

    def excess(log_rate: float) -> float:
        factors = np.interp(years, [*knots, years[-1]], [*logs, log_rate * years[-1]])
        # In logarithms it is nearly a straight line, which takes the solver few steps.
        return np.log(amounts @ np.exp(-factors) / price)

    if not excess(-_WIDEST) > 0 > excess(_WIDEST):
        return None
    return scipy.optimize.brentq(excess, -_WIDEST, _WIDEST, xtol=1e-16)
