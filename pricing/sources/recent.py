"""Prices that the market made, when ANBIMA has none today."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

from instruments.registry import IN_LIMIT
from mam.core.bulk import among, chunked
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.rounding import truncate
from marketdata.models import PublishedPrice, Trade
from marketdata.trades import trades_between
from pricing import engine
from pricing.market.answers import Answer, NoAnswer
from pricing.market.futures import session_of
from pricing.market.inputs import Inputs
from pricing.market.last_evidence import ANBIMA, Evidence, last_evidence
from pricing.market.odd_rows import TRADE_FILES, odd_row, row_set_aside
from pricing.market.papers import Paper
from pricing.market.payouts import brought_forward, less_payout, payout_since
from pricing.market.reads import PAYMENTS, WINDOW, Reads
from pricing.models import Price
from pricing.policies.kinds.overrides import SetAside
from pricing.sources.base import FIXED_INCOME, Source, register
from pricing.sources.last_quote import LastQuote, outdated

TRADES_SHOWN = 50


@register
class PreviousPu(Source):
    key = "previous_pu"
    fonte = "anbima"
    label = noop("ANBIMA's last PU")
    description = noop(
        "The last PU that ANBIMA published, less the cash paid since. The settings say whether "
        "it must be inside the evidence window."
    )
    classes = FIXED_INCOME
    follows_quote = True
    yields_to_marks = True
    reads = Reads(LastQuote.reads, WINDOW, SetAside, "previous_pu_expires")

    def answers(self, papers: Sequence[Paper], inputs: Inputs) -> list[Answer | NoAnswer]:
        last = _in_window(papers, inputs)
        overtaken: dict[int, NoAnswer] = {}
        if not inputs.methodology.previous_pu_expires:
            for keys, old in _before_window([p for p in papers if p.code not in last], inputs):
                overtaken |= outdated(old, keys[keys.index(self.key) + 1 :], inputs)
                ids = among({quote.published for _, quote in old if quote.published})
                last |= {row.code: row for row in PublishedPrice.objects.filter(pk__in=ids)}
        return [overtaken.get(p.id) or _carried(p, last.get(p.code), inputs) for p in papers]

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        evidence = price.evidence or {}
        quote = PublishedPrice.objects.get(pk=evidence["published"])
        return {"quote": quote, "paid": Decimal(evidence["paid"])}


def _in_window(papers: Sequence[Paper], inputs: Inputs) -> dict[str, PublishedPrice]:
    window = PublishedPrice.objects.filter(day__gte=inputs.window_start, day__lt=inputs.day)
    last: dict[str, PublishedPrice] = {}
    for codes in chunked((paper.code for paper in papers), IN_LIMIT):
        known = inputs.snapshot.latest(window.filter(code__in=codes), "code", "day")
        last |= {code: known[code, day] for code, day in sorted(known) if known[code, day].pu}
    return last


def _before_window(
    papers: Sequence[Paper], inputs: Inputs
) -> Iterable[tuple[tuple[str, ...], list[tuple[Paper, Evidence]]]]:
    """By waterfall, the papers whose last PU is older than the window."""
    quotes, found = last_evidence(inputs, papers, [ANBIMA]), defaultdict(list)
    for paper in papers:
        if (q := quotes.get(paper.id)) and q.published and q.pu and q.day < inputs.window_start:
            found[inputs.sources_for(paper)].append((paper, q))
    return found.items()


def _carried(paper: Paper, quote: PublishedPrice | None, inputs: Inputs) -> Answer | NoAnswer:
    if quote is None and not inputs.methodology.previous_pu_expires:
        return NoAnswer(msg("ANBIMA has no earlier PU for it."), "rate")
    if quote is None or paper.contract is None:
        return NoAnswer(
            msg("ANBIMA has no earlier PU for it since %(day)s.", day=inputs.window_start), "rate"
        )
    try:
        payout = payout_since(inputs, paper, quote.day)
        pu = less_payout(quote.pu, quote.day, payout)
    except engine.MissingInput as lack:
        return NoAnswer.of(lack)
    evidence = {"published": quote.pk, "paid": f"{payout.paid:f}"}
    level = 3 if quote.day < inputs.window_start else None
    return Answer(quote.day, truncate(pu, 6), evidence=evidence, level=level)


@register
class TradedPu(Source):
    key = "traded_pu"
    fonte = "b3"
    label = noop("B3's traded PU")
    description = noop(
        "The mean PU of the day's trades at B3, weighted by their size. SND's sum of the day "
        "serves where B3's list did not come. While the exchange is shut, the last session's "
        "mean stands, less the cash paid since."
    )
    formula = noop("PU = Σ (quantity × traded PU) ÷ Σ quantity")
    reads = Reads(Trade, PAYMENTS)

    def answer(self, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        trades = _trades_in(paper, inputs)
        day = trades[0].day if trades else inputs.day
        odd = odd_row(inputs, TRADE_FILES, trades[0].code if trades else paper.code, day)
        # The mean of the rest is not the day's, unless a later file has brought the trades again.
        if odd and all(trade.batch_id <= odd.batch_id for trade in trades):
            return row_set_aside(odd)
        if not trades:
            return NoAnswer(msg("B3 has no trade in it on %(day)s.", day=inputs.day), "rate")
        pu = Decimal(sum(t.pu * t.quantity for t in trades)) / sum(t.quantity for t in trades)
        try:
            pu = brought_forward(inputs, paper, pu, day, "rate")
        except engine.MissingInput as lack:
            return NoAnswer.of(lack)
        return Answer(day, truncate(pu, 6), evidence={"trades": len(trades)})

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        trades = _trades_in(paper, inputs)
        return {
            "trades": sorted(trades, key=lambda trade: -trade.volume)[:TRADES_SHOWN],
            "count": len(trades),
            "since": trades[0].day,
            "payout": payout_since(inputs, paper, trades[0].day),
            "volume": sum(trade.volume for trade in trades),
            "batches": Batch.objects.filter(pk__in={trade.batch_id for trade in trades}),
        }


def _trades_in(paper: Paper, inputs: Inputs) -> list[Trade]:
    """By its code, or by its ISIN where the house calls it something else."""
    isin = paper.terms.isin if paper.terms else ""
    for day in (inputs, session_of(inputs)):
        found = day.derived(_exchange_trades)
        if trades := found.get(paper.code) or found.get(isin):
            return trades
    return []


def _exchange_trades(inputs: Inputs) -> dict[str, list[Trade]]:
    found = defaultdict(list)
    for trade in trades_between(inputs.snapshot, inputs.day, inputs.day):
        if trade.publisher != Trade.Publisher.TEMPLATE:
            for name in {trade.code, trade.isin} - {""}:
                found[name].append(trade)
    return found
