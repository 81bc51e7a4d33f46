"""Forwards on shares, bonds, gold, currencies and electricity, and swaps."""

from datetime import date
from decimal import Decimal

from instruments.models import AssetTerms
from instruments.products import CURRENCIES, AssetClass
from instruments.products.derivatives import (
    PAID,
    RECEIVED,
    REGION,
    SUPPLY_MONTH,
    LegDetails,
)
from instruments.products.details import CONTRACT_SIZE, CURRENCY, STRIKE, UNDERLYING
from instruments.registry import asset_ids
from instruments.terms import federal_terms
from mam.core.messages import Message, msg, noop
from mam.core.rounding import round_half_up
from marketdata.models import ElectricityPrice, ListedClose
from pricing import engine
from pricing.engine import Input, MissingInput, swaps
from pricing.engine.arithmetic import HUNDRED, ONE, ZERO, compound, exact
from pricing.engine.fixings import growth
from pricing.engine.forwards import on_forward, on_spot
from pricing.engine.indices import RISK_FREE
from pricing.engine.results import Figure
from pricing.market import forwards
from pricing.market.answers import Answer
from pricing.market.exchange import REAL
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper, contract_of
from pricing.market.reads import EXCHANGE, MARKET, OTHER_PRICES, Reads
from pricing.sources.base import Basis, register
from pricing.sources.unit_values import unit_value_rule
from pricing.sources.waterfall import prices_from_sources
from pricing.sources.worked import Worked, WorkedSource


@unit_value_rule(AssetClass.FORWARD)
@unit_value_rule(AssetClass.ELECTRICITY)
def _sized(paper: Paper, pu: Decimal, inputs: Inputs) -> Decimal:
    assert paper.terms
    return pu * paper.terms.detail(CONTRACT_SIZE.name, 1)


@register
class Forward(WorkedSource):
    key = "forward"
    fonte = "modelo"
    label = noop("Spot less the discounted strike")
    description = noop(
        "The share, bond or gold at its price of the day, less the strike discounted to today. "
        "A currency takes its forward curve, linear between points, and both sides are discounted. "
        "One bought with another currency takes the pair's curve, is discounted on that "
        "currency's coupon, and is converted at the day's exchange rate."
    )
    classes = (AssetClass.FORWARD,)
    reads = Reads(MARKET, EXCHANGE, ListedClose, OTHER_PRICES, "share_forward_rate")

    @exact
    def work(self, paper: Paper, inputs: Inputs) -> Worked:
        terms = paper.terms
        assert terms and terms.maturity
        du, strike = inputs.calendar.count(inputs.day, terms.maturity), terms.detail(STRIKE.name)
        price, as_of = self.underlying(terms, du, inputs)
        factor = _discount(terms, du, inputs)
        is_forward = terms.product in ("TERMO_MOEDA", "TERMO_ENERGIA")
        unit = _reais_for_one(terms, du, inputs)
        amounts = price.value * unit.value, strike * unit.value
        sides = (on_forward if is_forward else on_spot)(*amounts, factor.value)
        shown = {"sides": sides, "strike": strike, "du": du, "factor": factor.value}
        shown["size"] = terms.detail(CONTRACT_SIZE.name)
        used = price.inputs + factor.inputs + unit.inputs
        return Worked(Answer(as_of, computed_pu=sides.value), used, shown)

    def priced_from(self, paper: Paper, inputs: Inputs) -> Basis:
        if paper.terms is None or paper.terms.product != "TERMO_TITULO":
            return Basis()
        return Basis(assets=asset_ids([paper.terms.detail(UNDERLYING.name)]).values())

    def underlying(self, terms: AssetTerms, du: int, inputs: Inputs) -> tuple[Figure, date]:
        assert terms.maturity
        code = terms.detail(UNDERLYING.name, forwards.GOLD)
        if (paid_in := _paid_in(terms)) != REAL:
            return forwards.parity(inputs, code, paid_in, du), inputs.day
        if terms.product == "TERMO_MOEDA":
            price = forwards.forward_price(inputs, code, du) if du else forwards.ptax(inputs, code)
            return price, inputs.day
        if terms.product == "TERMO_TITULO":
            return bond_delivered(inputs, code, terms.maturity)
        return forwards.close(inputs, code)


def _paid_in(terms: AssetTerms) -> str:
    return str(terms.detail(CURRENCY.name, REAL))


def _reais_for_one(terms: AssetTerms, du: int, inputs: Inputs) -> Figure:
    """Of the currency that the strike is in."""
    if (currency := _paid_in(terms)) == REAL:
        return Figure(ONE, [])
    return (forwards.exchange_rate if du else forwards.ptax)(inputs, currency)


def _discount(terms: AssetTerms, du: int, inputs: Inputs) -> Figure:
    if (currency := _paid_in(terms)) != REAL:
        return growth(inputs.market, RISK_FREE[currency], du)
    if terms.product != "TERMO_ACAO" or inputs.methodology.share_forward_rate == "di":
        return growth(inputs.market, "PRE", du)
    if terms.rate is None:
        raise MissingInput(msg("Supply the asset's contract rate."), "terms")
    return Figure(compound(terms.rate, du), [Input(msg("Contract rate"), terms.rate)])


@register
class Electricity(Forward):
    key = "electricity"
    label = noop("PLD and the regional forward curve")
    description = noop(
        "The last PLD for a month of supply that has begun, and the recent mean of the region's "
        "forward curve for a later one. A region with no curve takes the Southeast's plus the "
        "difference in PLD. The gap to the contract's price is discounted on the DI curve."
    )
    classes = (AssetClass.ELECTRICITY,)
    reads = Reads(MARKET, ElectricityPrice, "electricity_window")

    def underlying(self, terms: AssetTerms, du: int, inputs: Inputs) -> tuple[Figure, date]:
        month = terms.detail(SUPPLY_MONTH.name).replace(day=1)
        return forwards.electricity(inputs, terms.detail(REGION.name), month)


@register
class SwapLegs(WorkedSource):
    key = "swap"
    fonte = "modelo"
    label = noop("One leg less the other")
    description = noop(
        "Each leg is accrued by its contract, projected to maturity and discounted on its curve."
    )
    classes = (AssetClass.SWAP,)
    reads = Reads(MARKET, EXCHANGE, "swap_inflation", "swap_currency")

    def work(self, paper: Paper, inputs: Inputs) -> Worked:
        terms = paper.terms
        assert terms and terms.face and terms.issue and terms.maturity
        rule = inputs.methodology.swap_inflation
        swap = swaps.Swap(terms.face, terms.issue, terms.maturity, rule == "pro_rata", rule)
        legs = [_leg(terms, side) for side in (RECEIVED, PAID)]
        received, paid = values = [_value(swap, leg, inputs) for leg in legs]
        pu = received.market - paid.market
        shown = {
            "swap": swap,
            "legs": list(zip(legs, values, strict=True)),
            "accrued": received.accrued - paid.accrued,
            "value": pu,
            "elapsed": inputs.calendar.count(swap.start, inputs.day),
            "du": inputs.calendar.count(inputs.day, swap.maturity),
        }
        return Worked(Answer(inputs.day, computed_pu=pu), received.inputs + paid.inputs, shown)


def _leg(terms: AssetTerms, side: LegDetails) -> swaps.Leg:
    index, percent, rate, base = (terms.detail(detail.name) for detail in side)
    return swaps.Leg(index, percent or HUNDRED, rate or ZERO, base)


def _value(swap: swaps.Swap, leg: swaps.Leg, inputs: Inputs) -> swaps.LegValue:
    needs_spot = leg.follows in CURRENCIES and swap.maturity > inputs.day
    if needs_spot and inputs.methodology.swap_currency == "ptax":
        # Without that curve, the spot on the clean coupon measures the same thing.
        needs_spot = swaps.ptax_coupon(leg.follows) not in inputs.curves
    spot = forwards.exchange_rate(inputs, leg.follows) if needs_spot else None
    return swaps.value_leg(swap, leg, inputs.market, spot)


def bond_delivered(inputs: Inputs, code: str, delivery: date) -> tuple[Figure, date]:
    """The bond's PU by its own waterfall, less the payments that the seller keeps."""
    terms = federal_terms(code)
    known = inputs.papers(asset_ids([code]).values())
    bond = known[0] if known else Paper(0, code, terms, None, contract_of(code, terms, None))
    if bond.contract is None or bond.contract.maturity <= delivery:
        text = msg("%(code)s must be a registered bond that outlives the forward.", code=code)
        raise MissingInput(text, "terms")
    (price,) = prices_from_sources(inputs, [bond])
    if price.pu is None or price.rate is None:
        cause = Message.from_json(price.reason) if price.reason else ""
        raise MissingInput(msg("%(code)s has no price. %(cause)s", code=code, cause=cause), "file")
    flows = engine.explain(bond.contract, inputs.market, price.rate).flows
    early = sum((flow.present_value or ZERO for flow in flows if flow.day <= delivery), ZERO)
    kept = round_half_up(price.pu * early / sum(flow.present_value or ZERO for flow in flows), 6)
    used = [Input(msg("PU of %(code)s", code=code), price.pu)]
    if kept:
        used.append(Input(msg("Less its payments before delivery, at present value"), kept))
    return Figure(price.pu - kept, used), price.as_of or inputs.day
