"""Agribusiness paper that is worth a quantity of its commodity."""

from bisect import bisect_left
from collections import defaultdict
from datetime import date
from decimal import Decimal
from typing import Any

from mam.core.messages import msg, noop
from mam.core.rounding import round_half_up, truncate
from marketdata.futures import parse_future
from marketdata.models import Settlement
from pricing import engine
from pricing.engine.arithmetic import exact
from pricing.engine.fixings import fixing
from pricing.engine.months import month_of
from pricing.market.answers import Answer, NoAnswer
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.reads import MARKET, Reads
from pricing.models import Price
from pricing.sources.base import Source, register

# Paper due this many months before the first contract takes that contract's price.
MONTHS_BEFORE_FIRST = 3


@register
class CommodityPrice(Source):
    key = "commodity_price"
    fonte = "modelo"
    label = noop("The commodity's price")
    description = noop(
        "The paper's quantity of its commodity, at B3's settlement for the month of its maturity "
        "(linear between contracts, dollars at PTAX), discounted on the DI curve."
    )
    reads = Reads(MARKET, Settlement)

    def answer(self, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        terms = paper.terms
        if not (terms and terms.commodity and terms.commodity_quantity and terms.maturity):
            return NoAnswer(msg("Its terms name no quantity of a commodity."))
        try:
            return _value(terms.commodity.upper(), terms.commodity_quantity, terms.maturity, inputs)
        except engine.MissingInput as lack:
            # Not blocking: a later source may need none of this.
            return NoAnswer(lack.message, "rate")

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        evidence = price.evidence or {}
        return {
            **{name: Decimal(value) for name, value in evidence["figures"].items()},
            "settlements": Settlement.objects.filter(pk__in=evidence["settlements"]),
            "terms": paper.terms,
            "curve": inputs.curves["PRE"],
        }


@exact
def _value(commodity: str, quantity: Decimal, maturity: date, inputs: Inputs) -> Answer:
    price, used = _forward(commodity, maturity, inputs)
    exchange = _reais_per_unit(used[0].currency, inputs)
    du = inputs.calendar.count(inputs.day, maturity)
    rate = inputs.market.curve("PRE").rate_at(du)
    pu = truncate(quantity * price * exchange / (1 + rate / 100) ** (Decimal(du) / 252), 6)
    figures = {"price": price, "exchange": exchange, "du": du, "rate": round_half_up(rate, 6)}
    evidence = {
        "settlements": [settlement.pk for settlement in used],
        "figures": {name: str(value) for name, value in figures.items()},
    }
    return Answer(inputs.day, pu, evidence=evidence)


def _forward(commodity: str, maturity: date, inputs: Inputs) -> tuple[Decimal, list[Settlement]]:
    contracts = inputs.derived(_contracts).get(commodity, {})
    months, month = sorted(contracts), month_of(maturity)
    if not months or not months[0] - MONTHS_BEFORE_FIRST <= month <= months[-1]:
        cause = msg(
            "B3's settlements of %(day)s have no %(commodity)s contract for %(maturity)s.",
            day=inputs.day,
            commodity=commodity,
            maturity=maturity,
        )
        raise engine.MissingInput(cause, "rate")
    place = bisect_left(months, month)
    far = contracts[months[place]]
    if place == 0 or months[place] == month:
        return far.price, [far]
    near = contracts[months[place - 1]]
    share = Decimal(month - months[place - 1]) / (months[place] - months[place - 1])
    return round_half_up(near.price + (far.price - near.price) * share, 6), [near, far]


def _reais_per_unit(currency: str, inputs: Inputs) -> Decimal:
    if currency == "BRL":
        return Decimal(1)
    if currency != "USD":
        raise engine.MissingInput(
            msg("The contract is quoted neither in reais nor in dollars."), "rate"
        )
    try:
        return fixing(inputs.market, "PTAX", inputs.day).value
    except engine.MissingInput:
        cause = msg("The contract is in dollars. Supply the PTAX of %(day)s.", day=inputs.day)
        raise engine.MissingInput(cause, "index") from None


def _contracts(inputs: Inputs) -> dict[str, dict[int, Settlement]]:
    """Each commodity's priced futures, by month. They repeat while the exchange is shut."""
    found: dict[str, dict[int, Settlement]] = defaultdict(dict)
    rows = Settlement.objects.filter(day=inputs.calendar.last_session(inputs.day))
    for ticker, settlement in inputs.snapshot.latest(rows, "ticker").items():
        if (future := parse_future(ticker)) and (settlement.price or 0) > 0:
            found[future.commodity][month_of(future.month)] = settlement
    return found
