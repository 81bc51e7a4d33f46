"""What one unit adds to a fund, where that is not its PU: a contract's size, a future's adjustment.

It is worked out after the waterfall, so it holds whichever source gave the PU.
"""

from collections.abc import Callable
from decimal import Decimal

from instruments.products import AssetClass
from pricing.inputs import Inputs
from pricing.papers import Paper
from pricing.sources import Passed

Worth = Callable[[Paper, Decimal, Inputs], Decimal | Passed]
RULES: dict[AssetClass, Worth] = {}


def worth_of(asset_class: AssetClass) -> Callable[[Worth], Worth]:
    """Register a class's rule, from a module in `pricing.sources`. It gets the paper and its PU."""

    def keep(rule: Worth) -> Worth:
        RULES[asset_class] = rule
        return rule

    return keep
