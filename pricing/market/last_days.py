"""The last day on which a contract has a price. Fixed income has none at maturity: it is cash."""

from collections.abc import Iterable
from datetime import date

from instruments.products import AssetClass
from pricing.market.inputs import Inputs

# Options and B3's futures have expiries of their own, which their terms may leave out.
_CLASSES = (
    *(AssetClass.FORWARD, AssetClass.ELECTRICITY, AssetClass.SWAP),
    *(AssetClass.SUBSCRIPTION, AssetClass.STOCK_LOAN, AssetClass.FOREIGN),
)


def is_last_day(maturity: date | None, inputs: Inputs) -> bool:
    """That of its maturity, or the next business day."""
    return maturity is not None and inputs.eve < maturity <= inputs.day


def contracts_ending(inputs: Inputs, maturities: Iterable[tuple[int, date | None]]) -> set[int]:
    """The ids of those, among these assets, that are priced today for the last time."""
    eve, day = inputs.eve, inputs.day
    due = [pk for pk, maturity in maturities if maturity and eve < maturity <= day]
    return {p.id for p in inputs.papers(due) if p.product and p.product.asset_class in _CLASSES}
