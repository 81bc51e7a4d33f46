"""An estimate as a few steps whose weights add up to it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import NamedTuple

from mam.core.messages import Message, msg
from pricing.engine.estimator import Kind, Piece
from pricing.engine.estimator.neighbours import Neighbours
from pricing.market.credit.ratings import payer_of
from pricing.market.estimates import Explanation, explanation_of, neighbours_of
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.models import Price, RunFit
from pricing.sources import all_sources


class Origin(Enum):
    """From the furthest evidence to the nearest."""

    SIMILAR = msg("Similar paper")
    GROUP = msg("Its group's or its sisters' paper")
    PARTY = msg("Its payer's other paper")
    ISSUE = msg("Its own issue")
    ANBIMA = msg("Its last ANBIMA rate")
    QUOTE = msg("Its own quotes")
    TRADE = msg("Its own trades")


class Step(NamedTuple):
    origin: Origin
    # In %.
    weight: float
    # None where weights of opposite signs leave no average worth showing.
    spread: float | None
    # The weight times the spread.
    part: float

    @property
    def label(self) -> Message:
        return self.origin.value


@dataclass(frozen=True)
class Account:
    price: Price
    inputs: Inputs
    paper: Paper
    explanation: Explanation

    @property
    def pieces(self) -> Sequence[Piece]:
        return self.explanation.spreads.pieces if self.explanation.spreads else ()

    def origin_of(self, piece: Piece) -> Origin:
        if piece.key == self.paper.id:
            return Origin[Kind(piece.kind).name]
        return Origin.PARTY if piece.party == payer_of(self.paper) else Origin.GROUP

    @cached_property
    def steps(self) -> list[Step]:
        if (spreads := self.explanation.spreads) is None:
            return []
        said = defaultdict(list, {Origin.SIMILAR: [(spreads.prior_weight, spreads.prior)]})
        for piece in self.pieces:
            said[self.origin_of(piece)].append((piece.weight, piece.implied))
        return [_step(origin, said[origin]) for origin in Origin if origin in said]

    @cached_property
    def neighbours(self) -> Neighbours | None:
        return neighbours_of(self.inputs, self.paper) if self.explanation.spreads else None

    @property
    def has_negative_step(self) -> bool:
        return any(round(step.weight, 1) < 0 for step in self.steps)

    @property
    def is_the_price(self) -> bool:
        return bool(self.price.source) and all_sources()[self.price.source].is_estimate

    @property
    def has_changed(self) -> bool:
        """Whether today's engine draws another figure from the stored fit."""
        return self.price.estimate != self.explanation.estimate.rate

    @property
    def side(self) -> str:
        """Whether the official PU is "above", "inside" or "below" the range. Blank if unknown."""
        price, quoted = self.price, self.explanation.price
        if quoted and (mark := price.percent_of_par) is not None:
            is_above, is_below = mark > quoted.high, mark < quoted.low
        elif price.rate is None or price.estimate_low is None or price.estimate_high is None:
            return ""
        else:
            is_above, is_below = price.rate < price.estimate_low, price.rate > price.estimate_high
        return "above" if is_above else "below" if is_below else "inside"


def account_of(price: Price) -> Account | None:
    """None where the run made no estimate of it. A page never fits the evidence again."""
    if not RunFit.objects.filter(run=price.run_id).exists():
        return None
    inputs = Inputs.of_run(price.run)
    (paper,) = inputs.papers([price.asset_id])
    found = explanation_of(inputs, paper)
    return Account(price, inputs, paper, found) if isinstance(found, Explanation) else None


def _step(origin: Origin, said: list[tuple[float, float]]) -> Step:
    weight = sum(weight for weight, _ in said)
    part = sum(weight * spread for weight, spread in said)
    spreads = [spread for _, spread in said]
    if len(said) == 1:
        return Step(origin, 100 * weight, spreads[0], part)
    is_among = weight and min(spreads) <= round(part / weight, 4) <= max(spreads)
    return Step(origin, 100 * weight, part / weight if is_among else None, part)
