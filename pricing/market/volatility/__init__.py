"""An underlying's volatility, from the sources that the methodology lists for options."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal

from instruments.products import PRODUCTS
from mam.core.messages import Message, msg
from pricing.engine import MissingInput
from pricing.market.answers import NoAnswer
from pricing.market.inputs import Inputs
from pricing.market.volatility import estimates, smiles
from pricing.market.volatility.answers import Volatility, Wanted
from pricing.market.volatility.underlying import Underlying

__all__ = ["READERS", "Volatility", "Wanted", "volatility_of"]

# By the key of the source that prices an option with it. Each raises `MissingInput` if it has none.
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
) -> Volatility | NoAnswer:
    """For whatever holds an option: the first that the waterfall of listed options finds."""
    wanted, causes = Wanted(Underlying.named(underlying), float(strike), expiry, code), {}
    for key in inputs.methodology.sources_for(PRODUCTS["OPCAO"]):
        if key in READERS:
            try:
                return READERS[key](inputs, wanted)
            except MissingInput as lack:
                causes[key] = lack.message
    each = Message(" ".join(f"%({key})s" for key in causes), causes)
    why = msg("No volatility was found for %(code)s. %(causes)s", code=underlying, causes=each)
    return NoAnswer(why, "file")
