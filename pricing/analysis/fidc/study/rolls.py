"""Where each cent of one stock stands in the next, in arrays. Days are ordinals."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from mam.core.calendars import Ints
from pricing.policies.kinds.provisions import ALL, Ladder
from pricing.valuation.fidc.stock import NONE, WRITE_OFF_DAYS, worst_delays

# Debtors are dealt into this many lots, which the range draws again and again.
LOTS = 128
# A band's debtors are counted up to this many a month.
_DEBTORS_KEPT = 5000
# Whatever the ladder says, or lowering its last step would lower the next study's loss.
_DOUBTFUL = 181
# Where the delay that governs is cut: by half months while slow payers are still about.
_DELAYS = (1, 15, 31, 46, 61, 76, *range(91, WRITE_OFF_DAYS, 30))
# Where a receivable's own days to its due date are cut. Below zero, it is late.
_TERMS = (-270, -180, -120, -90, -60, -30, 0, 31, 61, 91, 181, 361)
TERMS = len(_TERMS) + 1


class Exit(IntEnum):
    """In the order of `ladder_study.EXITS`."""

    COLLECTED = 0
    REPURCHASED = 1
    RENEGOTIATED = 2
    LOST = 3
    # With no reason reported: taken as paid, or as lost from `Grid.doubtful`.
    PRESUMED_PAID = 4
    PRESUMED_LOST = 5


class Held(NamedTuple):
    """A stock. `number` and `who` are hashes of the id and of the debtor, alike in every stock."""

    day: int
    number: Ints
    who: Ints
    # Whose worst delay governs it, numbered from zero within the stock.
    party: Ints
    bought: Ints
    due: Ints
    face: Ints


class Reported(NamedTuple):
    """The exits reported between two stocks. `due` and `paid` may be `NONE`."""

    number: Ints
    due: Ints
    exit: Ints
    paid: Ints


@dataclass(frozen=True)
class Grid:
    """The states that are followed: a ladder's bands, cut finer, and by each receivable's term.

    Bands alone would treat a receivable that is due tomorrow like one that is due in a year.
    """

    # The first day of each band. What is itself as late as the last one is lost.
    bands: tuple[int, ...]
    wagon: bool
    # From this delay, a late receivable that leaves with no reason is presumed lost.
    doubtful: int

    @classmethod
    def of(cls, ladder: Ladder) -> Self:
        bands = [days for days, _ in ladder.steps]
        if bands[-1] <= WRITE_OFF_DAYS:
            bands.append(WRITE_OFF_DAYS + 1)
        full = next((days for days, percent in ladder.steps if percent == ALL), bands[-1])
        return cls(tuple(bands), ladder.wagon, min(full, _DOUBTFUL))

    @cached_property
    def cells(self) -> Ints:
        return np.union1d(self.bands, _DELAYS)

    @cached_property
    def band_of_state(self) -> Ints:
        return np.repeat(np.searchsorted(self.bands, self.cells, "right") - 1, TERMS)

    @property
    def size(self) -> int:
        return len(self.cells) * TERMS

    def states(self, held: Held) -> Ints:
        delay = np.maximum(held.day - held.due, 0)
        if self.wagon:
            delay = worst_delays(held.party, delay)[held.party]
        cell = np.searchsorted(self.cells, delay, "right") - 1
        return cell * TERMS + np.searchsorted(_TERMS, held.due - held.day, "right")


class Month(NamedTuple):
    """Cents by lot of debtors, from a state to another, or to `Grid.size` plus an `Exit`."""

    lot: Ints
    start: Ints
    end: Ints
    cents: Any
    # Those seen in each band.
    debtors: list[Any]


def month_of(grid: Grid, before: Held, after: Held, reported: Reported) -> Month:
    """Neither stock is empty. What was already lost in the first is not followed."""
    start, later = grid.states(before), followed(before, after)
    is_open = before.day - before.due < grid.bands[-1]
    staying = np.where(later == NONE, 0, np.minimum(before.face, after.face[later]))
    end = grid.states(after)[later]
    end[after.day - before.due >= grid.bands[-1]] = grid.size + Exit.LOST
    end[after.due[later] > np.maximum(before.due, before.day)] = grid.size + Exit.RENEGOTIATED

    leaving = before.face - staying
    exits = explained(before, leaving, reported)
    rest = leaving - sum(exits.values())
    doubtful = (before.due < before.day) & (grid.cells[start // TERMS] >= grid.doubtful)
    is_lost = (doubtful | (after.day - before.due >= grid.bands[-1])) & (later == NONE)
    exits |= {Exit.PRESUMED_LOST: rest * is_lost, Exit.PRESUMED_PAID: rest * ~is_lost}

    shape = (LOTS, grid.size, grid.size + len(Exit))
    origin = (before.who % LOTS * grid.size + start) * shape[2]
    flows = [(end, staying), *((grid.size + how, cents) for how, cents in exits.items())]
    moved = [(origin + to, cents, is_open & (cents > 0)) for to, cents in flows]
    keys = np.concatenate([key[kept] for key, _, kept in moved])
    places, position = np.unique(keys, return_inverse=True)
    sums = np.bincount(position, np.concatenate([cents[kept] for _, cents, kept in moved]))
    band = grid.band_of_state[start]
    debtors = [
        np.unique(before.who[is_open & (band == one)])[:_DEBTORS_KEPT].astype(np.uint32)
        for one in range(len(grid.bands))
    ]
    lots, starts, ends = np.unravel_index(places, shape)
    return Month(lots, starts, ends, sums, debtors)


def followed(before: Held, after: Held) -> Ints:
    """Each receivable's place in `after`, or `NONE`.

    A number that is used again has another purchase date. The later passes allow for a new
    spelling of the debtor, and for a new due date.
    """
    later, taken = np.full(len(before.face), NONE), np.zeros(len(after.face), bool)
    for names in (("who", "due", "face"), ("who", "due"), ("due",), ("who",)):
        old, new = np.flatnonzero(later == NONE), np.flatnonzero(~taken)
        keys = (
            _ranked(_key(*(getattr(held, name)[rows] for name in ("number", "bought", *names))))
            for held, rows in ((before, old), (after, new))
        )
        _, here, there = np.intersect1d(next(keys), next(keys), True, return_indices=True)
        later[old[here]], taken[new[there]] = new[there], True
    return later


def _key(*columns: Ints) -> Ints:
    """A hash of each row. The product is meant to overflow."""
    key = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        key = (key ^ (key >> 29) ^ column) * 0x2545F4914F6CDD1D
    return key


def _ranked(keys: Ints) -> Ints:
    """Equal keys are told apart by their order, so that each is matched once."""
    order = np.argsort(keys, kind="stable")
    ranks = np.empty_like(keys)
    ranks[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return keys + ranks


def explained(before: Held, leaving: Ints, reported: Reported) -> dict[Exit, Any]:
    """How many of each receivable's `leaving` cents have each reason."""
    rows, size = np.flatnonzero(leaving), len(leaving)
    by_number = _only(before.number[rows], reported.number)
    by_due = _only(_key(before.number[rows], before.due[rows]), _key(reported.number, reported.due))
    place = np.where(by_due == NONE, np.where(reported.due == NONE, by_number, NONE), by_due)
    known = place != NONE
    owner, how, paid = rows[place[known]], reported.exit[known], reported.paid[known]

    exits, rest = {}, leaving.copy()
    for cash in (Exit.COLLECTED, Exit.REPURCHASED):
        amounts = np.bincount(owner, np.maximum(paid, 0) * (how == cash), size)
        exits[cash] = np.minimum(amounts, rest).astype(np.int64)
        rest -= exits[cash]
    # What cash leaves goes to the worst reason. Paying less than was overdue is a loss.
    reason, is_blank = np.full(size, NONE), np.zeros(size, bool)
    np.maximum.at(reason, owner, how)
    is_blank[owner[paid == NONE]] = True
    is_cash = np.isin(reason, list(exits))
    reason[is_cash & ~is_blank & (before.due < before.day)] = Exit.LOST
    return {one: exits.get(one, 0) + rest * (reason == one) for one in Exit if one <= Exit.LOST}


def _only(keys: Ints, wanted: Ints) -> Ints:
    """The place of each of `wanted` in `keys`, or `NONE` unless it is there exactly once."""
    order = np.argsort(keys)
    first, last = (np.searchsorted(keys[order], wanted, side) for side in ("left", "right"))
    return np.where(last - first == 1, np.append(order, NONE)[first], NONE)
