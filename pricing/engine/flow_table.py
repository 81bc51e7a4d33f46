"""Discounting on flat arrays: rates in as floats, prices out as whole millionths of a real.

An array has one item per paper, [paper], or one per payment, [flow], with each paper's flows
together and in order. `np.repeat(per_paper, counts)` gives each flow its paper's value, and
`np.add.reduceat(per_flow, first)` adds up each paper's flows.

Paper 0 pays R$ 100 in 252 du and R$ 1,100 in 504. Paper 1 pays R$ 1,000 in 252.

    [flow]   du       252          504            252
             amounts  100_000_000  1_100_000_000  1_000_000_000
    [paper]  counts   2                           1
             rates    10.0                        25.0
             prices   999_999_999                 800_000_000

Each present value is truncated before the sum, so the first price is 90.909090 + 909.090909.
"""

from __future__ import annotations

from collections.abc import Callable
from decimal import Decimal

import numpy as np

from mam.core.calendars import Ints
from mam.core.rounding import Flags, Floats, from_units, to_units, truncate_floats
from pricing.engine.arithmetic import FLOAT_ERROR, YEAR, scale, starts_of
from pricing.engine.discounting import HIGHEST_RATE, LARGEST_AMOUNT, LOWEST_RATE, Discounting
from pricing.engine.terms import QuoteForm

# Given a paper's index in the table, its rate as a decimal.
ExactRate = Callable[[int], Decimal]

_MICRO = 10**6
_NEWTON_STEPS = 60


class FlowTable:
    """The payments of papers that are discounted the same way.

    Each public method takes and returns arrays per paper.
    """

    members: Ints  # [paper] its index in the `Book`
    counts: Ints  # [paper] how many flows it has: at least one
    vna: Ints | None  # [paper] millionths of a real. If given, amounts are in % of it.
    du: Ints  # [flow] business days until it is paid
    amounts: Ints  # [flow] whole units of the last decimal that `precision.flow_places` keeps

    def __init__(
        self,
        discounting: Discounting,
        members: Ints,
        counts: Ints,
        du: Ints,
        amounts: Ints,
        vna: Ints | None = None,
    ) -> None:
        self.discounting, self.members, self.counts = discounting, members, counts
        self.du, self.amounts, self.vna = du, amounts, vna
        self._first = starts_of(counts)  # [paper] index of its first flow
        self._floats = amounts.astype(np.float64)
        precision, curve = discounting.precision, discounting.curve
        # Dividing by this drops the decimals that a flow keeps and a total does not.
        self._dropped = 10 ** (precision.flow_places - precision.total_places)
        # [flow] the exponent: years, which the Treasury cuts at 14 decimals. Days for % of the DI.
        self._time = du * 10**14 // YEAR / 1e14 if precision.treasury else du / YEAR
        # [flow] the logarithm of the curve's growth up to the payment. Only for a spread.
        self._curve_logs: Floats | None = None
        # [flow] the curve's rate for one day, as a fraction. Only for % of the DI.
        self._one_day: Floats | None = None
        # [flow], or one for all: the relative error to allow for in floats.
        self._error: Floats | float = FLOAT_ERROR
        if curve is None:
            return
        # The curve's rates in % a year, indexed by du.
        if discounting.floating:
            rates = curve.projected_table(du)
        else:
            rates = curve.rates_at(np.arange(du.max() + 1))
            self._error = FLOAT_ERROR * np.where(du > curve.du[-1], 2 * curve.float_error(), 2)
        logs = np.log1p(rates / 100)
        if discounting.form is QuoteForm.PERCENT:
            self._one_day, self._time = np.expm1(logs / YEAR)[du], du.astype(np.float64)
        else:
            self._curve_logs = logs[du] * self._time

    def part(self, wanted: Flags, discounting: Discounting) -> FlowTable:
        """The payments of some of the members, discounted another way if need be."""
        if discounting == self.discounting and wanted.all():
            return self
        rows = np.repeat(wanted, self.counts)  # [flow]
        vna = None if self.vna is None else self.vna[wanted]
        members, counts = self.members[wanted], self.counts[wanted]
        return FlowTable(discounting, members, counts, self.du[rows], self.amounts[rows], vna)

    def repeated(self, rows: Ints) -> FlowTable:
        """The papers at these indices of this table, each as often as it is named."""
        counts = self.counts[rows]
        flows = np.repeat(self._first[rows] - starts_of(counts), counts) + np.arange(counts.sum())
        du, amounts, vna = self.du[flows], self.amounts[flows], self.vna
        vna = None if vna is None else vna[rows]
        return FlowTable(self.discounting, self.members[rows], counts, du, amounts, vna)

    def next_payments(self) -> Ints:
        """The du to each paper's first payment."""
        return self.du[self._first]

    @np.errstate(all="ignore")
    def prices(self, rates: Floats, exact_rate: ExactRate | None = None) -> Ints:
        """The PU in millionths at each rate in %, or 0 where the rate gives none.

        `exact_rate(i)` is the decimal that `rates[i]` stands for; by default, its shortest form.
        """
        totals = np.add.reduceat(self._present_values(rates, exact_rate), self._first)
        totals //= self._dropped
        if self.vna is not None:
            # The total is a quotation in % of the VNA. A PU too large for 64 bits becomes 0.
            totals[totals * (self.vna / _MICRO) >= LARGEST_AMOUNT * _MICRO] = 0
            totals = scale(self.vna, totals, 10 ** (self.discounting.precision.total_places + 2))
        return np.maximum(totals, 0)

    @np.errstate(all="ignore")
    def durations(self, rates: Floats, exact_rate: ExactRate | None = None) -> Floats:
        """The mean du weighted by present value, or NaN where the rate gives no price."""
        values = self._present_values(rates, exact_rate).astype(np.float64)  # [flow]
        totals = np.add.reduceat(values, self._first)
        # Measured from the first payment, so that a single payment gives a whole number.
        nearest = self.du[self._first]
        later = np.add.reduceat(values * (self.du - np.repeat(nearest, self.counts)), self._first)
        return np.where(totals > 0, nearest + later / totals, np.nan)

    @np.errstate(all="ignore")
    def rates(self, prices: Floats) -> Floats:
        """The rate in % at 6 decimals for each PU in millionths, or NaN where there is none.

        Truncation makes many rates give the same PU. The market quotes four decimals, so a rate
        of four decimals is chosen if it gives exactly this PU.
        """
        solved = self._solve(prices)
        short = np.round(solved, 4)
        return np.where(self.prices(short) == prices, short, np.round(solved, 6))

    def _solve(self, prices: Floats) -> Floats:
        """Each paper's rate in %, unrounded, or NaN. All papers take Newton's steps together.

        The unknown is ln(1 + rate), or for % of the DI the share itself as a fraction. The
        logarithm of the untruncated price is convex in it.
        """
        precision = self.discounting.precision
        totals = prices
        if self.vna is not None:
            totals = prices / self.vna * 10 ** (precision.total_places + 2)
        # [paper] in the units of `amounts`. The PU was truncated, so add back what it lost on
        # average: half a unit for each truncated flow, or for the total if flows are rounded.
        target = (totals + (0.5 if precision.rounds_flows else self.counts / 2)) * self._dropped
        target[~(prices > 0)] = np.nan
        as_rate = np.expm1 if self._one_day is None else np.positive
        # [flow] the derivative of the factor's logarithm by the unknown, where that is zero.
        slopes = self._time if self._one_day is None else self._time * self._one_day
        unknown = np.zeros(len(prices))  # [paper]
        for _ in range(_NEWTON_STEPS):
            fractions = as_rate(unknown)
            values = self._floats * np.exp(-self._logs(fractions)[0])  # [flow] present values
            weighted = values * slopes
            if self._one_day is not None:
                weighted /= 1 + np.repeat(fractions, self.counts) * self._one_day
            total = np.add.reduceat(values, self._first)
            miss = np.log(total / target)  # [paper] relative error of the price
            unknown += miss * total / np.add.reduceat(weighted, self._first)
            if not (np.abs(miss) > 1e-12).any():
                break
        rates = as_rate(unknown) * 100
        found = (np.abs(miss) <= 1e-12) & (rates >= LOWEST_RATE) & (rates <= HIGHEST_RATE)
        return np.where(found, rates, np.nan)

    def _logs(self, fractions: Floats) -> tuple[Floats, Floats]:
        """Per flow: the logarithm of its factor, and a size to which its error is proportional.

        `fractions` are the papers' rates, with 0.1 for 10%.
        """
        if self._one_day is not None:
            logs = np.log1p(np.repeat(fractions, self.counts) * self._one_day) * self._time
            return logs, np.abs(logs)
        yearly = np.log1p(fractions)
        logs = np.repeat(yearly, self.counts) * self._time
        # Near -100%, 1 + rate loses digits, so the error is more than the logarithm's size implies.
        size = np.repeat(np.maximum(yearly, -fractions / (1 + fractions)), self.counts) * self._time
        if self._curve_logs is not None:
            logs += self._curve_logs
            size += np.abs(self._curve_logs)
        return logs, size

    def _present_values(self, rates: Floats, exact_rate: ExactRate | None) -> Ints:
        """Per flow, in the units of `amounts`. All zero for a paper whose rate gives no price.

        Floats do the work. A value so near a whole unit that their error could change how it is
        truncated is worked out again in decimals.
        """
        precision = self.discounting.precision
        exact_rate = exact_rate or (lambda i: Decimal(repr(float(rates[i]))))
        usable = (rates >= LOWEST_RATE) & (rates <= HIGHEST_RATE)  # [paper]
        used = np.where(usable, rates, 0)
        if precision.treasury:
            for i in np.flatnonzero(usable).tolist():
                used[i] = to_units(exact_rate(i), 6) / _MICRO
        logs, size = self._logs(used / 100)
        values = self._floats * np.exp(-logs)  # [flow]
        magnitudes = np.abs(values)
        usable &= np.add.reduceat(magnitudes, self._first) < LARGEST_AMOUNT * _MICRO
        if precision.rounds_flows:
            values += 0.5
        whole, doubtful = truncate_floats(values, magnitudes * (size + 1) * self._error)
        units = whole.astype(np.int64)
        if not usable.all():
            void = np.repeat(~usable, self.counts)
            units[void], doubtful[void] = 0, False
        # The indices of the flows to redo, and of their papers.
        rows = np.flatnonzero(doubtful)
        owners = np.searchsorted(self._first, rows, side="right") - 1
        for row, owner in zip(rows.tolist(), owners.tolist(), strict=True):
            factor = self.discounting.factor(exact_rate(owner), int(self.du[row]))
            amount = from_units(int(self.amounts[row]), precision.flow_places)
            value = self.discounting.present_value(amount, factor)
            units[row] = to_units(value, precision.flow_places)
        return units
