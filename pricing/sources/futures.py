"""A future's settlement: B3's, a vendor's, the brokers', or the cost of carry."""

from dataclasses import replace
from decimal import Decimal
from typing import Any

from instruments.products import AssetClass
from mam.core.messages import msg, noop
from mam.core.rounding import round_half_up
from marketdata.models import Curve, IndexValue, ListedClose, PublishedPrice, Settlement
from marketdata.quotes.consensus import consensus
from pricing.engine import Input, MissingInput
from pricing.engine.arithmetic import ZERO
from pricing.engine.futures import FACE, Contract, rate_on_curve
from pricing.engine.indices import CURRENCIES
from pricing.engine.results import Figure
from pricing.market import forwards, futures
from pricing.market.answers import Answer, NoAnswer, needed
from pricing.market.exchange import DOLLAR
from pricing.market.inputs import Inputs
from pricing.market.odd_rows import SETTLEMENT_FILES, why_absent
from pricing.market.papers import Paper
from pricing.market.quotes import quotes_by_code, rules_for, too_few
from pricing.market.reads import EXCHANGE, MARKET, QUOTES, VENDORS, Reads
from pricing.market.vendors import vendor_check_of
from pricing.models import Price
from pricing.sources import adjustments
from pricing.sources.base import register
from pricing.sources.confidence import doubt_of_consensus
from pricing.sources.unit_values import unit_value_rule
from pricing.sources.worked import Worked, WorkedSource, traced


@unit_value_rule(AssetClass.FUTURE)
def _adjustment(paper: Paper, pu: Decimal, inputs: Inputs) -> Decimal:
    try:
        return adjustments.adjustment_of(paper, pu, inputs).value
    except MissingInput:
        # The quote stands. A fund that holds it meets the same gap, and is left incomplete.
        return ZERO


def _final(paper: Paper, future: futures.Listed, session: Inputs) -> Worked | None:
    """The settlement at expiry that the contract itself fixes. B3's reports leave it out."""
    contract = future.contract
    if future.expiry != session.day:
        return None
    if contract.curve:
        price = Figure(round_half_up(FACE, 2), [Input(msg("Value at expiry"), FACE)])
    elif contract.spot in CURRENCIES or contract.spot == forwards.GOLD:
        price = _fixed_the_day_before(paper, contract, session)
    else:
        return None
    return Worked(Answer(session.day, price.value), price.inputs, {"final": True})


def _fixed_the_day_before(paper: Paper, contract: Contract, session: Inputs) -> Figure:
    """The dollar settles at PTAX. That, and any other's fixing, is also its last settlement."""
    before = futures.session_of(session.on(session.eve))
    row = futures.settlement_of(before, paper.code)
    last = None
    if row and row.price:
        last = Figure(row.price, [Input(msg("Settlement of %(day)s", day=row.day), row.price)])
    if last and contract.spot != DOLLAR:
        return last
    if contract.spot == forwards.GOLD:
        raise MissingInput(msg("B3 has no settlement for it on %(day)s.", day=before.day), "file")
    try:
        rate = forwards.ptax(session, contract.spot)
    except MissingInput:
        if last is None:
            raise
        return last
    return Figure(round_half_up(rate.value * contract.lot, 3), rate.inputs)


class _FutureSource(WorkedSource):
    classes = (AssetClass.FUTURE,)

    def work(self, paper: Paper, inputs: Inputs) -> Worked:
        session = futures.session_of(inputs)
        return self.quote(paper, futures.listed(paper, session), session)

    def quote(self, paper: Paper, future: futures.Listed, session: Inputs) -> Worked:
        raise NotImplementedError

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        session, future = futures.session_of(inputs), futures.listed(paper, inputs)
        details = super().details(price, paper, inputs)
        details |= {"future": future, "term": future.term(session), "shut": session is not inputs}
        try:
            gain = adjustments.adjustment_of(paper, price.pu or ZERO, inputs)
        except MissingInput as lack:
            return details | {"gap": lack.message}
        return details | {"adjustment": gain.value, "steps": traced(gain.inputs, inputs)}


@register
class FutureSettlement(_FutureSource):
    key = "future_settlement"
    fonte = "b3"
    label = noop("B3's settlement")
    description = noop(
        "The day's settlement quote. While the exchange is shut it repeats, with no adjustment. "
        "At expiry a rate future is worth 100,000, and a currency its fixing of the day before."
    )
    level = 1
    is_publisher = True
    reads = Reads(Settlement, IndexValue, Curve, PublishedPrice)

    def quote(self, paper: Paper, future: futures.Listed, session: Inputs) -> Worked:
        row = futures.settlement_of(session, paper.code)
        ours = future.pu_at(row.rate, session) if row else None
        if row is None or not (row.price or ours):
            if final := _final(paper, future, session):
                return final
            none = NoAnswer(msg("B3 has no settlement for it on %(day)s.", day=session.day), "file")
            raise MissingInput(*why_absent(session, SETTLEMENT_FILES, paper.code, none))
        answer = Answer(session.day, row.price or None, row.rate, computed_pu=ours)
        return Worked(answer, [], {"settlement": row})


@register
class FutureVendor(_FutureSource):
    key = "future_vendor"
    fonte = "fornecedor"
    label = noop("Vendor's settlement")
    description = noop("A vendor's price or rate of the future, checked by a second analyst.")
    is_publisher = True
    reads = VENDORS

    def quote(self, paper: Paper, future: futures.Listed, session: Inputs) -> Worked:
        check = needed(vendor_check_of(session, paper.code, *_measures(future)))
        offer = check.price
        ours = future.pu_at(offer.rate, session)
        answer = Answer(session.day, offer.pu, offer.rate, computed_pu=ours)
        return Worked(answer, [], {"check": check})


@register
class FutureConsensus(_FutureSource):
    key = "future_consensus"
    fonte = "consenso"
    label = noop("Brokers' quote of the future")
    description = noop("The consensus of the rates or prices that pool members quoted on the day.")
    reads = QUOTES

    def quote(self, paper: Paper, future: futures.Listed, session: Inputs) -> Worked:
        quotes = quotes_by_code(session).get(paper.code, [])
        tried = (
            consensus(quotes, replace(rules_for(session, None, measure), window_start=session.day))
            for measure in _measures(future)
        )
        found = max(tried, key=lambda one: (one.value is not None, one.count))
        if found.value is None:
            raise MissingInput(too_few(found).why, "file")
        pu, rate = (found.value, None) if found.rules.measure == "pu" else (None, found.value)
        answer = Answer(session.day, pu, rate, computed_pu=future.pu_at(rate, session))
        return Worked(answer._replace(doubt=doubt_of_consensus(found)), [], {"consensus": found})


def _measures(future: futures.Listed) -> tuple[str, ...]:
    return ("pu", "rate") if future.contract.curve else ("pu",)


@register
class CostOfCarry(_FutureSource):
    key = "cost_of_carry"
    fonte = "modelo"
    label = noop("Cost of carry")
    description = noop(
        "A rate future takes its curve's rate. Any other takes B3's forward curve, else its spot "
        "price grown at the DI to expiry, less its coupon where it has one."
    )
    reads = Reads(MARKET, EXCHANGE, ListedClose, Settlement)

    def answer(self, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        answer = super().answer(paper, inputs)
        # What a future lacks is B3's file, so this must not be given as the one reason.
        return answer._replace(need="file") if isinstance(answer, NoAnswer) else answer

    def quote(self, paper: Paper, future: futures.Listed, session: Inputs) -> Worked:
        if final := _final(paper, future, session):
            return final
        if future.lacks_expiry:
            text = msg("Its expiry is not known. Import B3's instruments file, or enter it.")
            raise MissingInput(text, "terms")
        contract, (du, dc) = future.contract, future.term(session)
        if contract.curve:
            rate = rate_on_curve(contract, session.market, du, dc)
            label = msg("%(curve)s curve at %(du)s du (%%)", curve=contract.curve, du=du)
            answer = Answer(session.day, rate=rate, computed_pu=future.pu_at(rate, session))
            return Worked(answer, [Input(label, rate, curve=contract.curve)], {})
        price = forwards.forward_price(session, contract.spot or f"A_VISTA_{future.commodity}", du)
        pu = round_half_up(price.value * contract.lot, 3)
        return Worked(Answer(session.day, computed_pu=pu), price.inputs, {})
