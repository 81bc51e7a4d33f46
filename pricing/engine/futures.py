"""B3's futures: when each expires, what a point is worth, and a rate's price."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from mam.core.calendars import Calendar
from mam.core.messages import msg
from mam.core.rounding import round_half_up
from pricing.engine.arithmetic import ONE, compound, exact
from pricing.engine.fixings import fixing, pro_rata
from pricing.engine.indices import CURRENCIES
from pricing.engine.market import Market
from pricing.engine.months import day_in, month_of
from pricing.engine.results import Figure, Input, MissingInput

FACE = Decimal(100_000)
WEDNESDAY, FRIDAY = 2, 4

# Takes the first day of the contract's month.
Expiry = Callable[[Calendar, date], date]


def next_session(calendar: Calendar, day: date) -> date:
    """The day itself if B3 opens, else the next day that it does."""
    while not calendar.is_trading_day(day):
        day += timedelta(1)
    return day


def _fifteenth(calendar: Calendar, month: date) -> date:
    return next_session(calendar, month.replace(day=15))


def _weekday_from(first: int, weekday: int) -> Expiry:
    def expiry(calendar: Calendar, month: date) -> date:
        day = month.replace(day=first)
        return next_session(calendar, day + timedelta((weekday - day.weekday()) % 7))

    return expiry


def _sessions_before(count: int, months_on: int) -> Expiry:
    def expiry(calendar: Calendar, month: date) -> date:
        day = day_in(month_of(month) + months_on)
        for _ in range(count):
            day = calendar.last_session(day - timedelta(1))
        return day

    return expiry


def _friday_or_before(last_possible: Callable[[date], date]) -> Expiry:
    def expiry(calendar: Calendar, month: date) -> date:
        day = last_possible(month)
        return calendar.last_session(day - timedelta((day.weekday() - FRIDAY) % 7))

    return expiry


_LAST_SESSION = _sessions_before(1, 1)
_NEAREST_WEDNESDAY = _weekday_from(12, WEDNESDAY)
_THIRD_FRIDAY = _weekday_from(15, FRIDAY)
_LAST_FRIDAY = _friday_or_before(lambda month: day_in(month_of(month) + 1) - timedelta(1))


class Contract(NamedTuple):
    expiry: Expiry = _LAST_SESSION
    # In reais, or in `unit` where there is one.
    point: Decimal | None = None
    # The series that turns the point into reais.
    unit: str = ""
    # For a rate future: the curve that its rate lies on, and the daily rate that it earns.
    curve: str = ""
    earns: str = ""
    # For the others: what is carried to expiry, and how many units of it the quote is for.
    spot: str = ""
    lot: int = 1

    @property
    def is_linear(self) -> bool:
        return self.unit == "PTAX"


def _rate(expiry: Expiry, point: str, unit: str, curve: str, earns: str = "CDI") -> Contract:
    return Contract(expiry, Decimal(point), unit, curve, earns)


def _currency(point: int, currency: str, lot: int = 1000) -> Contract:
    return Contract(next_session, Decimal(point), spot=currency, lot=lot)


CONTRACTS = {
    "DI1": _rate(next_session, "1", "", "PRE"),
    "OC1": _rate(next_session, "1", "", "SLP", "SELIC"),
    "DAP": _rate(_fifteenth, "0.00025", "IPCA_PRO_RATA", "DIC"),
    "DDI": _rate(next_session, "0.5", "PTAX", "DOL"),
    "DCO": _rate(next_session, "0.5", "PTAX", "DCO", "SELIC"),
    "DOL": _currency(50, "USD"),
    "WDO": _currency(10, "USD"),
    "EUR": _currency(50, "EUR"),
    "WEU": _currency(10, "EUR"),
    "GBP": _currency(35, "GBP"),
    "CHF": _currency(50, "CHF"),
    "JPY": _currency(50, "JPY", 100_000),
    "IND": Contract(_NEAREST_WEDNESDAY, ONE, spot="IBOV"),
    "WIN": Contract(_NEAREST_WEDNESDAY, Decimal("0.2"), spot="IBOV"),
    "ISP": Contract(_THIRD_FRIDAY, Decimal(50), "DOLAR_B3"),
    "WSP": Contract(_THIRD_FRIDAY, Decimal("2.5"), "DOLAR_B3"),
    "IGM": Contract(next_session, spot="IGPM"),
    "OZ1": Contract(next_session, Decimal(250), spot="OZ1D"),
    "BGI": Contract(_LAST_SESSION, Decimal(330)),
    "ETH": Contract(_LAST_SESSION, Decimal(30)),
    "CCM": Contract(_fifteenth, Decimal(450)),
    "ICF": Contract(_sessions_before(7, 1), Decimal(100), "DOLAR_B3"),
    "SJC": Contract(_sessions_before(2, 0), Decimal(450), "DOLAR_B3"),
    "BIT": Contract(_LAST_FRIDAY),
}
_ON_A_SHARE = Contract(_friday_or_before(lambda month: month.replace(day=21)))
# These are known not to expire on the month's last session, and no rule here says when they do.
WITHOUT_A_RULE = ("GLD",)


def contract_for(commodity: str) -> Contract:
    """A stock future has its company's four letters and one for the class, as in ABEVO."""
    return CONTRACTS.get(commodity, _ON_A_SHARE if len(commodity) == 5 else Contract())


@exact
def pu_from_rate(contract: Contract, rate: Decimal, du: int, dc: int) -> Decimal:
    factor = 1 + rate * dc / 36_000 if contract.is_linear else ONE
    if rate <= -100 or factor <= 0:
        raise MissingInput(msg("A rate must be above -100%."), "rate")
    return round_half_up(FACE / (factor if contract.is_linear else compound(rate, du)), 2)


@exact
def rate_on_curve(contract: Contract, market: Market, du: int, dc: int) -> Decimal:
    """As the contract is quoted, to B3's three decimals."""
    rate = market.curve(contract.curve).rate_at(max(du, 1))
    if contract.is_linear and dc:
        rate = (compound(rate, du) - 1) * 36_000 / dc
    return round_half_up(rate, 3)


@exact
def point_value(contract: Contract, market: Market) -> Figure:
    """In reais, on the market's day."""
    if contract.point is None:
        raise MissingInput(msg("Enter the contract size of this future in its terms."), "terms")
    unit = _unit(contract, market)
    return Figure(contract.point * unit.value, unit.inputs)


@exact
def corrected(contract: Contract, pu: Decimal, before: Market, market: Market) -> Figure:
    """A rate future's settlement of the session `before`, carried to the market's day."""
    factor, inputs = ONE, []
    for day in market.calendar.business_days(before.day, market.day)[:-1]:
        rate = fixing(market, contract.earns, day)
        factor *= round_half_up(compound(rate.value, 1), 7)
        inputs += rate.inputs
    then, now = _unit(contract, before), _unit(contract, market)
    factor = round_half_up(factor * then.value / now.value, 7)
    inputs += [*then.inputs, Input(msg("Correction factor"), factor)]
    return Figure(round_half_up(pu * factor, 2), inputs)


def _unit(contract: Contract, market: Market) -> Figure:
    if not contract.unit:
        return Figure(ONE, [])
    if contract.unit == "IPCA_PRO_RATA":
        index = pro_rata(market, "IPCA")
        return Figure(round_half_up(index.value, 2), index.inputs)
    on_eve = contract.unit == CURRENCIES["USD"].series
    return fixing(market, contract.unit, market.calendar.shift(market.day, -int(on_eve)))
