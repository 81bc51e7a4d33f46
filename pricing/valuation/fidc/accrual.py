"""Receivables' values and provisions, in arrays of cents."""

from collections.abc import Callable, Sequence
from decimal import Decimal, localcontext

import numpy as np

from mam.core.calendars import Ints
from mam.core.rounding import Floats, round_half_up, truncate_floats

# Far above what a power of two floats can be off by, relative to the result.
_ERROR = 1e-13
_DIGITS = 60


def accrued(cost: Ints, face: Ints, elapsed: Ints, term: Ints) -> Ints:
    """From cost to face at a constant rate over `term` du, truncated. At face from then on."""
    values = np.where(elapsed >= term, face, cost)
    growing = (elapsed > 0) & (elapsed < term) & (cost != face)
    cost, face, elapsed, term = (column[growing] for column in (cost, face, elapsed, term))

    def exact(i: int) -> Decimal:
        ratio = Decimal(int(face[i])) / int(cost[i])
        return int(cost[i]) * ratio ** (Decimal(int(elapsed[i])) / int(term[i]))

    values[growing] = _truncated(cost * (face / cost) ** (elapsed / term), exact)
    return values


def discounted(face: Ints, du: Ints, growth: Callable[[int], Decimal]) -> Ints:
    """`growth` gives one plus the yearly rate for a term. Every `du` is above zero."""
    terms, places = np.unique(du, return_inverse=True)
    with localcontext(prec=_DIGITS):
        factors = [growth(term) ** (Decimal(term) / 252) for term in terms.tolist()]
    estimates = face / np.array(factors, dtype=float)[places]
    return _truncated(estimates, lambda i: int(face[i]) / factors[places[i]])


def provided(values: Ints, percents: Sequence[Decimal], choice: Ints) -> Ints:
    """Each value times `percents[choice]`, truncated. Whole numbers all the way."""
    ratios = [percent.as_integer_ratio() for percent in percents]
    fits = max(max(ratio) for ratio in ratios) * max(int(values.max()), 100) < 2**63
    above, below = np.array(ratios, dtype=np.int64 if fits else object)[choice].T
    return (values.astype(above.dtype) * above // (100 * below)).astype(np.int64)


def _truncated(estimates: Floats, exact: Callable[[int], Decimal]) -> Ints:
    whole, doubtful = truncate_floats(estimates, estimates * _ERROR)
    cents = whole.astype(np.int64)
    with localcontext(prec=_DIGITS):
        for i in np.flatnonzero(doubtful).tolist():
            # A root that is whole, as from 100 to 121 half-way, may come out a hair below.
            cents[i] = int(round_half_up(exact(i), 30))
    return cents
