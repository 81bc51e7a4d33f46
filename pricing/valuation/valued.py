"""One fund's value, before it is stored."""

from decimal import Decimal
from typing import Any, NamedTuple


class Valued(NamedTuple):
    """The fields of a `FundValue`."""

    fund_id: int
    portfolio_id: int | None
    balance_id: int | None
    holdings_value: Decimal
    income_value: Decimal
    overdue_value: Decimal
    provision_value: Decimal
    net_assets: Decimal | None
    quota: Decimal | None
    income: list[list[Any]]
    redeemed: list[int]
    own_prices: list[list[Any]] | None
    provisions: list[list[Any]] | None
    fidc: dict[str, Any] | None
    problems: list[list[Any]]
    notes: list[dict[str, Any]]
    subclasses: dict[str, Any] | None = None
