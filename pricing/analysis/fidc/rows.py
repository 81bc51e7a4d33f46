"""A fund value's receivables, rebuilt one by one from what its run saw."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from instruments.debtors import masked
from instruments.models import Stock
from pricing.market.inputs import Inputs
from pricing.models import FundValue
from pricing.valuation.fidc.stock import Appraisal, appraise, reais


class ProvisionRow(NamedTuple):
    id: str
    # The name, with any CPF in it masked.
    debtor: str
    present_value: Decimal
    # Its own, whatever delay set the percentage.
    days_late: int
    percent: Decimal
    provision: Decimal


def stock_of(fund_value: FundValue) -> Stock | None:
    """None if the run valued no receivables in this fund."""
    summary = (fund_value.fidc or {}).get("stock")
    return Stock.objects.get(pk=summary["id"]) if summary else None


def figures(found: Appraisal) -> Iterator[tuple[Decimal, int, Decimal, Decimal]]:
    """Each receivable's value, own days late, percentage and provision."""
    return zip(
        map(reais, found.value),
        map(int, found.days_late),
        map(found.percents.__getitem__, found.choice),
        map(reais, found.provision),
        strict=True,
    )


def provision_rows(fund_value: FundValue) -> Iterator[ProvisionRow]:
    """Each receivable's provision, in the file's order. A fund with no stock has none."""
    if stock := stock_of(fund_value):
        found = appraise(Inputs.from_json(fund_value.run.inputs), stock)
        names = stock.receivables.order_by("pk").values_list("code", "name").iterator(20_000)
        for (code, name), own in zip(names, figures(found), strict=True):
            yield ProvisionRow(code, masked(name), *own)
