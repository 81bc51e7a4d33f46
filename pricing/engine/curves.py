"""A yield curve in % a year on 252 business days."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
from numpy.typing import ArrayLike

from mam.core.calendars import Ints
from mam.core.messages import msg
from mam.core.rounding import Floats, to_units, truncate, truncate_floats
from pricing.engine.arithmetic import exact, ln, settled
from pricing.engine.results import MissingInput


class Curve:
    """Flat-forward between its vertices, unless `linear` in the rates.

    The first rate holds before the first vertex. After the last, the last forward or rate does.
    """

    def __init__(
        self,
        du: Sequence[int],
        rates: Sequence[Decimal],
        linear: bool = False,
        holds_last_rate: bool = False,
    ) -> None:
        self.linear, self.holds_last_rate = linear, holds_last_rate
        points = sorted({(int(n), rate) for n, rate in zip(du, rates, strict=True) if n > 0})
        self.du = [n for n, _ in points]
        self.rates = [rate for _, rate in points]
        sane = all(rate.is_finite() and -100 < rate < 10_000 for rate in self.rates)
        if not points or not sane or len(set(self.du)) < len(points):
            raise MissingInput(msg("Correct the curve: each term needs one valid rate."), "curve")
        self._knots = np.array([0, *self.du], dtype=np.float64)
        self._logs = self._knots * np.log1p(np.array([0, *self.rates], dtype=np.float64) / 100)
        self._known: dict[int, Decimal] = {}

    def rates_at(self, du: ArrayLike) -> Floats:
        """The rates at many terms, in %."""
        terms = np.maximum(np.asarray(du, dtype=np.float64), 1)
        if self.holds_last_rate:
            terms = np.minimum(terms, self._knots[-1])
        forward = (self._logs[-1] - self._logs[-2]) / (self._knots[-1] - self._knots[-2])
        beyond = np.maximum(terms - self._knots[-1], 0)
        rates = np.expm1((np.interp(terms, self._knots, self._logs) + forward * beyond) / terms)
        if self.linear:
            straight = np.interp(terms, self.du, np.array(self.rates, dtype=np.float64))
            return np.where(beyond > 0, rates * 100, straight)
        return rates * 100

    def rate_at(self, du: int) -> Decimal:
        """The rate at one term, in %, in decimal arithmetic."""
        if du not in self._known:
            self._known[du] = self._interpolate(du)
        return self._known[du]

    def projected_at(self, du: int) -> Decimal:
        """The rate that projects the DI: B3's calculator cuts it at two decimals."""
        return truncate(self.rate_at(du), 2)

    def projected_table(self, du: Ints) -> Floats:
        """`projected_at` as a table indexed by du, filled at least for the given terms."""
        used = np.bincount(du, minlength=1) > 0
        table, doubtful = truncate_floats(self.rates_at(np.arange(len(used))) * 100, 1e-6)
        for term in np.flatnonzero(doubtful & used).tolist():
            table[term] = to_units(self.projected_at(term), 2)
        return table / 100

    def float_error(self) -> float:
        """How many times the last forward magnifies the float error of the last two vertices."""
        return float(self._knots[-1] / (self._knots[-1] - self._knots[-2]))

    @exact
    def _interpolate(self, du: int) -> Decimal:
        if self.holds_last_rate:
            du = min(du, self.du[-1])
        right = min(bisect_left(self.du, du), len(self.du) - 1)
        if right == 0 or self.du[right] == du or self.rates[right] == self.rates[right - 1]:
            return self.rates[right]
        near, far = self.du[right - 1 : right + 1]
        if self.linear and du < far:
            low, high = self.rates[right - 1 : right + 1]
            return settled(low + (high - low) * (du - near) / (far - near))
        low, high = (self.du[i] * ln(1 + self.rates[i] / 100) for i in (right - 1, right))
        return settled((((low + (high - low) * (du - near) / (far - near)) / du).exp() - 1) * 100)
