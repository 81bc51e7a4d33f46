"""Truncation and rounding as the market does them, for exact numbers and for arrays of floats."""

from __future__ import annotations

from decimal import MAX_PREC, ROUND_DOWN, ROUND_HALF_UP, Context, Decimal
from functools import cache

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

# Its own context, so that the result never depends on the caller's precision.
_WIDE = Context(prec=MAX_PREC)


def truncate(value: Decimal, places: int) -> Decimal:
    """Drop the digits after `places` decimals, towards zero."""
    return _WIDE.plus(value.quantize(_step(places), ROUND_DOWN, _WIDE))


def round_half_up(value: Decimal, places: int) -> Decimal:
    """Round to `places` decimals, halves away from zero."""
    return _WIDE.plus(value.quantize(_step(places), ROUND_HALF_UP, _WIDE))


def from_units(units: int, places: int) -> Decimal:
    """The number that is `units` steps of its last decimal: (1234, 2) gives 12.34."""
    return _WIDE.multiply(units, _step(places))


def to_units(value: Decimal, places: int) -> int:
    """The inverse of `from_units`, truncating."""
    return int(value.scaleb(places, _WIDE))


def truncate_floats(values: Floats, error: Floats | float) -> tuple[Floats, Flags]:
    """Truncate to whole numbers, and flag those that an `error` this large could change.

    A flagged value must be redone exactly. NaN and infinity are always flagged.
    """
    return np.trunc(values), ~(np.abs(values - np.rint(values)) >= error)


def round_floats(values: Floats, error: Floats | float) -> tuple[Floats, Flags]:
    """Round to whole numbers, with flags as in `truncate_floats`."""
    whole = np.rint(values)
    return whole, ~(0.5 - np.abs(values - whole) > error)


@cache
def _step(places: int) -> Decimal:
    return Decimal((0, (1,), -places))
