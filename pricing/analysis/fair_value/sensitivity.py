"""What a PU would be with its credit spread 100 bp wider or narrower."""

from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from mam.core.messages import Message, msg
from mam.core.rounding import round_half_up
from pricing import engine
from pricing.analysis.fair_value.holdings import Holding
from pricing.engine.terms import CREDIT
from pricing.market.defaults.cases import cases_on
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper

# In % a year, like the spread.
SHIFT = Decimal(1)
NOT_AT_FAIR_VALUE = msg("The fund does not carry it at a price of ours.")
OF_A_FIDC = msg("A FIDC's credits follow their own rates, which no spread of ours moves.")
_NO_FLOWS = msg("It has no cash flows in reais to discount.")


class Shifted(NamedTuple):
    """The change in the PU, as a share of it."""

    wider: Decimal
    narrower: Decimal

    def effects(self, held: Holding) -> list[Decimal]:
        """In reais. Its provision is a percentage, and moves with it. Its arrears do not move."""
        exposed = held.value * held.net / held.gross if held.gross else held.value
        return [round_half_up(exposed * share, 2) + 0 for share in self]


def shifted(inputs: Inputs, pus: dict[int, Decimal | None]) -> dict[int, Shifted | Message]:
    """By asset id. The spread is the one that gives the day's PU, whatever that PU's source."""
    found: dict[int, Shifted | Message] = {}
    contracts = {}
    for paper in inputs.papers(pus):
        if cause := _why_not(paper, inputs):
            found[paper.id] = cause
        elif paper.contract:
            contracts[paper.id] = paper.contract
    book = engine.Book(list(contracts.values()), inputs.market)
    spreads = book.spread_from_pu([pus[pk] for pk in contracts])

    def at(shift: Decimal) -> Iterable[Decimal | engine.MissingInput]:
        return book.pu_from_spread([s + shift if isinstance(s, Decimal) else None for s in spreads])

    for pk, *figures in zip(contracts, spreads, *map(at, (0 * SHIFT, SHIFT, -SHIFT)), strict=True):
        if lack := next((one for one in figures if isinstance(one, engine.MissingInput)), None):
            found[pk] = lack.message
        else:
            _spread, pu, wider, narrower = figures
            found[pk] = Shifted(wider / pu - 1, narrower / pu - 1)
    return found


def _why_not(paper: Paper, inputs: Inputs) -> Message | None:
    if paper.contract is None:
        return _NO_FLOWS
    if paper.contract.method != CREDIT:
        return msg("A federal bond has no credit spread.")
    if (case := cases_on(inputs).get(paper.id)) and case.ended_on:
        return msg("All of it is overdue, so no spread prices it.")
    return None
