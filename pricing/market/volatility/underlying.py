"""What an option or a COE is written on: its price today, its forward and its history.

Whatever is missing raises `MissingInput`.
"""

from datetime import date
from decimal import Decimal
from enum import Enum, auto
from math import exp
from typing import Any, NamedTuple

import numpy as np

from mam.core.messages import msg
from mam.core.models import Batch
from marketdata.futures import parse_future
from marketdata.models import Curve, IndexValue, ListedClose, Settlement
from pricing.engine import MissingInput
from pricing.engine.arithmetic import YEAR
from pricing.engine.fixings import growth
from pricing.engine.futures import next_session
from pricing.engine.indices import CURRENCIES
from pricing.engine.months import day_in, month_of
from pricing.engine.options import Vanilla, continuous
from pricing.market.inputs import Inputs

# Options on these are options on a rate between two dates.
_RATE_FUTURES = ("DI1", "DAP", "DDI", "FRC", "D11", "D12", "D13", "D14")
# Months from the one in the name to the DI1's own. B3 chooses those of D14 series by series.
_MONTHS_TO_DI1 = {"DI1": 0, "D11": 3, "D12": 6, "D13": 12}
# Each currency's curve of forward prices, and that of its coupon.
_CURRENCY_CURVES = {"USD": ("PTX", "DOC"), "EUR": ("EUR", "EUC"), "JPY": ("JPY", "YCL")}
_SERIES = {code: currency.series for code, currency in CURRENCIES.items()} | {"IDI": "IDI2009"}
# B3's surface of an index also serves its futures.
_SURFACES = {"IND": "IBOV", "WIN": "IBOV", "DOL": "USD", "WDO": "USD", "IDI2003": "IDI"}
# COTAHIST has the Ibovespa on the days when its options expire.
_TICKERS = {"IBOV": "IBOV11"}

NO_RATE_MODEL = msg("An option on an interest-rate future has no model here.")


class Kind(Enum):
    # A share or an index.
    SHARE = auto()
    CURRENCY = auto()
    IDI = auto()
    FUTURE = auto()


class Underlying(NamedTuple):
    """`scale` is how many units a price is for: 1,000 for B3's dollar options."""

    code: str
    kind: Kind
    scale: float = 1.0

    @classmethod
    def named(cls, name: str, scale: float = 1.0) -> "Underlying":
        if name == "DOL":
            return cls("USD", Kind.CURRENCY, 1000)
        if name in CURRENCIES:
            return cls(name, Kind.CURRENCY)
        if name in ("IDI", "IDI2003"):
            return cls(name, Kind.IDI)
        return cls(name, Kind.FUTURE if parse_future(name) else Kind.SHARE, scale)

    @property
    def surface(self) -> str:
        """The name under which its volatilities are published."""
        future = parse_future(self.code)
        name = future.commodity if future else self.code
        return _SURFACES.get(name, name)

    @property
    def is_rate(self) -> bool:
        return self.surface in _RATE_FUTURES


class Fixing(NamedTuple):
    price: float
    day: date
    batch_id: int


class Forward(NamedTuple):
    price: float
    du: int
    # In % a year. None at expiry, when there is nothing to discount.
    rate: Decimal | None
    # None where a curve gave the forward by itself.
    spot: Fixing | None
    curves: tuple[Curve, ...] = ()
    # Under an option on a DI1, `price` is the rate in % a year for this many du after expiry.
    tenor: int = 0

    def option(self, call: bool, strike: float) -> Vanilla:
        plain = Vanilla(call, strike, self.price, self.du, self.continuous_rate)
        return plain.on_rate(self.tenor) if self.tenor else plain

    @property
    def continuous_rate(self) -> float:
        return continuous(self.rate or Decimal(0))

    @property
    def batches(self) -> list[Batch]:
        ids = [curve.batch_id for curve in self.curves] + [self.spot and self.spot.batch_id]
        return list(Batch.objects.filter(pk__in=[pk for pk in ids if pk]).order_by("pk"))


def history_of(inputs: Inputs, underlying: Underlying, since: date) -> list[Fixing]:
    """One price a day, oldest first, up to the pricing day."""
    return inputs.derived(_history, underlying, since)


def spot_of(inputs: Inputs, underlying: Underlying, day: date | None = None) -> Fixing:
    """Of the last session. A share that did not trade in it keeps a close from the window."""
    session = inputs.calendar.last_session(day or inputs.day)
    known = history_of(inputs, underlying, min(inputs.window_start, session))
    last = next((one for one in reversed(known) if one.day <= (day or inputs.day)), None)
    if last and (last.day >= session or _untraded(inputs, underlying, last, session)):
        return last
    name = _SERIES.get(underlying.code, underlying.code)
    raise MissingInput(
        msg("Supply the price of %(code)s on %(day)s.", code=name, day=session), "index"
    )


def forward_of(inputs: Inputs, underlying: Underlying, expiry: date) -> Forward:
    return inputs.derived(_forward, underlying, max(inputs.calendar.count(inputs.day, expiry), 0))


def _forward(inputs: Inputs, underlying: Underlying, du: int) -> Forward:
    if underlying.is_rate:
        return _forward_rate(inputs, underlying, du)
    if du == 0:
        # Currency options settle on the PTAX of the day before.
        fixed_on = inputs.eve if underlying.kind is Kind.CURRENCY else inputs.day
        spot = spot_of(inputs, underlying, fixed_on)
        return Forward(spot.price, 0, None, spot)
    rate, curves = _rate(inputs, underlying, du)
    drift = 0.0 if underlying.kind is Kind.FUTURE else continuous(rate)
    if underlying.kind is Kind.CURRENCY:
        code = underlying.code
        prices, coupon = _CURRENCY_CURVES.get(code, ("", f"CUPOM_{code}"))
        if (curve := inputs.curves.get(prices)) and du <= curve.vertices[-1][0]:
            terms, points = np.array(curve.vertices, dtype=float).T
            price = float(np.interp(du, terms, points)) * underlying.scale
            return Forward(price, du, rate, None, (*curves, curve))
        coupon = f"CUPOM_{code}" if f"CUPOM_{code}" in inputs.curves else coupon
        drift -= continuous(inputs.market.curve(coupon).rate_at(du))
        curves += (inputs.curves[coupon],)
    spot = spot_of(inputs, underlying)
    return Forward(spot.price * exp(drift * du / YEAR), du, rate, spot, curves)


def _forward_rate(inputs: Inputs, underlying: Underlying, du: int) -> Forward:
    """The pré between the option's expiry and that of its DI1."""
    future = parse_future(underlying.code)
    if not (future and future.commodity in _MONTHS_TO_DI1):
        raise MissingInput(NO_RATE_MODEL, "file")
    month = day_in(month_of(future.month) + _MONTHS_TO_DI1[future.commodity])
    whole = inputs.calendar.count(inputs.day, next_session(inputs.calendar, month))
    if whole <= du:
        raise MissingInput(msg("%(code)s must outlive the option.", code=underlying.code), "terms")
    near, far = (float(growth(inputs.market, "PRE", term).value) for term in (du, whole))
    price = 100 * ((far / near) ** (YEAR / (whole - du)) - 1)
    if price <= 0:
        raise MissingInput(msg("Correct the curve: each term needs one valid rate."), "curve")
    rate = inputs.market.curve("PRE").rate_at(du) if du else None
    return Forward(price, du, rate, None, (inputs.curves["PRE"],), whole - du)


def _rate(inputs: Inputs, underlying: Underlying, du: int) -> tuple[Decimal, tuple[Curve, ...]]:
    if underlying.kind is not Kind.SHARE or inputs.methodology.option_rate == "curve":
        return inputs.market.curve("PRE").rate_at(du), (inputs.curves["PRE"],)
    # The day's own CDI is often published only on the next morning.
    known = inputs.market.values("CDI")
    if not known or known[-1].day < inputs.eve:
        raise MissingInput(msg("Supply the CDI of %(day)s.", day=inputs.day), "index")
    return known[-1].value, ()


def _history(inputs: Inputs, underlying: Underlying, since: date) -> list[Fixing]:
    code, found = underlying.code, {}

    def take(rows: Any, field: str, *scales: str) -> None:
        seen = inputs.snapshot.filter(rows.filter(day__range=(since, inputs.day)))
        figures = seen.order_by("batch_id", "pk").values_list("day", "batch_id", field, *scales)
        for day, batch_id, *factors in figures:
            if factors[0] is not None and factors[0] > 0:
                price = float(np.prod(factors)) * underlying.scale
                found[day] = Fixing(price, day, batch_id)

    if underlying.kind is Kind.FUTURE:
        take(Settlement.objects.filter(ticker=code), "price")
    else:
        series = IndexValue.objects.filter(series=_SERIES.get(code, code))
        take(series.exclude(released__gt=inputs.day), "value")
    if underlying.kind is Kind.SHARE:
        closes = ListedClose.objects.filter(market=ListedClose.Market.CASH)
        # An index is kept in points, whatever B3's FATCOT.
        scales = ("factor",) if code in _TICKERS else ()
        take(closes.filter(code=_TICKERS.get(code, code)), "close", *scales)
    return [found[day] for day in sorted(found)]


def _untraded(inputs: Inputs, underlying: Underlying, last: Fixing, session: date) -> bool:
    """Whether the session's closes have come, and lack a share that has had one."""
    closes = inputs.snapshot.filter(ListedClose.objects.all())
    return (
        closes.filter(code=underlying.code, day=last.day).exists()
        and closes.filter(day=session).exists()
    )
