"""Models for federal paper that nobody quotes."""

from bisect import bisect_left
from collections import defaultdict
from decimal import Decimal
from typing import Any, NamedTuple

from instruments.products import AssetClass
from instruments.registry import asset_ids
from mam.core.messages import msg, noop
from mam.core.rounding import round_half_up
from marketdata.models import Trade
from marketdata.trades import trades_between
from pricing import engine
from pricing.market.answers import Answer, NoAnswer
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.reads import MARKET, Reads
from pricing.models import Price
from pricing.policies.kinds.liquidity_spread import LiquiditySpread
from pricing.sources.base import Source, register

WINDOW = 21
BAND_ENDS = (126, 252, 378, 504, 756, 1260)


class Deal(NamedTuple):
    trade: Trade
    # To maturity, on the day of the trade.
    du: int
    rate: Decimal


class Band(NamedTuple):
    du: int
    rate: Decimal
    deals: list[Deal]


@register
class TdaBands(Source):
    key = "tda_bands"
    fonte = "modelo"
    label = noop("TDA curve from trades")
    description = noop(
        "Trades in registered TDAs of the last 21 du, weighted by volume in bands that end at 126, "
        "252, 378, 504, 756 and 1,260 du. Each band stands at its end, and longer trades at the "
        "longest. The rate is linear between bands and flat outside them."
    )
    classes = (AssetClass.FEDERAL,)
    reads = Reads(MARKET, Trade)

    def answer(self, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        if not (paper.contract and _is_tda(paper)):
            return NoAnswer(msg("It prices only TDAs."))
        if not (bands := inputs.derived(_bands)):
            return NoAnswer(msg("No registered TDA was traded in the last 21 du."), "rate")
        du = inputs.calendar.count(inputs.day, paper.contract.maturity)
        place = bisect_left([band.du for band in bands], du)
        around = bands[max(place - 1, 0) : place + 1]
        near, far = around[0], around[-1]
        rate = near.rate
        if far.du > near.du:
            rate += (far.rate - near.rate) * (du - near.du) / (far.du - near.du)
        latest = max(deal.trade.day for band in around for deal in band.deals)
        return Answer(latest, rate=round_half_up(rate, 4), evidence={"du": du})

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        return {"du": (price.evidence or {})["du"], "bands": inputs.derived(_bands)}


def _is_tda(paper: Paper) -> bool:
    return paper.product is not None and paper.product.code == "TDA"


def _bands(inputs: Inputs) -> list[Band]:
    calendar = inputs.calendar
    trades = trades_between(inputs.snapshot, calendar.shift(inputs.day, 1 - WINDOW), inputs.day)
    papers = inputs.papers(asset_ids({trade.code for trade in trades}).values())
    contracts = {paper.code: paper.contract for paper in papers if _is_tda(paper)}
    groups = defaultdict(list)
    for trade in trades:
        if not (contract := contracts.get(trade.code)) or trade.volume <= 0:
            continue
        rate = trade.rate
        if rate is None:
            rate = engine.Book([contract], inputs.on(trade.day).market).rate_from_pu([trade.pu])[0]
        du = calendar.count(trade.day, contract.maturity)
        if du > 0 and not isinstance(rate, engine.MissingInput):
            groups[bisect_left(BAND_ENDS, du)].append(Deal(trade, du, rate))
    return [
        Band(
            BAND_ENDS[place] if place < len(BAND_ENDS) else max(deal.du for deal in deals),
            sum((d.rate * d.trade.volume for d in deals), Decimal(0))
            / sum(d.trade.volume for d in deals),
            deals,
        )
        for place, deals in sorted(groups.items())
    ]


@register
class CurvePlusLiquidity(Source):
    key = "liquidity_spread"
    fonte = "modelo"
    label = noop("Curve plus a liquidity spread")
    description = noop(
        "The rate of the paper's risk-free curve at its maturity, on du/252, plus the committee's "
        "liquidity spread. Paper that follows the Selic takes the spread alone."
    )
    formula = noop("Rate = curve rate + liquidity spread")
    level = 3
    classes = (AssetClass.FEDERAL,)
    reads = Reads(MARKET, LiquiditySpread, "dollar_note_curve")

    def answer(self, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        assert paper.product and paper.contract
        rule = inputs.policies(LiquiditySpread).get(paper.product.code)
        if rule is None:
            cause = msg("No liquidity spread is in force for %(kind)s.", kind=paper.product.code)
            return NoAnswer(cause, "liquidity_spread")
        du = inputs.calendar.count(inputs.day, paper.contract.maturity)
        name, base = engine.risk_free_curve(paper.contract, inputs.day), Decimal(0)
        if paper.contract.index == "USD":
            name = inputs.methodology.dollar_note_curve
        try:
            base = round_half_up(inputs.market.curve(name).rate_at(du), 6) if name else base
        except engine.MissingInput as lack:
            return NoAnswer.of(lack)
        evidence = {"curve": name, "du": du, "base": f"{base:f}"}
        rate = base + rule.content.spread
        return Answer(inputs.day, rate=rate, evidence=evidence, policy_id=rule.id)

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        evidence = price.evidence or {}
        base = Decimal(evidence["base"])
        return evidence | {"base": base, "spread": (price.rate or 0) - base}
