"""What is finally lost from each band, if the months observed repeat until nothing is left."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pricing.analysis.fidc.study.rolls import LOTS, TERMS, Exit, Grid, Month

DRAWS = 200
# Left out at each end of the range.
TAIL = 0.025
# Lets value out of states that were only seen to lead to each other, so that it counts as unknown.
_LEAK = 1e-9


class Losses(NamedTuple):
    """By band. Shares are fractions, and zero for a band in which nothing was seen."""

    # Cents, from each band to each band and then to each `Exit`.
    rolls: Any
    # It includes `unknown`, the share that reaches a state never seen to end.
    loss: Any
    low: Any
    high: Any
    unknown: Any
    repurchased: Any
    debtors: Any
    months: Any


def estimate(grid: Grid, months: Sequence[Month]) -> Losses:
    """The range is the wider of two bootstraps: of debtors, and of months.

    A debtor's receivables fail together, and so do those of a bad month.
    """
    lot, start, end, cents = (np.concatenate([one[n] for one in months]) for n in range(4))
    month = np.repeat(range(len(months)), [len(one.cents) for one in months])
    # Only the states that occur are solved for.
    states = np.union1d(start, end[end < grid.size])
    columns = np.append(states, grid.size + np.arange(len(Exit)))
    place = np.searchsorted(states, start) * len(columns) + np.searchsorted(columns, end)
    shape, bands = (len(states), len(columns)), np.arange(len(grid.bands))
    in_band = (grid.band_of_state[states] == bands[:, None]).astype(float)
    in_cell = (states // TERMS == states[:, None] // TERMS).astype(float)

    flows = np.bincount(place, cents, np.prod(shape)).reshape(shape)
    least, most, unknown, repurchased = _fates(flows, in_band, in_cell)
    low, high, random = least, most, np.random.default_rng(0)
    for unit, count in ((lot, LOTS), (month, len(months))):
        by_unit = sparse.csr_array((cents, (place, unit)), (flows.size, count))
        weights = random.exponential(size=(DRAWS, count))
        drawn = np.array([_fates((by_unit @ w).reshape(shape), in_band, in_cell) for w in weights])
        low = np.minimum(low, np.quantile(drawn[:, 0], TAIL, axis=0))
        high = np.maximum(high, np.quantile(drawn[:, 1], 1 - TAIL, axis=0))

    seen = [[one.debtors[band] for one in months] for band in bands]
    debtors = np.array([len(np.unique(np.concatenate(parts))) for parts in seen])
    # A bootstrap cannot draw what never happened: so few debtors may all have paid by chance.
    by_chance = TAIL ** (1 / np.maximum(debtors, 1))
    from_bands = in_band @ flows
    return Losses(
        np.hstack([from_bands[:, : len(states)] @ in_band.T, from_bands[:, len(states) :]]),
        most,
        np.minimum(low, by_chance),
        np.maximum(high, 1 - by_chance),
        unknown,
        repurchased,
        debtors,
        np.array([sum(len(part) > 0 for part in parts) for parts in seen]),
    )


def _fates(flows: Any, in_band: Any, in_cell: Any) -> Any:
    """By band: the loss without and with what is in doubt, the unknown, and the repurchased."""
    size, weights = len(flows), _shares(in_band * flows.sum(1))
    # A renegotiation neither pays nor cures, so that value goes on as the rest of its state does.
    flows = flows * (np.arange(flows.shape[1]) != size + Exit.RENEGOTIATED)
    # A state that was only entered moves as the others of the same delay do.
    moves = _shares(np.where(flows.any(1, keepdims=True), flows, in_cell @ flows))
    ends = np.linalg.solve(np.eye(size) - (1 - _LEAK) * moves[:, :size], moves[:, size:])
    unknown, lost = 1 - ends.sum(1), ends[:, Exit.LOST]
    most = lost + ends[:, Exit.PRESUMED_LOST] + unknown
    return np.clip(np.array([lost, most, unknown, ends[:, Exit.REPURCHASED]]) @ weights.T, 0, 1)


def _shares(rows: Any) -> Any:
    totals = rows.sum(1, keepdims=True)
    return rows / np.where(totals > 0, totals, 1)
