"""Turning a percentage of the CDI into a spread over it, and back, at a term.

The two are equal where a single payment at that term is worth the same under both. With the DI
curve at 10%, 110% of the CDI yields 11.0532% a year, which is a spread of 0.9575%.
"""

from decimal import Decimal

from mam.core.rounding import round_half_up
from pricing import engine
from pricing.engine.arithmetic import YEAR, compound, exact
from pricing.engine.discounting import growth
from pricing.engine.indices import DI_CURVE
from pricing.policies.kinds.spread_curve import PLACES


@exact
def spread_of_percent(market: engine.Market, percent: Decimal, du: int) -> Decimal:
    """In % a year. Raises `MissingInput` if the day has no DI curve."""
    base = market.curve(DI_CURVE).rate_at(max(du, 1))
    return round_half_up((growth(base, percent, YEAR) / (1 + base / 100) - 1) * 100, PLACES)


@exact
def percent_of_spread(market: engine.Market, spread: Decimal, du: int) -> Decimal:
    """In % of the CDI. Raises `MissingInput` if the day has no DI curve."""
    one_day = compound(market.curve(DI_CURVE).rate_at(max(du, 1)), 1)
    return round_half_up((one_day * compound(spread, 1) - 1) / (one_day - 1) * 100, PLACES)


def is_in_percent(contract: engine.Terms) -> bool:
    """Whether the paper is itself quoted in % of the CDI, and so takes such a figure as it is."""
    return engine.quote_form(contract) is engine.QuoteForm.PERCENT
