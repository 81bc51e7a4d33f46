"""What a past price of the market is worth on the day. Nothing here writes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from mam.core.messages import msg
from mam.core.rounding import round_half_up, truncate
from pricing import engine
from pricing.engine import MissingInput
from pricing.engine.arithmetic import ZERO, exact
from pricing.market.answers import NoAnswer
from pricing.market.day_curves import RateCurves
from pricing.market.inputs import Inputs
from pricing.market.last_evidence import Evidence
from pricing.market.papers import Paper
from pricing.market.payouts import less_payout, payout_since

# Further than this from our PU at its rate, a PU is of other cash flows than the terms give.
EXPLAINED_WITHIN = Decimal("0.01")
# Under this spread, in % a year, a low price only tells of a low coupon.
LOWEST_SPREAD = 5.0

_NO_CONTRACT = NoAnswer(msg("Its terms lack a maturity."), "terms")
PAST_CALL = NoAnswer(msg("Its rate is to a call date that has passed."), "quotes")


class Carried(NamedTuple):
    """The day's PU, and the one thing that was held to get it: a spread, a rate or a share."""

    pu: Decimal
    spread: Decimal | None = None
    rate: Decimal | None = None
    # Of the PU par, in %, with the cash paid per unit since then.
    share: Decimal | None = None
    paid: Decimal = ZERO


class _Held(NamedTuple):
    spread: Decimal | None = None
    rate: Decimal | None = None
    # The PU par on the day of the evidence.
    par: Decimal | MissingInput | None = None


def market_on(inputs: Inputs, day: date) -> engine.Market:
    """An earlier day's market, on the series that are already loaded."""
    return inputs.market if day == inputs.day else inputs.derived(_market_on, day)


def _market_on(inputs: Inputs, day: date) -> engine.Market:
    return inputs.market.moved_to(day, RateCurves(inputs.on(day).curves, inputs.calendar))


def carried(inputs: Inputs, pairs: Sequence[tuple[Paper, Evidence]]) -> list[Carried | NoAnswer]:
    known = [(paper, evidence) for paper, evidence in pairs if paper.contract]
    results = _carried(inputs, known)
    return [next(results) if paper.contract else _NO_CONTRACT for paper, _ in pairs]


def seen_in_distress(inputs: Inputs, pairs: Sequence[tuple[Paper, Evidence]]) -> set[int]:
    """The ids of those whose evidence was, on its own day, a low price at a wide spread."""
    days, found = defaultdict(list), set()
    for paper, evidence in pairs:
        if paper.contract:
            days[evidence.day].append((paper.id, paper.contract, evidence))
    for day, group in days.items():
        ids, contracts, quotes = zip(*group, strict=True)
        book = engine.Book(contracts, market_on(inputs, day))
        # The rate comes first, since a low PU beside a usual rate only shows wrong terms.
        ours = book.pu_from_rate([quote.rate for quote in quotes])
        pus = [pu if isinstance(pu, Decimal) else q.pu for pu, q in zip(ours, quotes, strict=True)]
        for pk, pu, par, spread in zip(
            ids, pus, book.pu_par(), book.spread_from_pu(pus), strict=True
        ):
            is_wide = not (isinstance(spread, Decimal) and spread < LOWEST_SPREAD)
            limit = par * inputs.methodology.distress_price / 100 if isinstance(par, Decimal) else 0
            if pu and pu < limit and is_wide:
                found.add(pk)
    return found


def _carried(inputs: Inputs, known: list[tuple[Paper, Evidence]]) -> Iterator[Carried | NoAnswer]:
    pairs = [(paper.contract, evidence) for paper, evidence in known if paper.contract]
    places = defaultdict(list)
    for place, (_, evidence) in enumerate(pairs):
        places[evidence.day].append(place)
    held = [_Held()] * len(pairs)
    for day, group in places.items():
        found = _held(market_on(inputs, day), [pairs[place] for place in group])
        for place, one in zip(group, found, strict=True):
            held[place] = one
    book = engine.Book([contract for contract, _ in pairs], inputs.market)
    at_spreads = book.pu_from_spread([one.spread for one in held])
    at_rates = book.pu_from_rate([one.rate for one in held])
    for (paper, _), (contract, evidence), one, at_spread, at_rate, par in zip(
        known, pairs, held, at_spreads, at_rates, book.pu_par(), strict=True
    ):
        if contract.call_lapsed(evidence.day, inputs.day) and one.par is None:
            yield PAST_CALL
        elif one.par is not None:
            yield _at_share(inputs, paper, evidence, one.par, par)
        elif one.spread is None and not engine.keeps_its_quote(contract, evidence.day, inputs.day):
            why = msg("Its index has changed since, and that day has no curve to give a spread.")
            yield NoAnswer(why, "curve")
        elif isinstance(pu := at_rate if one.spread is None else at_spread, MissingInput):
            yield NoAnswer.of(pu)
        else:
            yield Carried(pu, one.spread, one.rate)


def _held(market: engine.Market, pairs: list[tuple[engine.Terms, Evidence]]) -> Iterator[_Held]:
    """The spread is the one that gives the market's own PU, so the mark starts from that."""
    book = engine.Book([contract for contract, _ in pairs], market)
    ours = book.pu_from_rate([evidence.rate for _, evidence in pairs])
    pus = [_explained(evidence, pu) for (_, evidence), pu in zip(pairs, ours, strict=True)]
    for (_, evidence), pu, spread, par in zip(
        pairs, pus, book.spread_from_pu(pus), book.pu_par(), strict=True
    ):
        if isinstance(spread, Decimal):
            yield _Held(spread=spread)
        elif pu or not evidence.pu:
            # That day's curve is missing.
            yield _Held(rate=evidence.rate)
        else:
            yield _Held(par=par)


def _explained(evidence: Evidence, ours: Decimal | MissingInput) -> Decimal | None:
    """The PU of evidence that has a rate, if the terms agree with both."""
    if isinstance(ours, MissingInput):
        return None
    pu = evidence.pu or ours
    return pu if abs(ours - pu) <= pu * EXPLAINED_WITHIN else None


@exact
def _at_share(
    inputs: Inputs,
    paper: Paper,
    evidence: Evidence,
    par_then: Decimal | MissingInput,
    par: Decimal | MissingInput,
) -> Carried | NoAnswer:
    """Funds count each payment in full, so it leaves the PU in full and not by its share."""
    assert evidence.pu
    if isinstance(par_then, MissingInput):
        return NoAnswer.of(par_then)
    if isinstance(par, MissingInput):
        return NoAnswer.of(par)
    try:
        payout = payout_since(inputs, paper, evidence.day)
        whole = evidence.pu * (par + payout.paid) / par_then
        pu = truncate(less_payout(whole, evidence.day, payout, "quotes"), 6)
    except MissingInput as lack:
        return NoAnswer.of(lack)
    return Carried(pu, share=round_half_up(evidence.pu / par_then * 100, 6), paid=payout.paid)
