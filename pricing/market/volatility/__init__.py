"""An underlying's volatility, from the sources that the methodology lists for options."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal

from instruments.products import PRODUCTS
from mam.core.messages import Message, msg
from pricing.engine import Gap
from pricing.inputs import Inputs
from pricing.market.volatility import estimates, smiles
from pricing.market.volatility.answers import Volatility, Wanted
from pricing.market.volatility.underlying import Underlying
from pricing.sources.base import Passed

__all__ = ["READERS", "Volatility", "Wanted", "volatility_of"]

# By the key of the source that prices an option with it. Each raises `Gap` if it has none.
READERS: dict[str, Callable[[Inputs, Wanted], Volatility]] = {
    "option_b3": smiles.from_b3,
    "option_brokers": smiles.from_brokers,
    "option_implied": smiles.from_closes,
    "option_historical": estimates.historical,
    "option_ewma": estimates.ewma,
    "option_garch": estimates.garch,
}


def volatility_of(
    inputs: Inputs, underlying: str, strike: Decimal, expiry: date, code: str = ""
) -> Volatility | Passed:
    """For whatever holds an option: the first that the waterfall of listed options finds."""
    wanted, causes = Wanted(Underlying.named(underlying), float(strike), expiry, code), {}
    for key in inputs.methodology.sources_for(PRODUCTS["OPCAO"]):
        if key in READERS:
            try:
                return READERS[key](inputs, wanted)
            except Gap as gap:
                causes[key] = gap.message
    each = Message(" ".join(f"%({key})s" for key in causes), causes)
    why = msg("No volatility was found for %(code)s. %(causes)s", code=underlying, causes=each)
    return Passed(why, "file")
