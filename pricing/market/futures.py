"""A future on a day: its contract and its settlement. Nothing here writes."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from instruments.models import Listing
from instruments.products.derivatives import FUTURE
from instruments.products.details import CONTRACT_SIZE
from mam.core.calendars import FIRST_DAY
from marketdata.futures import parse_future
from marketdata.models import Settlement
from pricing.engine import futures
from pricing.market.inputs import Inputs
from pricing.market.listings import listing_of
from pricing.market.papers import Paper


class Listed(NamedTuple):
    """What a future's terms say, or else B3's listing, or else its ticker."""

    commodity: str
    contract: futures.Contract
    expiry: date
    listing: Listing | None = None
    # Whether each comes from the usual rule of its contract.
    assumes_expiry: bool = False
    assumes_size: bool = False

    @property
    def lacks_expiry(self) -> bool:
        """`expiry` is then only the last day that it can be."""
        return self.assumes_expiry and self.commodity in futures.WITHOUT_A_RULE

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
    contract, row = futures.contract_for(future.commodity), listing_of(inputs, paper.code, FUTURE)
    size = paper.terms.detail(CONTRACT_SIZE.name)
    if row and row.size and size in (None, row.size):
        contract, size = _sized(contract, row), row.size
    elif size:
        contract = contract._replace(point=size)
    known = paper.terms.maturity or (row.expiry if row else None)
    expiry = known or contract.expiry(inputs.calendar, future.month)
    if FIRST_DAY <= expiry <= inputs.day and inputs.calendar.is_business_day(expiry):
        # The exchange may have shut on the day that its terms give.
        expiry = futures.next_session(inputs.calendar, expiry)
    return Listed(future.commodity, contract, expiry, row, not known, not size)


def _sized(contract: futures.Contract, row: Listing) -> futures.Contract:
    """B3's size is in the contract's currency. Of those, only the dollar has a rate here."""
    if contract.point or row.currency in ("", "BRL"):
        return contract._replace(point=row.size)
    if row.currency == "USD":
        return contract._replace(point=row.size, unit="DOLAR_B3")
    return contract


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
