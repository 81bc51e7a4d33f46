"""Many lots valued at once on arrays, to the same cent as `lot_value`.

A lot is one position: a quantity of one asset. Arrays have one item per lot, [lot], except for one
table that is indexed by asset id. If a unit of asset 7 is worth 10.555 and asset 9 has no value:

    [lot]  assets      7      9     7
           quantities  3      5     -1
           cents       3166   0     -1055
           lacking     False  True  False
"""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Context, Decimal
from itertools import chain
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mam.core.calendars import Ints
from mam.core.rounding import Flags, Floats, to_units, truncate, truncate_floats
from pricing.engine.arithmetic import FLOAT_ERROR

# The default 28 digits could round a product before it is truncated.
WIDE = Context(prec=80)
# Cents that add up to less than this, and differences of two such sums, fit 64 bits.
_LARGEST_SUM = 2.0**61


def lot_value(quantity: Decimal, pu: Decimal) -> Decimal:
    return truncate(WIDE.multiply(quantity, pu), 2)


class Lots(NamedTuple):
    """Positions as columns, in any order."""

    ids: Ints  # [lot] the position's id
    assets: Ints  # [lot] its asset's id
    quantities: Floats  # [lot] units held, to a float's precision
    written: list[str]  # [lot] the same with every digit, for exact arithmetic

    @classmethod
    def parse(cls, ids: str = "", assets: str = "", quantities: str = "") -> Self:
        """From three lists of numbers with spaces between them."""
        written = quantities.split()
        return cls(
            np.fromstring(ids, np.int64, sep=" "),
            np.fromstring(assets, np.int64, sep=" "),
            np.fromiter(map(float, written), np.float64, len(written)),
            written,
        )

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        ids, assets, quantities, written = zip(cls.parse(), *parts, strict=True)
        return cls(
            np.concatenate(ids),
            np.concatenate(assets),
            np.concatenate(quantities),
            list(chain.from_iterable(written)),
        )

    def rows(self, wanted: Flags) -> Iterator[tuple[int, int, Decimal]]:
        """The id, asset and exact quantity of each wanted lot, by id. Empty lots are left out."""
        places = np.flatnonzero(wanted)
        places = places[np.argsort(self.ids[places])]
        columns = places.tolist(), self.ids[places].tolist(), self.assets[places].tolist()
        for place, pk, asset_id in zip(*columns, strict=True):
            if quantity := Decimal(self.written[place]):
                yield pk, asset_id, quantity


class UnitValues:
    """What a unit of each of some assets adds to a fund."""

    def __init__(self, units: Mapping[int, Decimal]) -> None:
        self._units = units
        # [asset id] cents for a unit, or NaN. The last item is always NaN, and `take` clips every
        # higher id to it.
        self._cents = np.full(max(units, default=0) + 2, np.nan)
        self._cents[list(units)] = np.fromiter(map(float, units.values()), np.float64) * 100

    def cents(self, lots: Lots) -> tuple[NDArray[Any], Flags]:
        """Per lot: its `lot_value` in whole cents, and whether it is 0 for lack of a unit value.

        Floats multiply. A product so near a whole cent that their error could matter is redone
        in decimals.
        """
        units = self._cents.take(lots.assets, mode="clip")  # [lot] cents for a unit
        lacking = np.isnan(units)
        values = lots.quantities * np.where(lacking, 0, units)  # [lot] cents, not yet truncated
        sizes = np.abs(values)
        whole, doubtful = truncate_floats(values, sizes * FLOAT_ERROR)
        cents: NDArray[Any] = np.where(doubtful, 0, whole).astype(np.int64)
        if not sizes.sum() < _LARGEST_SUM:
            # Python's integers, so that the caller's sums cannot overflow.
            cents = cents.astype(object)
        places = np.flatnonzero(doubtful & ~lacking)
        for place, asset_id in zip(places.tolist(), lots.assets[places].tolist(), strict=True):
            value = lot_value(Decimal(lots.written[place]), self._units[asset_id])
            cents[place] = to_units(value, 2)
        return cents, lacking
