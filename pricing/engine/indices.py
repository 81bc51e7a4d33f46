"""The indices that paper can follow. A new one of a known family is a row here."""

from __future__ import annotations

from typing import NamedTuple

FIXED = "PRE"
DI_CURVE = "PRE"


class DailyIndex(NamedTuple):
    """A rate in % a year for each business day, projected on `curve`."""

    curve: str


class MonthlyIndex(NamedTuple):
    """An index number a month, sure to be out by day `out_by` of the next month."""

    out_by: int


DAILY = {"CDI": DailyIndex(DI_CURVE), "SELIC": DailyIndex(DI_CURVE)}

MONTHLY = {
    "IPCA": MonthlyIndex(15),
    "INPC": MonthlyIndex(15),
    "IGPM": MonthlyIndex(1),
    "IGPDI": MonthlyIndex(15),
    "INCC": MonthlyIndex(15),
    "IPC": MonthlyIndex(15),
}
