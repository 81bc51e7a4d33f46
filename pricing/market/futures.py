"""A future on a day: its contract and its settlement. Nothing here writes."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from instruments.products.derivatives import FUTURE
from instruments.products.details import CONTRACT_SIZE
from mam.core.calendars import FIRST_DAY
from marketdata.futures import parse_future
from marketdata.models import Settlement
from pricing.engine import futures
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper


class Listed(NamedTuple):
    """What a future's ticker and terms say."""

    commodity: str
    contract: futures.Contract
    expiry: date

    def term(self, inputs: Inputs) -> tuple[int, int]:
        """The du and dc that are left."""
        return inputs.calendar.count(inputs.day, self.expiry), (self.expiry - inputs.day).days

    def pu_at(self, rate: Decimal | None, inputs: Inputs) -> Decimal | None:
        if rate is None or not self.contract.curve:
            return None
        return futures.pu_from_rate(self.contract, rate, *self.term(inputs))


def listed(paper: Paper, inputs: Inputs) -> Listed:
    future = parse_future(paper.code)
    assert future and paper.terms
    contract = futures.CONTRACTS.get(future.commodity, futures.Contract())
    if size := paper.terms.detail(CONTRACT_SIZE.name):
        contract = contract._replace(point=size)
    expiry = paper.terms.maturity or contract.expiry(inputs.calendar, future.month)
    if FIRST_DAY <= expiry <= inputs.day and inputs.calendar.is_business_day(expiry):
        # The exchange may have shut on the day that its terms give.
        expiry = futures.next_session(inputs.calendar, expiry)
    return Listed(future.commodity, contract, expiry)


def registered(inputs: Inputs) -> dict[int, Paper]:
    """Every future of B3 in the register, by id."""
    return inputs.of_products(FUTURE)


def session_of(inputs: Inputs) -> Inputs:
    """The day itself, or the last session if the exchange is shut."""
    return inputs.on(inputs.calendar.last_session(inputs.day))


def settlement_of(inputs: Inputs, ticker: str) -> Settlement | None:
    return inputs.derived(_settlements).get(ticker)


def _settlements(inputs: Inputs) -> dict[str, Settlement]:
    return inputs.snapshot.latest(Settlement.objects.filter(day=inputs.day), "ticker")
