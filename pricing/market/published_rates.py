"""Whether ANBIMA's rate for a paper means what ours does. Where it does not, only its PU counts."""

from datetime import date
from decimal import Decimal
from typing import Protocol

from instruments.rate_changes import change_from
from mam.core.parsing import ParseError
from marketdata.models import Publisher
from pricing import engine
from pricing.engine.indices import FIXED


class Row(Protocol):
    @property
    def publisher(self) -> str: ...
    @property
    def remuneration(self) -> str: ...
    @property
    def rate(self) -> Decimal | None: ...


def rate_for(contract: engine.Terms | None, day: date, row: Row) -> Decimal | None:
    """The rate of `day`, unless it is to another date or in another unit than the contract's."""
    if contract is None:
        return row.rate
    if contract.final and contract.on(day).is_to_call:
        return None
    # A debenture's rate is kept, so that the check of its PU points at the faulty terms.
    if row.publisher == Publisher.ANBIMA_CRI_CRA and not is_quoted_alike(
        contract.on(day), row.remuneration
    ):
        return None
    return row.rate


def is_quoted_alike(contract: engine.Terms, remuneration: str) -> bool:
    """ANBIMA quotes “104% do DI” as a percentage, and “DI + 1%” as a spread. Fixed has no words."""
    try:
        _, index, _, rate = change_from(date(2000, 1, 1), remuneration or f"{FIXED} 0%")
    except ParseError:
        return False
    # “DI + 0%” is still a spread.
    coupon = None if rate is None else Decimal(1)
    theirs = contract._replace(index=index, rate=coupon, over_curve=False)
    return index == contract.index and engine.quote_form(theirs) is engine.quote_form(contract)
