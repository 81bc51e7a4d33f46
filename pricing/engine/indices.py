"""The indices that paper can follow. A new one of a known family is a row here."""

from __future__ import annotations

from datetime import date
from typing import NamedTuple

from pricing.engine.months import day_in, month_of

FIXED = "PRE"
DI_CURVE = "PRE"
TR = "TR"


class DailyIndex(NamedTuple):
    """A rate in % a year for each business day, projected on `curve`."""

    curve: str


class MonthlyIndex(NamedTuple):
    """An index number a month, sure to be out by day `out_by` of the next month."""

    out_by: int
    curve: str

    def due_date(self, month: int) -> date:
        """The day by which this month's number is out. Months are numbered by `month_of`."""
        return day_in(month + 1, self.out_by)

    def last_month_due(self, day: date) -> int:
        """The latest month whose due date is `day` or earlier."""
        month = month_of(day) - 1
        return month if self.due_date(month) <= day else month - 1


class Currency(NamedTuple):
    """Reais per unit in `series`, and the `curve` of its coupon."""

    series: str
    curve: str


DAILY = {"CDI": DailyIndex(DI_CURVE), "SELIC": DailyIndex(DI_CURVE)}

MONTHLY = {
    "IPCA": MonthlyIndex(15, "DIC"),
    "INPC": MonthlyIndex(15, "DIC"),
    "IPC": MonthlyIndex(15, "DIC"),
    "IGPM": MonthlyIndex(1, "DIM"),
    "IGPDI": MonthlyIndex(15, "DIM"),
    # A component of the IGP.
    "INCC": MonthlyIndex(15, "DIM"),
}

CURRENCIES = {
    "USD": Currency("PTAX", "DOC"),
    "EUR": Currency("PTAX_EUR", "EUC"),
    "JPY": Currency("PTAX_JPY", "YCL"),
    "GBP": Currency("PTAX_GBP", "CUPOM_GBP"),
    "CHF": Currency("PTAX_CHF", "CUPOM_CHF"),
}
# B3's reference dollar, under either of its names.
B3_DOLLARS = ("TCAM", "DOLAR_B3")

# Applied from one anniversary to the next.
BY_ANNIVERSARY = frozenset({*MONTHLY, TR})
# These move the VNA, and nothing is projected for them.
INDEXED = BY_ANNIVERSARY.union(CURRENCIES)

RISK_FREE = {FIXED: DI_CURVE, TR: TR} | {
    name: index.curve for family in (DAILY, MONTHLY, CURRENCIES) for name, index in family.items()
}
