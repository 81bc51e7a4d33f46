"""A federal bond without a rate, from the brokers and the Treasury's last auction."""

from collections import defaultdict
from decimal import Decimal
from statistics import mean, median
from typing import Any

from instruments.products import AssetClass
from mam.core.messages import msg, noop
from mam.core.rounding import round_half_up
from marketdata.models import Quote, Trade
from marketdata.quotes.consensus import Standing, outlier_limit
from marketdata.trades import trades_between
from pricing import engine
from pricing.market.answers import Answer, NoAnswer
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.quotes import consensus_of
from pricing.market.reads import MARKET, QUOTES, Reads
from pricing.models import Price
from pricing.sources.base import Source, register
from pricing.sources.confidence import doubt_of_count, doubt_of_rates

# In points. An auction may be two weeks older than quotes that agree to a basis point.
_NEVER_APART = Decimal("0.5")


@register
class BrokersAndAuction(Source):
    key = "brokers_and_auction"
    fonte = "consenso"
    label = noop("Brokers and the auction")
    description = noop(
        "The mean of the brokers' rates and that of the bond's latest Treasury auction in the "
        "window. The auction counts as one more contributor, and outliers are left out."
    )
    classes = (AssetClass.FEDERAL,)
    is_quote = True
    reads = Reads(MARKET, QUOTES, Trade)

    def answer(self, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        brokers = consensus_of(inputs, paper.id)
        lots = inputs.derived(_auctions).get(paper.code, [])
        auction = _auction_rate(paper, lots, inputs)
        if (count := brokers.count + (auction is not None)) < brokers.rules.minimum:
            cause = msg(
                "Quotes and auctions since %(day)s: %(count)s of the %(minimum)s needed.",
                day=inputs.window_start,
                count=count,
                minimum=brokers.rules.minimum,
            )
            return NoAnswer(cause, "quotes")
        heard: list[tuple[Quote | Trade, Decimal]] = [
            (quote, rate)
            for quote, rate, standing in brokers.lines
            if standing is Standing.COUNTED and rate is not None
        ]
        if auction is not None:
            heard.append((lots[0], auction))
        # The brokers' own outliers are out by now. With the auction among them, more may show.
        rates = [rate for _, rate in heard]
        limit = max(outlier_limit(rates, brokers.rules.deviations), _NEVER_APART)
        kept = [(row, rate) for row, rate in heard if abs(rate - median(rates)) <= limit]
        evidence = {
            "quotes": [row.pk for row, _ in kept if isinstance(row, Quote)],
            "auction": str(auction) if isinstance(kept[-1][0], Trade) else None,
        }
        rate = round_half_up(mean(rate for _, rate in kept), 4)
        doubt = doubt_of_count(len(kept)) + doubt_of_rates([rate for _, rate in kept])
        return Answer(min(row.day for row, _ in kept), rate=rate, evidence=evidence, doubt=doubt)

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        evidence = price.evidence or {}
        heard = (line.quote for line in consensus_of(inputs, paper.id).sample)
        details: dict[str, Any] = {"quotes": [q for q in heard if q.pk in evidence["quotes"]]}
        if rate := evidence["auction"]:
            details |= {"auction": inputs.derived(_auctions)[paper.code][0], "rate": Decimal(rate)}
        return details


def _auctions(inputs: Inputs) -> dict[str, list[Trade]]:
    """The lots of each bond's latest auction in the window."""
    days: dict[str, dict[Any, list[Trade]]] = defaultdict(lambda: defaultdict(list))
    for trade in trades_between(inputs.snapshot, inputs.window_start, inputs.day, "auction"):
        days[trade.code][trade.day].append(trade)
    return {code: lots[max(lots)] for code, lots in days.items()}


def _auction_rate(paper: Paper, lots: list[Trade], inputs: Inputs) -> Decimal | None:
    """Weighted by volume. A lot with only a PU takes the rate that gave it on its day."""
    total = volume = Decimal(0)
    for lot in lots:
        rate = lot.rate
        if rate is None and paper.contract:
            (rate,) = engine.Book([paper.contract], inputs.on(lot.day).market).rate_from_pu(
                [lot.pu]
            )
        if isinstance(rate, Decimal):
            total, volume = total + rate * lot.volume, volume + lot.volume
    return round_half_up(total / volume, 6) if volume else None
