"""A COE's value per real of face value. The underlying's level is 1 at its opening price."""

from __future__ import annotations

from math import exp, inf, log, sqrt
from typing import NamedTuple

import numpy as np
import scipy  # Each of its parts loads on first use, and most processes need none.

from mam.core.messages import noop
from mam.core.rounding import Floats
from pricing.engine.arithmetic import YEAR

# Broadie, Glasserman and Kou's correction: a barrier checked daily is priced as a continuous one
# that is further away by this many daily standard deviations.
_DAILY_SHIFT = 0.5826


class Note(NamedTuple):
    """Returns are fractions of the face value, over its whole life."""

    participation: float = 1.0
    # The lowest return. If it is negative, the holder may lose capital.
    floor: float = 0.0
    cap: float = inf
    # A level of the underlying. Above 1: once it is reached, the rebate is paid instead of the
    # gain. Below 1: a fall causes a loss only if the barrier was reached.
    barrier: float | None = None
    rebate: float = 0.0
    daily: bool = False
    # A daily barrier that a past close has reached.
    reached: bool = False

    @property
    def promised(self) -> float:
        return max(self.floor, 0.0)

    @property
    def knocks_out(self) -> bool:
        return self.barrier is not None and self.barrier > 1

    def reaches(self, levels: Floats) -> np.ndarray:
        if self.barrier is None:
            return np.zeros(len(levels), dtype=bool)
        return levels >= self.barrier if self.knocks_out else levels <= self.barrier

    def payoff(self, levels: Floats, reached: np.ndarray) -> Floats:
        gain = np.clip(self.participation * (levels - 1), self.promised, self.cap) - self.promised
        loss = np.clip(levels - 1, min(self.floor, 0.0), 0)
        if self.knocks_out:
            gain = np.where(reached, self.rebate, gain)
        elif self.barrier is not None:
            loss = np.where(reached, loss, 0)
        return 1 + self.promised + gain + loss


class Outlook(NamedTuple):
    spot: float
    forward: float
    volatility: float
    du: int
    discount: float

    @property
    def deviation(self) -> float:
        return self.volatility * sqrt(self.du / YEAR)

    @property
    def drift(self) -> float:
        """The mean of the logarithm's change up to maturity."""
        return log(self.forward / self.spot) - self.deviation**2 / 2


class Part(NamedTuple):
    label: str
    strike: float | None
    quantity: float
    # Of the whole quantity, today.
    value: float


class Estimate(NamedTuple):
    value: float
    standard_error: float


def simulate(note: Note, outlook: Outlook, paths: int, seed: int) -> Estimate:
    """Geometric Brownian paths: daily if the barrier is, else in one exact step to maturity."""
    steps = outlook.du if note.daily and not note.reached and outlook.du else 1
    # NumPy promises never to change this raw stream, as it may change its own normal draws.
    bits = np.random.PCG64(seed)
    logs = np.full(paths, log(outlook.spot))
    reached = np.full(paths, note.reached)
    for _ in range(steps):
        draws = scipy.special.ndtri(((bits.random_raw(paths) >> np.uint64(12)) + 0.5) / 2**52)
        logs += outlook.drift / steps + outlook.deviation / sqrt(steps) * draws
        reached |= note.reaches(np.exp(logs))
    values = outlook.discount * note.payoff(np.exp(logs), reached)
    return Estimate(float(values.mean()), float(values.std(ddof=1)) / sqrt(paths))


def parts(note: Note, outlook: Outlook) -> list[Part]:
    """A zero-coupon bond and options, in closed form."""
    if not outlook.deviation:
        level = np.array([outlook.forward])
        (paid,) = note.payoff(level, note.reaches(level) | note.reached)
        return [Part(noop("Value at expiry"), None, paid, paid * outlook.discount)]

    def part(label: str, quantity: float, sign: int, strike: float) -> Part:
        pays = _Linear(sign, -sign * strike, *((strike, inf) if sign > 0 else (0, strike)))
        value = pays.mean(outlook.forward, outlook.deviation)
        if note.barrier is not None and note.knocks_out == (sign > 0):
            unreached = _unless_reached(pays, note, outlook)
            value = unreached if note.knocks_out else value - unreached
        return Part(label, strike, quantity, quantity * value * outlook.discount)

    bond, share = 1 + note.promised, note.participation
    found = [
        Part(noop("Zero-coupon bond"), None, bond, bond * outlook.discount),
        part(noop("Call bought"), share, 1, 1 + note.promised / share),
    ]
    if note.cap < inf:
        found.append(part(noop("Call sold, at the cap"), -share, 1, 1 + note.cap / share))
    if note.floor < 0:
        found.append(part(noop("Put sold"), -1, -1, 1))
    if -1 < note.floor < 0:
        found.append(part(noop("Put bought, at the floor"), 1, -1, 1 + note.floor))
    if note.knocks_out and note.rebate:
        chance = 1 - _unless_reached(_Linear(0, 1, 0, inf), note, outlook)
        value = note.rebate * chance * outlook.discount
        found.append(Part(noop("Rebate, at the barrier"), note.barrier, note.rebate, value))
    return found


class _Linear(NamedTuple):
    """Pays slope × level + constant, if the level ends between `low` and `high`."""

    slope: float
    constant: float
    low: float
    high: float

    def mean(self, forward: float, deviation: float) -> float:
        def beyond(level: float, side: int) -> float:
            d2 = (log(forward) - log(level)) / deviation - deviation / 2 if level else inf
            asset, cash = scipy.special.ndtr(side * (d2 + deviation)), scipy.special.ndtr(side * d2)
            return float(self.slope * forward * asset + self.constant * cash)

        if self.low >= self.high:
            return 0.0
        # Taken from the nearer tail, where a small chance keeps its digits.
        if self.high < forward:
            return beyond(self.high, -1) - beyond(self.low, -1)
        return beyond(self.low, 1) - beyond(self.high, 1)


def _unless_reached(pays: _Linear, note: Note, outlook: Outlook) -> float:
    """The mean payment over the paths that stay clear of the barrier, by reflection in it."""
    assert note.barrier
    if note.reached:
        return 0.0
    if note.knocks_out:
        pays = pays._replace(high=min(pays.high, note.barrier))
    else:
        pays = pays._replace(low=max(pays.low, note.barrier))
    value = pays.mean(outlook.forward, outlook.deviation)
    if not note.daily:
        return value
    shift = _DAILY_SHIFT * outlook.volatility / sqrt(YEAR)
    distance = log(note.barrier / outlook.spot) + (shift if note.knocks_out else -shift)
    mirrored = pays.mean(outlook.forward * exp(2 * distance), outlook.deviation)
    if not mirrored:
        return value
    weight = 2 * distance * outlook.drift / outlook.deviation**2
    return value - float(np.sign(mirrored)) * exp(weight + log(abs(mirrored)))
