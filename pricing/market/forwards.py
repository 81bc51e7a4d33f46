"""Spot and forward prices of what derivatives are written on. Each may raise `MissingInput`."""

from collections import defaultdict
from datetime import date, timedelta

from instruments.products.derivatives import REGIONS
from mam.core.messages import Message, msg
from mam.core.rounding import round_half_up
from marketdata.models import ElectricityPrice
from pricing.engine import Input, MissingInput, forwards
from pricing.engine.arithmetic import ZERO, exact
from pricing.engine.fixings import fixing, pro_rata
from pricing.engine.indices import CURRENCIES, MONTHLY
from pricing.engine.months import day_in, month_of
from pricing.engine.results import Figure
from pricing.market.answers import needed
from pricing.market.closes import close_of
from pricing.market.exchange import rate_of
from pricing.market.inputs import Inputs

# B3's ticker for a gram of gold.
GOLD = "OZ1D"
SOUTHEAST = "SE"
_PRICE_CURVES = {"USD": "PTX", "EUR": "EUR", "JPY": "JPY", "IBOV": "INP"}
# The PLD has come weekly or more often.
_PLD_DAYS = 31


def close(inputs: Inputs, code: str) -> tuple[Figure, date]:
    found = needed(close_of(inputs, code))
    label = msg("Close of %(code)s on %(day)s", code=code, day=found.day)
    return Figure(found.price, [Input(label, found.price)]), found.day


def exchange_rate(inputs: Inputs, currency: str) -> Figure:
    rate = needed(rate_of(inputs, currency))
    label = msg("Spot %(currency)s: %(source)s", currency=currency, source=rate.label)
    return Figure(rate.value, [Input(label, rate.value)])


def ptax(inputs: Inputs, currency: str) -> Figure:
    """What a currency contract that ends today settles at: the PTAX of the business day before."""
    return fixing(inputs.market, CURRENCIES[currency].series, inputs.eve)


def forward_price(inputs: Inputs, spot: str, du: int) -> Figure:
    """From B3's forward curve where it spans the term, else by the cost of carry."""
    if price := _on_curve(inputs, _PRICE_CURVES.get(spot, ""), du):
        return price
    market = inputs.market
    if spot in CURRENCIES:
        return forwards.carried(exchange_rate(inputs, spot), market, du, CURRENCIES[spot].curve)
    if spot in MONTHLY:
        return forwards.carried(pro_rata(market, spot), market, du, MONTHLY[spot].curve)
    if spot != GOLD:
        return forwards.carried(fixing(market, spot, inputs.day), market, du)
    price_of_gold, day = close(inputs, GOLD)
    if day != inputs.day:
        raise MissingInput(
            msg("Supply the close of %(code)s on %(day)s.", code=GOLD, day=inputs.day), "file"
        )
    return forwards.carried(price_of_gold, market, du)


@exact
def parity(inputs: Inputs, bought: str, paid_in: str, du: int) -> Figure:
    """From the pair's own curve where it spans the term, else from their two prices in reais."""
    if price := _on_curve(inputs, bought + paid_in, du):
        return price
    one, other = (
        forward_price(inputs, code, du) if du else ptax(inputs, code) for code in (bought, paid_in)
    )
    label = msg("%(pair)s, from the two prices in reais", pair=f"{bought}/{paid_in}")
    value = one.value / other.value
    return Figure(value, [*one.inputs, *other.inputs, Input(label, round_half_up(value, 8))])


def _on_curve(inputs: Inputs, name: str, du: int) -> Figure | None:
    curve = inputs.curves.get(name)
    if not (curve and (price := forwards.linear(curve.vertices, du))):
        return None
    label = msg("%(curve)s forward curve at %(du)s du", curve=name, du=du)
    return Figure(price, [Input(label, round_half_up(price, 8), curve=name)])


def electricity(inputs: Inputs, region: str, month: date) -> tuple[Figure, date]:
    """Reais a MWh for a month of supply, and the date of the newest price behind it."""
    if month <= inputs.day:
        # A month that is over keeps its own last PLD.
        end = day_in(month_of(month), 31)
        return _pld(inputs, region, min(inputs.day, end))
    curves = inputs.derived(_electricity_curves)
    own = region if curves.get((region, month)) else SOUTHEAST
    if not (rows := curves.get((own, month))):
        text = msg(
            "Supply the electricity forward price of %(region)s for the month of %(month)s.",
            region=Message(REGIONS[region]),
            month=month,
        )
        raise MissingInput(text, "electricity")
    price = round_half_up(sum((row.price for row in rows), ZERO) / len(rows), 8)
    used = [
        Input(msg("%(region)s curve of %(day)s", region=own, day=row.day), row.price)
        for row in rows
    ]
    used.append(Input(msg("Mean of the curve"), price))
    if own != region:
        (here, _), (there, _) = (_pld(inputs, name, inputs.day) for name in (region, own))
        price, used = price + here.value - there.value, used + here.inputs + there.inputs
    return Figure(price, used), rows[-1].day


def _pld(inputs: Inputs, region: str, until: date) -> tuple[Figure, date]:
    span = until - timedelta(_PLD_DAYS), until
    rows = ElectricityPrice.objects.filter(region=region, month=None, day__range=span)
    row = inputs.snapshot.filter(rows).order_by("day", "batch_id", "pk").last()
    if row is None:
        name = Message(REGIONS[region])
        text = msg("Supply the PLD of %(region)s on %(day)s.", region=name, day=until)
        raise MissingInput(text, "electricity")
    label = msg("PLD of %(region)s on %(day)s", region=region, day=row.day)
    # Only time since the price fell due counts as its age.
    return Figure(row.price, [Input(label, row.price)]), inputs.day - (until - row.day)


def _electricity_curves(inputs: Inputs) -> dict[tuple[str, date], list[ElectricityPrice]]:
    first = inputs.calendar.shift(inputs.day, 1 - inputs.methodology.electricity_window)
    rows = ElectricityPrice.objects.filter(day__range=(first, inputs.day)).exclude(month=None)
    found = defaultdict(list)
    for (region, month, _), row in sorted(
        inputs.snapshot.latest(rows, *ElectricityPrice.KEY).items()
    ):
        found[region, month].append(row)
    return found
