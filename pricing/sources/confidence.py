"""A price's confidence score, from 1 to 10: its kind of source, less what weakens its evidence."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from marketdata.quotes.consensus import Consensus
from pricing import engine
from pricing.market.answers import Answer
from pricing.market.credit.units import is_in_percent
from pricing.sources.base import Source

LOWEST = 1
# Where each kind of source starts, by its `fonte`.
STARTS = {
    **dict.fromkeys(("anbima", "b3", "cambio"), 10),
    **dict.fromkeys(("consenso", "cvm", "master"), 9),
    **dict.fromkeys(("administrador", "fornecedor", "modelo", "ultima_cotacao"), 8),
    **dict.fromkeys(("proxy", "curva_spread"), 6),
    **dict.fromkeys(("similar", "comite", "laudo"), 5),
    **dict.fromkeys(("patrimonio", "spread_compra", "marca_abertura"), 4),
    **dict.fromkeys(("custo", "spread_estimado"), 3),
}
UNLISTED = 5
# The highest start at each fair-value level.
CEILINGS = {1: 10, 2: 9, 3: 5}
# Evidence loses a point for each of these ages that it is over, in dc. A weekend costs nothing.
AGES = (3, 7, 30, 90, 365)
# A consensus loses a point for each of these numbers of quotes that it is under.
COUNTS = (3, 5)
# Quotes lose a point for each such distance between the highest and the lowest: in points
# of a rate, in points of a share of the CDI, and in % of a PU.
RATE_STEP, CDI_STEP, PU_STEP = Decimal("0.5"), Decimal(5), Decimal(1)
MOST_STEPS = 3


def score(source: Source, answer: Answer, day: date) -> int:
    if answer.confidence is not None:
        return answer.confidence
    lost = bisect_left(AGES, (day - answer.as_of).days) + answer.doubt
    return max(start_of(source, answer.level) - lost, LOWEST)


def start_of(source: Source, level: int | None = None) -> int:
    """At its usual fair-value level, unless another is given."""
    return min(STARTS.get(source.fonte, UNLISTED), CEILINGS[level or source.level])


def doubt_of_rates(rates: Sequence[Decimal], in_percent: bool = False) -> int:
    """The points that a range of rates takes off. `in_percent` is for shares of the CDI."""
    return _steps(rates, CDI_STEP if in_percent else RATE_STEP)


def doubt_of_count(count: int) -> int:
    return sum(count < enough for enough in COUNTS)


def doubt_of_consensus(found: Consensus, in_percent: bool = False) -> int:
    values = found.used_values
    if found.rules.measure == "pu":
        return doubt_of_count(len(values)) + _steps(values, abs(max(values)) * PU_STEP / 100)
    return doubt_of_count(len(values)) + doubt_of_rates(values, in_percent)


def is_share_of_cdi(contract: engine.Terms | None) -> bool:
    return contract is not None and is_in_percent(contract)


def _steps(values: Sequence[Decimal], step: Decimal) -> int:
    return min(int((max(values) - min(values)) / step), MOST_STEPS) if step else 0
