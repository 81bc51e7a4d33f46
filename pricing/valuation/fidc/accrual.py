"""Receivables' values and provisions, in arrays of cents.

Every argument and result that is an array has one item per receivable. Amounts are whole cents,
and times are business days. Bought for R$ 100.00 and due for R$ 121.00 in 20 du, a receivable has
`accrued` to 11000 cents after 10 du, of which 0.5% is `provided` as 55.
"""

from collections.abc import Callable, Sequence
from decimal import Decimal, localcontext

import numpy as np

from mam.core.calendars import Ints
from mam.core.rounding import Floats, round_half_up, truncate_floats

# Far above what a power of two floats can be off by, relative to the result.
_ERROR = 1e-13
_DIGITS = 60


def accrued(cost: Ints, face: Ints, elapsed: Ints, term: Ints) -> Ints:
    """cost × (face / cost)^(elapsed / term), truncated. It stays at face once the term is over."""
    values = np.where(elapsed >= term, face, cost)
    growing = (elapsed > 0) & (elapsed < term) & (cost != face)
    # From here the arrays hold only the receivables that are still growing.
    cost, face, elapsed, term = (column[growing] for column in (cost, face, elapsed, term))

    def exact(i: int) -> Decimal:
        ratio = Decimal(int(face[i])) / int(cost[i])
        return int(cost[i]) * ratio ** (Decimal(int(elapsed[i])) / int(term[i]))

    values[growing] = _truncated(cost * (face / cost) ** (elapsed / term), exact)
    return values


def discounted(face: Ints, du: Ints, growth: Callable[[int], Decimal]) -> Ints:
    """face / growth(du)^(du / 252), truncated. Every `du` is above zero.

    `growth` gives one plus the yearly rate for a term.
    """
    # Each distinct term's factor is worked out once. `places` gives each receivable's term.
    terms, places = np.unique(du, return_inverse=True)
    with localcontext(prec=_DIGITS):
        factors = [growth(term) ** (Decimal(term) / 252) for term in terms.tolist()]
    estimates = face / np.array(factors, dtype=float)[places]
    return _truncated(estimates, lambda i: int(face[i]) / factors[places[i]])


def provided(values: Ints, percents: Sequence[Decimal], choice: Ints) -> Ints:
    """Each provision: `percents[choice]` % of the value, truncated.

    A percentage is taken as a ratio of whole numbers, so that no float is involved.
    """
    ratios = [percent.as_integer_ratio() for percent in percents]
    # If a product could overflow 64 bits, Python's integers are used instead.
    fits = max(max(ratio) for ratio in ratios) * max(int(values.max()), 100) < 2**63
    # Per receivable, its percentage's numerator and denominator.
    above, below = np.array(ratios, dtype=np.int64 if fits else object)[choice].T
    return (values.astype(above.dtype) * above // (100 * below)).astype(np.int64)


def _truncated(estimates: Floats, exact: Callable[[int], Decimal]) -> Ints:
    """Whole cents. An estimate too near a whole cent to trust is replaced by `exact(i)`."""
    whole, doubtful = truncate_floats(estimates, estimates * _ERROR)
    cents = whole.astype(np.int64)
    with localcontext(prec=_DIGITS):
        for i in np.flatnonzero(doubtful).tolist():
            # Rounded first, as a result that is really whole, like 110, may come out as 109.999...
            cents[i] = int(round_half_up(exact(i), 30))
    return cents
