"""Made-up receivables whose whole lives are known, for the demonstration and the ladder's trial.

Debtors come and go, and some stop paying. Their receivables then fail together, so the book does
not follow the monthly rolls that the study assumes.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mam.core.rounding import from_units

STOCK_HEADER = "fundo;data;id;sacado;aquisicao;vencimento;valor_aquisicao;valor_nominal"
EXITS_HEADER = "fundo;data;id;movimento"
# In days: how long a debtor sells to the fund, and when it takes a bad receivable off its books.
STAY, PURGED = 720, 400
# Of a failed debtor's receivables, the shares that are collected and repurchased in the end.
COLLECTED, REPURCHASED = 0.25, 0.15
PART_PAID_AFTER = 45


class Lives(NamedTuple):
    """One entry for each receivable. Days are ordinals, and amounts cents."""

    debtor: Any
    bought: Any
    due: Any
    face: Any
    # Paid `PART_PAID_AFTER` days late.
    part: Any
    left: Any
    reason: Any

    def held(self, day: int) -> Any:
        return np.flatnonzero((self.bought <= day) & (day < self.left))

    def owed(self, day: int) -> Any:
        return self.face - self.part * (day >= self.due + PART_PAID_AFTER)

    def exits(self, after: int, until: int) -> Iterator[tuple[int, str]]:
        """The receivable and the reason of each."""
        paid_on = np.where(self.part > 0, self.due + PART_PAID_AFTER, 0)
        for one in np.flatnonzero((after < paid_on) & (paid_on <= until)).tolist():
            yield one, "liquidacao"
        for one in np.flatnonzero((after < self.left) & (self.left <= until)).tolist():
            yield one, str(self.reason[one])


def simulate(
    seed: int, days: Sequence[date], debtors: int, failing: float = 0.06, each_year: int = 12
) -> Lives:
    """About `debtors` at a time, of whom `failing` stop paying each year."""
    random = np.random.default_rng(seed)
    first, last = days[0].toordinal() - 2 * STAY, days[-1].toordinal()
    count = debtors * (last - first) // STAY
    arrives = random.integers(first, last, count)
    fails = arrives + random.exponential(365 / failing, count)
    debtor = np.repeat(np.arange(count), each_year * STAY // 365)
    bought = arrives[debtor] + random.integers(0, STAY, len(debtor))
    debtor, bought = (one[bought < fails[debtor]] for one in (debtor, bought))
    size = len(debtor)
    due = bought + random.integers(30, 151, size)
    face = random.lognormal(15, 0.5, count)[debtor] * random.uniform(0.5, 1.5, size)
    is_bad, fate = due > fails[debtor], random.random(size)
    is_lost = is_bad & (fate > COLLECTED + REPURCHASED)
    slow = random.exponential(12, size) * (random.random(size) < 0.15)
    recovery = np.minimum(random.exponential(80, size), 300)
    delay = np.select([is_lost, is_bad], [PURGED, recovery], slow).astype(int)
    reason = np.select([is_lost, is_bad & (fate > COLLECTED)], ["perda", "recompra"], "liquidacao")
    part = face * 0.3 * (is_lost & (random.random(size) < 0.2))
    return Lives(debtor, bought, due, face.astype(int), part.astype(int), due + delay, reason)


def stock_rows(lives: Lives, fund: str, days: Sequence[date]) -> Iterator[tuple[Any, ...]]:
    for day in days:
        held = lives.held(day.toordinal())
        columns = (lives.debtor, lives.bought, lives.due, lives.owed(day.toordinal()))
        rows = np.array([held, *(column[held] for column in columns)]).T.tolist()
        for one, debtor, bought, due, face in rows:
            dates = map(date.fromordinal, (bought, due))
            amounts = from_units(face * 94 // 100, 2), from_units(face, 2)
            yield fund, day, f"H{one}", f"Sacado Fictício {debtor}", *dates, *amounts


def exit_rows(lives: Lives, fund: str, days: Sequence[date]) -> Iterator[tuple[Any, ...]]:
    """Each under the date of the next stock."""
    for before, day in pairwise(days):
        for one, reason in lives.exits(before.toordinal(), day.toordinal()):
            yield fund, day, f"H{one}", reason
