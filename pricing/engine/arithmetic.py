"""Powers in decimal, and exact integer steps on arrays."""

from __future__ import annotations

from collections.abc import Callable
from decimal import Context, Decimal, localcontext
from functools import lru_cache, wraps
from typing import ParamSpec, TypeVar

import numpy as np

from mam.core.calendars import Ints

P = ParamSpec("P")
R = TypeVar("R")

ZERO = Decimal(0)
ONE = Decimal(1)
HUNDRED = Decimal(100)
YEAR = 252

# The relative error to allow for a few float operations. For exp(x), multiply it by 1 + |x|.
FLOAT_ERROR = 16 * float(np.finfo(np.float64).eps)

_WORKING = Context(prec=38)
_TRUSTED = Context(prec=28)


def exact(function: Callable[P, R]) -> Callable[P, R]:
    """Run under the engine's precision, whatever the caller's is."""

    @wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> R:
        with localcontext(_WORKING):
            return function(*args, **kwargs)

    return wrapper


@lru_cache(maxsize=8192)
def ln(value: Decimal) -> Decimal:
    return value.ln(_WORKING)


def power(base: Decimal, exponent: Decimal) -> Decimal:
    return (ln(base) * exponent).exp()


def compound(percent: Decimal, du: int) -> Decimal:
    """What 1 grows to in `du` business days at `percent` a year."""
    return power(1 + percent / 100, Decimal(du) / YEAR)


def settled(value: Decimal) -> Decimal:
    """Drop the guard digits, so that a power that is really 130 is not cut to 129.999999."""
    return _TRUSTED.plus(value)


def scale(left: Ints, right: Ints | int, divisor: int) -> Ints:
    """floor(left × right / divisor) exactly, though the product overflows 64 bits.

    Floats give a close guess. What it misses by is small, so 64-bit integers work that out
    correctly even though both products overflow. The result must be under 10^18 and the divisor at
    most 10^15.
    """
    guess = (left.astype(np.float64) * right / divisor).astype(np.int64)
    return guess + (left * right - guess * divisor) // divisor


def starts_of(counts: Ints) -> Ints:
    """The index at which each group starts, given their sizes: 2, 1, 3 gives 0, 2, 3."""
    return np.cumsum(counts) - counts
