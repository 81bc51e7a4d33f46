"""The mean of like deals' own rates, for a methodology that takes it in place of their spreads'."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from mam.core.rounding import round_half_up
from pricing import engine
from pricing.market.carrying import market_on
from pricing.market.credit.fitting import usual_volume
from pricing.market.credit.samples import Point
from pricing.market.inputs import Inputs


class Quoting(NamedTuple):
    """What two papers must share for their rates to be averaged."""

    indexer: str
    form: engine.QuoteForm

    @classmethod
    def of(cls, contract: engine.Terms, day: date) -> "Quoting":
        return cls(contract.index_on(day), engine.quote_form(contract.on(day)))


class MeanRate(NamedTuple):
    rate: Decimal
    # Each deal that counted, with its rate.
    deals: list[tuple[Point, Decimal]]
    by_volume: bool

    @property
    def as_of(self) -> date:
        return max(point.deal.day for point, _ in self.deals)


def mean_rate(
    points: Sequence[Point], quoting: Quoting, inputs: Inputs, by_volume: bool
) -> MeanRate | None:
    """None if no deal is quoted in that way."""
    rates = ((point, _rate_of(point, quoting, inputs)) for point in points)
    deals = [(point, rate) for point, rate in rates if rate is not None]
    if not deals:
        return None
    usual = usual_volume([point for point, _ in deals])
    weights = [(point.volume or usual) if by_volume else Decimal(1) for point, _ in deals]
    total = sum(weight * rate for weight, (_, rate) in zip(weights, deals, strict=True))
    return MeanRate(round_half_up(total / sum(weights, Decimal(0)), 6), deals, by_volume)


def _rate_of(point: Point, quoting: Quoting, inputs: Inputs) -> Decimal | None:
    deal, contract = point.deal, point.deal.paper.contract
    if contract is None or Quoting.of(contract, deal.day) != quoting:
        return None
    if deal.rate is not None and not deal.stated:
        return deal.rate
    # It was given as a PU, or in a unit of its own.
    market = market_on(inputs, deal.day)
    if point.borrowed:
        market = market.moved_to(deal.day, inputs.market.curves)
    book = engine.Book([contract], market)
    pu = deal.pu or book.pu_from_spread([point.spread])[0]
    (rate,) = book.rate_from_pu([pu if isinstance(pu, Decimal) else None])
    return rate if isinstance(rate, Decimal) else None
