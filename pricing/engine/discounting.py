"""Discounting one payment in decimal arithmetic. `flow_table` does the same on arrays.

Rates are in % a year on 252 du. A payment is divided by a factor that depends on the quote's form.
For 252 du and a curve at 10%:

    a yield of 12         1.12
    a spread of 2         1.10 × 1.02 = 1.122
    110% of the DI        (1 + 1.10 × (1.10^(1/252) − 1))^252 = 1.110532...
"""

from __future__ import annotations

from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from mam.core.messages import msg
from mam.core.rounding import round_half_up, truncate
from pricing.engine.arithmetic import YEAR, compound, exact, ln, power, settled
from pricing.engine.curves import Curve
from pricing.engine.results import MissingInput
from pricing.engine.terms import QuoteForm

# Reais. Larger amounts would not fit 64 bits as millionths.
LARGEST_AMOUNT = 10**12
HIGHEST_RATE = 100_000
LOWEST_RATE = -99
NO_RATE = msg("Supply a market rate for this asset.")


class Precision(NamedTuple):
    """Where a methodology rounds or truncates."""

    # Decimals kept in each present value, which is rounded if `rounds_flows` and else truncated.
    flow_places: int
    rounds_flows: bool
    # Decimals kept in their sum, which is always truncated.
    total_places: int
    # The Treasury also truncates the rate at 6 decimals and the exponent at 14.
    treasury: bool


CREDIT_PRECISION = Precision(6, False, 6, False)


class Discounting(NamedTuple):
    """How one paper is discounted. With no `curve`, its rate is the whole yield.

    `floating` paper follows a daily index, and takes the curve's rates truncated at two decimals.
    """

    form: QuoteForm
    precision: Precision
    curve: Curve | None = None
    floating: bool = False

    def curve_rate(self, du: int) -> Decimal | None:
        if self.curve is None:
            return None
        return self.curve.projected_at(du) if self.floating else self.curve.rate_at(du)

    @exact
    def factor(self, rate: Decimal, du: int) -> Decimal:
        """What a payment due in `du` business days is divided by."""
        if self.precision.treasury:
            return power(1 + truncate(rate, 6) / 100, truncate(Decimal(du) / YEAR, 14))
        base = self.curve_rate(du)
        if base is None:
            return compound(rate, du)
        if self.form is QuoteForm.PERCENT:
            return growth(base, rate, du)
        return ((ln(1 + base / 100) + ln(1 + rate / 100)) * du / YEAR).exp()

    @exact
    def present_value(self, amount: Decimal, factor: Decimal) -> Decimal:
        keep = round_half_up if self.precision.rounds_flows else truncate
        return keep(settled(amount / factor), self.precision.flow_places)


def growth(curve_rate: Decimal, share: Decimal, du: int) -> Decimal:
    """What 1 grows to in `du` days at `share` % of the daily rate that the curve implies."""
    return (1 + share / 100 * _one_day(curve_rate)) ** du


def check_rate(rate: Decimal | None) -> Decimal:
    if rate is None:
        raise MissingInput(NO_RATE, "rate")
    if not rate.is_finite() or not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise unusable_rate(rate)
    return rate


def unusable_rate(rate: Decimal) -> MissingInput:
    return MissingInput(
        msg("Correct the rate: %(rate)s%% gives no usable price.", rate=rate), "rate"
    )


@lru_cache(maxsize=8192)
def _one_day(percent: Decimal) -> Decimal:
    return compound(percent, 1) - 1
