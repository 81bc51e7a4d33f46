"""What one unit adds to a fund, where that is not its PU: a contract's size, a future's adjustment.

It is worked out after the waterfall, so it holds whichever source gave the PU.
"""

from collections.abc import Callable
from decimal import Decimal

from instruments.products import AssetClass
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.reads import EXCHANGE, OPTIONS, OWN_WATERFALL, QUOTES, Reads
from pricing.sources import NoAnswer

# What any of the rules reads.
READS = Reads(OPTIONS, EXCHANGE, OWN_WATERFALL, QUOTES)

UnitValueRule = Callable[[Paper, Decimal, Inputs], Decimal | NoAnswer]
RULES: dict[AssetClass, UnitValueRule] = {}


def unit_value_rule(asset_class: AssetClass) -> Callable[[UnitValueRule], UnitValueRule]:
    """Register a class's rule, from a module in `pricing.sources`. It gets the paper and its PU."""

    def keep(rule: UnitValueRule) -> UnitValueRule:
        RULES[asset_class] = rule
        return rule

    return keep
