"""A fund's value as the position file divides it."""

from collections import defaultdict
from decimal import Decimal
from typing import NamedTuple

from pricing.models import FundValue
from pricing.valuation.lines import Line, lines_of
from pricing.valuation.provisions.holdings import provided_in
from pricing.valuation.tally import ZERO


class NetLot(NamedTuple):
    line: Line
    # Less its provision, and with the asset's overdue claims.
    value: Decimal | None
    provision: Decimal


class Parts(NamedTuple):
    lots: list[NetLot]
    cash: Decimal
    receivable: Decimal
    payable: Decimal
    # A FIDC's, net of provisions. None while the fund is incomplete.
    credits: Decimal | None


def parts_of(value: FundValue) -> Parts:
    claims: dict[int, Decimal] = defaultdict(Decimal)
    provisions = {}
    for row in provided_in(value):
        if row.position_id is None:
            claims[row.asset_id] += row.gross - row.provision
        else:
            provisions[row.position_id] = row.provision
    lots = []
    for line in lines_of(value):
        provision, net = provisions.get(line.position.pk, ZERO), line.value
        if net is not None and line.pu is not None:
            net += claims.pop(line.position.asset_id, ZERO) - provision
        lots.append(NetLot(line, net, provision))
    balance = value.balance
    cash, payable = (balance.cash, balance.payable) if balance else (ZERO, ZERO)
    payable += value.subclass_payables
    receivable = (balance.receivable if balance else 0) + value.income_value + sum(claims.values())
    credits = None
    if value.net_assets is not None:
        held = sum(lot.value or ZERO for lot in lots)
        credits = value.net_assets - held - cash - receivable + payable
    return Parts(lots, cash, receivable, payable, credits)
