"""Prices from what the funds paid: the purchase day's spread, or the purchase rate itself."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from operator import itemgetter
from typing import Any

from instruments.models import Fund, Portfolio
from instruments.products import DAILY_INDEXES
from mam.core.messages import msg, noop
from marketdata.models import IndexValue
from pricing import engine
from pricing.market.answers import Answer, NoAnswer
from pricing.market.day_curves import first_day_with
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.purchases import (
    Purchase,
    bare_rate,
    by_volume,
    is_misquoted,
    purchases_of,
    restatement,
)
from pricing.market.reads import MARKET, OPENING_MARKS, Reads
from pricing.models import Price
from pricing.policies.reviews import purchase_review
from pricing.sources.base import Source, register

LENDING_RATE = "JUROS_PJ"

NO_LOTS = NoAnswer(msg("No fund's portfolio gives a purchase rate for it."), "purchase")
NO_DATES = NoAnswer(
    msg("Its lots have no purchase date, which the spread of that day needs."), "purchase"
)
NO_ESTIMATE = NoAnswer(msg("It has no usable purchase to estimate from."), "purchase")

# A contract, and a rate at which it traded on a day.
Deal = tuple[engine.Terms, date, Decimal]
Spreads = dict[Deal, Decimal | engine.MissingInput]


def past_spreads(deals: Sequence[Deal], inputs: Inputs) -> Spreads:
    """Each deal's spread over the risk-free curve of its own day."""
    by_day = defaultdict(list)
    for deal in dict.fromkeys(deals):
        by_day[deal[1]].append(deal)
    spreads: Spreads = {}
    for day, group in by_day.items():
        market = inputs.on(inputs.calendar.preceding(day)).market
        found = engine.spreads_of([d[0] for d in group], market, [d[2] for d in group])
        spreads.update(zip(group, found, strict=True))
    return spreads


def floats(paper: Paper, inputs: Inputs) -> bool:
    return paper.contract is not None and paper.contract.index_on(inputs.day) in DAILY_INDEXES


class _FromPurchase(Source):
    fonte = "spread_compra"
    level = 3
    goes_stale = False
    rests_on_purchase = True
    yields_to_marks = True

    def giving_way(
        self, papers: Sequence[Paper], marked: Mapping[int, date], inputs: Inputs
    ) -> set[int]:
        return marked.keys() - purchases_of(inputs, marked).keys()

    def lots(self, papers: Sequence[Paper], inputs: Inputs) -> list[tuple[Paper, list[Purchase]]]:
        lots = purchases_of(inputs, [paper.id for paper in papers])
        return [
            (paper, [_restated(paper, lot, inputs.day) for lot in lots.get(paper.id, ())])
            for paper in papers
        ]

    def decided_on(self, papers: Sequence[Paper], inputs: Inputs) -> dict[int, date]:
        """The oldest lot's day, since the mean takes in every lot."""
        bought = purchases_of(inputs, [paper.id for paper in papers])
        return {pk: min(lot.day or date.min for lot in lots) for pk, lots in bought.items()}

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        review = purchase_review(inputs.methodology, price.as_of or inputs.day)
        ((_, lots),) = self.lots([paper], inputs)
        given = purchases_of(inputs, [paper.id]).get(paper.id, [])
        funds = Fund.objects.in_bulk({lot.fund_id for lot in lots})
        return {
            "lots": [
                {"lot": lot, "fund": funds[lot.fund_id], "spread": None, "given": as_given}
                for lot, as_given in zip(lots, given, strict=True)
            ],
            "review": review,
            "review_due": review <= inputs.day,
        }


@register
class PurchaseSpread(_FromPurchase):
    key = "purchase_spread"
    label = noop("Purchase spread")
    description = noop(
        "The spread over the risk-free curve on the purchase day, held constant and weighted by "
        "volume over every fund's lots. A rate quoted against CDI or Selic is held as quoted."
    )
    reads = Reads(Portfolio, OPENING_MARKS, only_for_spreads=MARKET)

    def spreads(self, deals: Sequence[Deal], inputs: Inputs) -> Spreads:
        return past_spreads(deals, inputs)

    def answers(self, papers: Sequence[Paper], inputs: Inputs) -> list[Answer | NoAnswer]:
        bought = self.lots(papers, inputs)
        deals = [deal for paper, lots in bought for deal in _deals(paper, lots, inputs).values()]
        spreads = self.spreads(deals, inputs)
        return [
            _at_mean_rate(paper, lots, inputs)
            if floats(paper, inputs)
            else _at_mean_spread(paper, lots, inputs, spreads)
            for paper, lots in bought
        ]

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        details = super().details(price, paper, inputs)
        deals = _deals(paper, [row["lot"] for row in details["lots"]], inputs)
        spreads = self.spreads(list(deals.values()), inputs)
        for row in details["lots"]:
            if deal := deals.get(row["lot"]):
                row["spread"], row["deal"] = spreads[deal], deal
        return details | {"by_spread": not floats(paper, inputs)}


@register
class PurchaseEstimate(PurchaseSpread):
    key = "purchase_estimate"
    fonte = "spread_estimado"
    label = noop("Purchase spread, estimated")
    description = noop(
        "An estimate for paper whose purchase day has no curve. The purchase rate is taken to "
        "have held until the first day that has one, and its spread over that curve is kept. A "
        "purchase rate that leaves out the contract's interest takes the contract's rate."
    )
    reads = Reads(Portfolio, OPENING_MARKS, MARKET)
    completes_purchases = True

    def lots(self, papers: Sequence[Paper], inputs: Inputs) -> list[tuple[Paper, list[Purchase]]]:
        return [(paper, _completed(paper, lots)) for paper, lots in super().lots(papers, inputs)]

    def answers(self, papers: Sequence[Paper], inputs: Inputs) -> list[Answer | NoAnswer]:
        # The purchase spread has already said what is wrong with the lots.
        return [
            NO_ESTIMATE if isinstance(one, NoAnswer) and one.need == "purchase" else one
            for one in super().answers(papers, inputs)
        ]

    def spreads(self, deals: Sequence[Deal], inputs: Inputs) -> Spreads:
        moved = _on_first_curves(deals, inputs)
        spreads = past_spreads(list(moved.values()), inputs)
        return {deal: spreads[moved[deal]] for deal in deals}

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        details = super().details(price, paper, inputs)
        rows = [row for row in details["lots"] if "deal" in row]
        moved = _on_first_curves([row["deal"] for row in rows], inputs)
        for row in rows:
            row["curve_day"] = moved[row["deal"]][1]
        return details | {"estimated": details["by_spread"]}


def _completed(paper: Paper, lots: list[Purchase]) -> list[Purchase]:
    """The contract's rate, where a lot's only repeats its index: IPCA + 0, or 100% of CDI."""
    contract = paper.contract
    if contract is None or not contract.coupon or contract.over_curve:
        return lots
    bare = bare_rate(contract.index, contract.share)
    return [lot._replace(rate=contract.coupon) if lot.rate == bare else lot for lot in lots]


def _on_first_curves(deals: Sequence[Deal], inputs: Inputs) -> dict[Deal, Deal]:
    """Each deal as if made on the first day, from its own on, that has its curve."""
    moved = {}
    first: dict[str, date] = {}
    for deal in sorted(deals, key=itemgetter(1)):
        contract, day, rate = deal
        name = engine.risk_free_curve(contract, inputs.day)
        session = inputs.calendar.last_session(day)
        if name not in first or first[name] < session:
            first[name] = first_day_with(inputs.snapshot, name, session, inputs.day) or inputs.day
        moved[deal] = contract, max(first[name], day), rate
    return moved


@register
class PurchaseRate(_FromPurchase):
    key = "purchase_rate"
    label = noop("Purchase rate")
    description = noop(
        "The rate at which the funds bought it, weighted by volume over their lots, and reviewed "
        "against the Banco Central's corporate lending rate."
    )
    reads = Reads(Portfolio, OPENING_MARKS)

    def answers(self, papers: Sequence[Paper], inputs: Inputs) -> list[Answer | NoAnswer]:
        return [_at_mean_rate(paper, lots, inputs) for paper, lots in self.lots(papers, inputs)]

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        values = IndexValue.objects.filter(series=LENDING_RATE, day__lte=inputs.day)
        known = inputs.snapshot.filter(values).exclude(released__gt=inputs.day)
        return super().details(price, paper, inputs) | {
            "series": LENDING_RATE,
            "lending_rate": known.order_by("day", "batch_id", "pk").last(),
        }


def _restated(paper: Paper, lot: Purchase, day: date) -> Purchase:
    new = restatement(paper.contract, lot.day, day)
    return lot._replace(day=new[0], rate=new[1]) if new else lot


def _deals(paper: Paper, lots: list[Purchase], inputs: Inputs) -> dict[Purchase, Deal]:
    """The lots whose rate has to be measured against a past curve."""
    if paper.contract is None or floats(paper, inputs):
        return {}
    return {
        lot: (paper.contract, lot.day, lot.rate)
        for lot in lots
        if lot.day and lot.day <= inputs.day
    }


def _at_mean_rate(paper: Paper, lots: list[Purchase], inputs: Inputs) -> Answer | NoAnswer:
    if not lots or paper.contract is None:
        return NO_LOTS
    rates = [lot.rate for lot in lots]
    if fault := misquoted(paper.contract, rates):
        return fault
    # An undated purchase is taken to be as old as it could be.
    oldest = paper.contract.issue or paper.contract.accrual_start or inputs.day
    rate = by_volume(lots, rates)
    return Answer(min(max(lot.day or oldest for lot in lots), inputs.day), rate=rate)


def _at_mean_spread(
    paper: Paper,
    bought: list[Purchase],
    inputs: Inputs,
    spreads: Spreads,
) -> Answer | NoAnswer:
    deals = _deals(paper, bought, inputs)
    lots = [lot for lot in bought if lot in deals]
    if not lots:
        return NO_DATES if bought else NO_LOTS
    figures = []
    for lot in lots:
        spread = spreads[deals[lot]]
        if isinstance(spread, engine.MissingInput):
            why = msg(
                "The spread of the purchase on %(day)s is unknown. %(cause)s",
                day=lot.day,
                cause=spread.message,
            )
            return NoAnswer(why, spread.need)
        figures.append(spread)
    return Answer(max(day for _, day, _ in deals.values()), spread=by_volume(lots, figures))


def misquoted(contract: engine.Terms, rates: list[Decimal]) -> NoAnswer | None:
    rate = next((rate for rate in rates if is_misquoted(contract, rate)), None)
    if rate is None:
        return None
    if engine.quote_form(contract) is engine.QuoteForm.PERCENT:
        why = msg(
            "The purchase rate %(rate)s looks like a spread, but this paper is quoted as a "
            "percentage of its index.",
            rate=rate,
        )
    else:
        why = msg(
            "The purchase rate %(rate)s looks like a percentage of the index, but this paper "
            "is quoted as a spread.",
            rate=rate,
        )
    return NoAnswer(why, "purchase")
